"""The rows of `summary.csv` and `trials.csv`, and the columns that a scenario's settings add to any table."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from tracking.analysis import references, tuning_findings
from tracking.store import files
from tracking.store.manifest import (
    TUNING_SCENARIOS,
    Estimate,
    Manifest,
    PairRecord,
    ScenarioRecord,
    Settings,
    TrialRecord,
)

Row = dict[Any, Any]
Rows = tuple[list[str], list[list[Any]]]  # a header and a body

SUMMARY = (
    *("scenario", "learner", "objective", "seeds", "scale", "optimal"),
    *("final_mean", "final_se", "gap_percent"),
    *("regret_mean", "regret_se", "effective_dimension", "episodes", "feedback", "sees_x", "state"),
    *("as_good", "warnings", "error", "file"),
)
TRIALS = (
    *("scenario", "learner", "trial", "scale", "state", "regret_mean", "final_mean", "regret_se", "final_se"),
    *("gap_percent", "seeds", "refined", "chosen", "as_good", "error", "file"),
)
# Columns added since the first release. A user's parameter or setting of the same name keeps it.
_ADDED = (
    *("estimated", "unfit", "final_median", "regret_median", "dominant_seeds", "not_trained"),
    *("baseline", "baseline_value", "baseline_se", "evaluation"),
)
_ADDED_FOR_PERIODS = (
    "periods",
    "average_mean",
    "average_se",
    "slope",
    "slope_low",
    "slope_high",
    "fill_rate",
)
_ADDED_FOR_BOUNDS = ("effective_dimension_at_most",)
_FIGURES = ("seeds", "final_mean", "final_se", "gap_percent", "regret_mean", "regret_se")


def free_name(name: str, taken: Collection[str], prefix: str) -> str:
    """Make a column's name unique.

    Args:
        name: The preferred name.
        taken: The names in use.
        prefix: What to put before the name, with an underscore, until it is free.

    Returns:
        A name that is not in `taken`.
    """
    while name in taken:
        name = f"{prefix}_{name}"
    return name


def with_settings(
    manifest: Manifest, header: Sequence[str], body: Iterable[Sequence[Any]], every: bool = False
) -> Rows:
    """Add the scenarios' settings to a table, as columns.

    A setting's column has the name of its key, or `scenario_KEY` if a learner's parameter or a column with
    other contents has that name.

    Args:
        manifest: The sweep.
        header: The table's column names.
        body: Its rows, each of which starts with a scenario's name.
        every: Whether to add every setting, and not only the varied ones.

    Returns:
        The wider header and rows.
    """
    header = list(header)
    rows = [list(row) for row in body]
    settings = {scenario.name: scenario.settings for scenario in manifest.searched_scenarios}
    keys = [key for scenario in manifest.scenarios for key in scenario.factors]
    keys += [key for scenario in manifest.scenarios for key in scenario.settings if every]
    parameters = {name for pair in manifest.pairs for name in _parameters(pair.result.settings)}
    for key in dict.fromkeys(keys):
        values = [settings[row[0]].get(key) for row in rows]
        if key in header and key not in parameters:
            present = (row[header.index(key)] for row in rows)
            if all(value in (None, cell) for value, cell in zip(values, present, strict=True)):
                continue
        header.append(free_name(key, {*header, *parameters}, "scenario"))
        for row, value in zip(rows, values, strict=True):
            row.append(value)
    return header, rows


def _parameters(settings: Settings) -> Row:
    """A learner's settings by column name: `parameter_NAME` where one of our columns has the name."""
    taken = {*SUMMARY, *TRIALS} - {"scale"}
    return {
        free_name(name, {*taken, *settings}, "parameter") if name in taken else name: value
        for name, value in settings.items()
    }


