"""The table of continuing runs: what each learner realised for each period, and how its regret grows."""

from exobench.wording import counted
from tracking.analysis import references, statistics
from tracking.analysis.tuning_findings import number
from tracking.reports.tables import scenario_tables
from tracking.reports.tables.marks import footnotes, heading, label
from tracking.reports.tables.table import Table, decimals_showing, with_error
from tracking.store.manifest import Estimate, Manifest, ScenarioRecord

COLUMNS = ["Learner", "Average", "Regret a period", "Slope"]


def slope_text(result: Estimate) -> str:
    """Return the slope of the regret in `result`, with its 95% interval in brackets; "-" if it has none."""
    if result.slope is None:
        return "-"
    bounds = (
        ""
        if result.slope_low is None
        else f" ({number(result.slope_low, 2)} to {number(result.slope_high, 2)})"
    )
    return number(result.slope, 2) + bounds


def blocks(manifest: Manifest) -> list[Table]:
    """Return a table for each varied continuing run in `manifest`, and one for the others."""
    runs = _runs(manifest)
    tables = []
    for study in scenario_tables.studies(runs):
        keys = study[0].factors
        rows = [
            [*scenario_tables.levels(each, keys), *row] for each in study for row in _rows(manifest, each)
        ]
        tables.append(Table([*map(heading, keys), *COLUMNS], rows, len(keys) + 1, study=study[0].group))
    rows = [[each.name, *row] for each in runs if not each.factors for row in _rows(manifest, each)]
    return [table for table in (*tables, Table(["Scenario", *COLUMNS], rows, 2)) if table.rows]


def caption(manifest: Manifest) -> str:
    """Return the caption of that table, for the sweep in `manifest`."""
    return (
        "Continuing runs. Average: the cost or reward that was realised for each period. Regret is against "
        f"{references.baselines_in_words(_runs(manifest))}. Both are means ± standard error over "
        f"{counted(manifest.seeds, 'seed')}. Slope: of log regret against log periods, after the first "
        f"{statistics.SLOPE_FROM:.0%} of the run, with its 95% interval. It needs a positive regret."
    ) + footnotes(manifest)


def _runs(manifest: Manifest) -> list[ScenarioRecord]:
    return [each for each in manifest.scenarios if each.periods and not each.is_backtest]


def _rows(manifest: Manifest, scenario: ScenarioRecord) -> list[list[str]]:
    decimals = max(0, decimals_showing(references.value_scale(scenario), 4))
    rows = []
    for pair in manifest.pairs_of(scenario.name):
        result = pair.result.estimate
        if result and result.average_mean is not None and not pair.not_trained:
            error = result.regret_se and result.regret_se / scenario.length
            average = with_error(result.average_mean, result.average_se, decimals)
            regret = with_error(result.regret_mean / scenario.length, error, decimals)
            rows.append([label(pair), average, regret, slope_text(result)])
    return rows
