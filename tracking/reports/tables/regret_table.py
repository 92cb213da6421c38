"""The cumulative regret of every policy on every scenario."""

import math

from tracking.analysis import statistics
from tracking.reports.tables import scenario_tables
from tracking.reports.tables.marks import footnotes, reference_labels
from tracking.reports.tables.scenario_tables import PAGE_WIDTH, Entry
from tracking.reports.tables.table import Table, with_error
from tracking.store.manifest import Estimate, Manifest, ScenarioRecord


def _text(mean: float, error: float | None) -> str:
    """An exact figure gets four digits."""
    return with_error(mean, error, max(0, 3 - math.floor(math.log10(mean))) if mean else 0)


def regret_text(result: Estimate | None) -> str:
    return _text(result.regret_mean, result.regret_se) if result else "failed"


def _entries(manifest: Manifest, scenario: ScenarioRecord) -> list[Entry]:
    entries, labels = [], reference_labels(scenario)
    for name in scenario.references:
        regret = scenario.episodes * float(statistics.shortfall(scenario.facts[name], scenario))
        entries.append(Entry(labels[name], False, _text(regret, None), regret))
    for pair in manifest.pairs_of(scenario.name):
        result, marks = pair.result.estimate, (pair.sees_exogenous, pair.estimated)
        entries.append(
            Entry(pair.learner, True, regret_text(result), result.regret_mean if result else None, *marks)
        )
    return entries


def blocks(manifest: Manifest, width: int = PAGE_WIDTH) -> list[Table]:
    columns = {scenario.name: _entries(manifest, scenario) for scenario in manifest.scenarios}
    return scenario_tables.side_by_side("Regret", columns, manifest.learners, width)


def caption(manifest: Manifest) -> str:
    return f"Cumulative regret after {scenario_tables.episodes_and_seeds(manifest)}.{footnotes(manifest)}"
