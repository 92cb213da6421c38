"""The rows of `summary.csv` and `trials.csv`, and the columns that a scenario's settings add to any table."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from tracking.analysis import tuning_findings
from tracking.store import files
from tracking.store.manifest import Estimate, Manifest, PairRecord, Settings, TrialRecord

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
# Columns added since the first release. A learner's parameter of the same name keeps it; ours is renamed.
_ADDED_FIGURES = ("final_median", "regret_median", "dominant_seeds")
_ADDED = ("estimated", "unfit", *_ADDED_FIGURES, "not_trained")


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
    settings = {scenario.name: scenario.settings for scenario in manifest.scenarios}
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


def _outcome(pair: PairRecord, trial: TrialRecord) -> Row:
    """The cells that describe one trial's settings and result."""
    figures = trial.estimate.model_dump() if trial.estimate else dict.fromkeys(Estimate.model_fields)
    added = [figures.pop(name) for name in _ADDED_FIGURES]
    file = f"trials/{trial.key}.npz" if trial.estimate else None
    return {
        **_parameters(trial.settings),
        **figures,
        "state": trial.state,
        "error": trial.error,
        "file": file,
        _ADDED: (pair.estimated, trial.unfit, *added, trial.not_trained),
    }


def _aligned(manifest: Manifest, columns: tuple[str, ...], rows: list[Row]) -> Rows:
    """The fixed columns, with the other parameters after `scale`, and the scenarios' settings last."""
    others = sorted({name for row in rows for name in row} - {*columns, _ADDED})
    after = columns.index("scale") + 1
    header = [*columns[:after], *others, *columns[after:]]
    body = ([*map(row.get, header), *row[_ADDED]] for row in rows)
    added = [free_name(name, header, "trial") for name in _ADDED]
    return with_settings(manifest, [*header, *added], body, every=True)


def summary(manifest: Manifest) -> Rows:
    """Return the header and rows of `summary.csv`: a row for each scenario and learner in `manifest`."""
    rows = []
    for pair in manifest.pairs:
        scenario = manifest.scenario(pair.scenario)
        rows.append(
            {
                "scenario": pair.scenario,
                "learner": pair.learner,
                **{name: scenario.facts[name] for name in ("objective", "optimal", "effective_dimension")},
                "episodes": scenario.episodes,
                "feedback": scenario.facts["feedback"],
                "sees_x": pair.sees_exogenous,
                "as_good": tuning_findings.as_good_range(pair),
                "warnings": "; ".join(tuning_findings.warnings(pair, manifest)),
                **_outcome(pair, pair.result),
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
            **_outcome(pair, trial),
        }
        for pair in manifest.pairs
        for number, trial in enumerate(pair.trials)
    ]
    return _aligned(manifest, TRIALS, rows)


def as_csv(manifest: Manifest) -> dict[str, str]:
    """Return the text of `summary.csv` and `trials.csv` for `manifest`, by file name."""
    return {
        "summary.csv": files.csv_text(*summary(manifest)),
        "trials.csv": files.csv_text(*trials(manifest)),
    }