def _outcome(scenario: ScenarioRecord, pair: PairRecord, trial: TrialRecord) -> Row:
    """The cells that describe one trial's settings and result. The added ones are under the key `_ADDED`."""
    figures = trial.estimate.model_dump() if trial.estimate else dict.fromkeys(Estimate.model_fields)
    added = figures | {
        "estimated": pair.estimated or not scenario.is_scored_exactly,
        "unfit": trial.unfit,
        "not_trained": trial.not_trained,
        "baseline": scenario.baseline.name,
        "baseline_value": scenario.baseline.value,
        "baseline_se": scenario.baseline.se,
        "evaluation": "exact"
        if scenario.is_scored_exactly
        else "backtest"
        if scenario.is_backtest
        else "simulation",
        "periods": scenario.periods,
        "effective_dimension_at_most": scenario.facts.get("effective_dimension_at_most"),
    }
    return {
        **_parameters(trial.settings),
        **{name: figures[name] for name in _FIGURES},
        "state": trial.state,
        "error": trial.error,
        "file": f"trials/{trial.key}.npz" if trial.estimate and pair.scenario != TUNING_SCENARIOS else None,
        _ADDED: added,
    }


def _aligned(manifest: Manifest, columns: tuple[str, ...], rows: list[Row]) -> Rows:
    """The fixed columns, with the other parameters after `scale`, and the scenarios' settings last."""
    others = sorted({name for row in rows for name in row} - {*columns, _ADDED})
    after = columns.index("scale") + 1
    header = [*columns[:after], *others, *columns[after:]]
    added: list[str] = list(_ADDED)
    for optional in (_ADDED_FOR_PERIODS, _ADDED_FOR_BOUNDS):
        if any(row[_ADDED][optional[0]] is not None for row in rows):
            added += optional
    users_settings = {  # a setting such as `periods` that says the same as our column shares it
        name
        for row in rows
        for name in added
        if manifest.scenario(row["scenario"]).settings.get(name) not in (None, row[_ADDED][name])
    }
    body = ([*map(row.get, header), *map(row[_ADDED].get, added)] for row in rows)
    names = [free_name(name, {*header, *users_settings}, "trial") for name in added]
    return with_settings(manifest, [*header, *names], body, every=True)


def summary(manifest: Manifest) -> Rows:
    """Return the header and rows of `summary.csv`: a row for each scenario and learner in `manifest`."""
    rows = []
    for pair in manifest.pairs:
        scenario = manifest.scenario(pair.scenario)
        optimum = references.known_value("optimal", scenario)
        rows.append(
            {
                "scenario": pair.scenario,
                "learner": pair.learner,
                "objective": scenario.objective,
                "optimal": None if optimum is None else float(optimum),
                "effective_dimension": scenario.facts.get("effective_dimension"),
                "episodes": scenario.episodes if scenario.periods is None else None,
                "feedback": scenario.facts["feedback"],
                "sees_x": pair.sees_exogenous,
                "as_good": tuning_findings.as_good_range(pair),
                "warnings": "; ".join(tuning_findings.warnings(pair, manifest)),
                **_outcome(scenario, pair, pair.result),
            }
        )
    return _aligned(manifest, SUMMARY, rows)


def trials(manifest: Manifest) -> Rows:
    """Return the header and rows of `trials.csv`: a row for each tuning trial in `manifest`."""
    rows = [
        {
            "scenario": pair.scenario,
            "learner": pair.learner,
            "trial": number,
            "refined": trial.refined,
            "chosen": trial.settings == pair.result.settings,
            "as_good": trial.as_good,
            **_outcome(manifest.scenario(pair.scenario), pair, trial),
        }
        for pair in manifest.searches
        for number, trial in enumerate(pair.trials)
    ]
    return _aligned(manifest, TRIALS, rows)


def as_csv(manifest: Manifest) -> dict[str, str]:
    """Return the text of `summary.csv` and `trials.csv` for `manifest`, by file name."""
    return {
        "summary.csv": files.csv_text(*summary(manifest)),
        "trials.csv": files.csv_text(*trials(manifest)),
    }
