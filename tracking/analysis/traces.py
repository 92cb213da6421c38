"""What happened in each period of a backtest: demand, orders, stock and cost."""

from typing import NamedTuple

import numpy as np

from exobench.policies import unnested
from tracking.analysis import csv_rows
from tracking.analysis.finished import FinishedSweep
from tracking.store import files
from tracking.store.manifest import ScenarioRecord

ACTION = "action/"  # begins the name of each column of the action

Trace = dict[str, np.ndarray]  # figures `[period]`, as `exobench.Run.trace` has them


class Traces(NamedTuple):
    """The test periods of one backtest. A learner's trace is that of its first seed."""

    dates: np.ndarray | None
    references: dict[str, Trace]  # by the policy's key in the scenario's facts
    learners: dict[str, Trace]


def traces_of(sweep: FinishedSweep, scenario: ScenarioRecord) -> Traces:
    """Read the traces of the backtest `scenario` in `sweep`."""
    stored = files.read_arrays(sweep.folder.scenario_file(scenario.key))
    references = {
        key: unnested(f"trace/{key}", stored) for key in (scenario.baseline.name, *scenario.references)
    }
    learners = {
        pair.learner: unnested("trace", sweep.folder.read_trial(pair.result.key))
        for pair in sweep.finished_pairs(scenario.name)
    }
    found = ({name: trace for name, trace in each.items() if trace} for each in (references, learners))
    return Traces(stored.get("dates"), *found)


def trace_rows(sweep: FinishedSweep) -> csv_rows.Rows:
    """Return the header and rows of `tables/backtests.csv`: a row for each policy and period of `sweep`."""
    tables = []
    for scenario in (each for each in sweep.manifest.scenarios if each.is_backtest):
        dates, references, learners = traces_of(sweep, scenario)
        for policy, trace in [*references.items(), *learners.items()]:
            length = len(trace["demand"])
            columns: dict[str, list] = {"scenario": [scenario.name] * length, "policy": [policy] * length}
            columns |= {"period": list(range(1, length + 1))}
            columns |= {} if dates is None else {"date": dates.astype(str).tolist()}
            for name, values in trace.items():
                plain = name.removeprefix(ACTION)
                columns[name if plain in {*columns, *trace} else plain] = values.tolist()
            columns[f"cumulative_{scenario.objective}"] = trace[scenario.objective].cumsum().tolist()
            tables.append((length, columns))
    header = list(dict.fromkeys(name for _, columns in tables for name in columns))
    body = (
        row
        for length, columns in tables
        for row in zip(*(columns.get(name, [None] * length) for name in header), strict=True)
    )
    return csv_rows.with_settings(sweep.manifest, header, body)
