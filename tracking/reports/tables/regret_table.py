"""The regret table: the cumulative regret of every learner and heuristic on every scenario."""

from functools import partial

from tracking.analysis import references
from tracking.reports.tables import scenario_tables
from tracking.reports.tables.marks import footnotes, marks, reference_labels
from tracking.reports.tables.scenario_tables import Entry, Widths
from tracking.reports.tables.table import Table, decimals_showing
from tracking.store.manifest import Manifest, PairRecord, ScenarioRecord


def learner_entry(pair: PairRecord) -> Entry:
    """Return the regret of `pair` as a table shows it. An agent that was not trained here has none."""
    result = pair.result.estimate
    learner_marks = marks(pair.sees_exogenous, pair.estimated, bool(pair.not_trained))
    if result is None or pair.not_trained:
        return Entry(pair.learner, True, None, note="-" if result else "failed", marks=learner_marks)
    return Entry(
        pair.learner,
        True,
        result.regret_mean,
        result.regret_se,
        _decimals(result.regret_mean, result.regret_se),
        median=result.regret_median if result.dominant_seeds else None,
        loss=result.regret_mean,
        marks=learner_marks,
    )


def blocks(manifest: Manifest, widths: Widths = Widths()) -> list[Table]:  # noqa: B008
    """Return the regret table of the sweep in `manifest`, in blocks that keep within `widths`."""
    entries_of = partial(_entries, manifest)
    return scenario_tables.laid_out("Regret", manifest.scenarios, entries_of, manifest.learners, widths)


def caption(manifest: Manifest) -> str:
    """Return the caption of the regret table of the sweep in `manifest`."""
    scenarios = manifest.scenarios
    text = f"Cumulative regret after {scenario_tables.length_and_seeds(scenarios, manifest.seeds)}."
    if any(scenario.has_signed_regret for scenario in scenarios):
        text += f" It is measured against {references.baselines_in_words(scenarios)}, and can be negative."
    return text + footnotes(manifest)


def _entries(manifest: Manifest, scenario: ScenarioRecord) -> list[Entry]:
    names = reference_labels(scenario)
    entries = []
    for key in (key for key in names if key != scenario.baseline.name):
        regret = references.reference_regret(key, scenario)
        entries.append(
            Entry(names[key], False, float(regret), regret.se or None, _decimals(regret, regret.se))
        )
    return [*entries, *map(learner_entry, manifest.pairs_of(scenario.name))]


def _decimals(mean: float, error: float | None) -> int:
    """Three digits of the mean, and the first of its error unless that is negligible."""
    decimals = max(0, decimals_showing(mean, 3))
    if error and error > 1e-5 * abs(mean):
        return max(min(decimals, decimals_showing(error, 2)), decimals_showing(error, 1))
    return decimals
