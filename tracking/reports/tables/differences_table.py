"""Where each learner's last policy differs from the optimal one, with the costliest differences first."""

import numpy as np

from tracking.analysis.finished import FinishedSweep
from tracking.analysis.tuning_findings import number
from tracking.reports.tables.marks import label
from tracking.reports.tables.table import Table
from tracking.store.manifest import ScenarioRecord
from tracking.store.scenario_files import stored_labels

MOST_SHOWN = 5  # for each learner


def differences(sweep: FinishedSweep, scenario: ScenarioRecord) -> Table:
    """Return the table for `scenario` in `sweep`. It has no rows unless the scenario has an optimal table."""
    found = [
        (pair, rows)
        for pair in sweep.finished_pairs(scenario.name)
        if len(
            rows := sweep.folder.read_trial(pair.result.key, "differences").get("differences", np.zeros(0))
        )
    ]
    if not found:
        return Table([])
    labels = stored_labels(sweep.folder, sweep.folder.scenario_file(scenario.key))
    states = labels["state"]
    actions = labels["action"]
    header = [
        "Learner",
        "Stage",
        f"State ({', '.join(states.columns)})",
        f"Action ({', '.join(actions.columns)})",
    ]
    table = Table([*header, "Optimal action", "Chance of being there", "Loss"], text_columns=5)
    for pair, rows in found:
        for stage, state, action, optimal, chance, cost in rows[:MOST_SHOWN].tolist():
            place = [
                str(int(stage) + 1),
                states.text(int(state)),
                actions.text(int(action)),
                actions.text(int(optimal)),
            ]
            table.rows.append([label(pair), *place, f"{chance:.1%}", number(cost)])
    return table
