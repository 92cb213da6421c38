"""The rows of `summary.csv` and `trials.csv`."""

from typing import Any

from tracking.analysis import tuning_findings
from tracking.store import files
from tracking.store.manifest import Estimate, Manifest, Settings, TrialRecord

Row = dict[str, Any]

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


def _parameters(settings: Settings) -> Row:
    """A user's parameter may have the name of a column."""
    taken = {*SUMMARY, *TRIALS} - {"scale"}
    return {f"parameter_{name}" if name in taken else name: value for name, value in settings.items()}


def _outcome(trial: TrialRecord) -> Row:
    figures = trial.estimate.model_dump() if trial.estimate else dict.fromkeys(Estimate.model_fields)
    file = f"trials/{trial.key}.npz" if trial.estimate else None
    return {
        **_parameters(trial.settings),
        **figures,
        "state": trial.state,
        "error": trial.error,
        "file": file,
    }


def _aligned(columns: tuple[str, ...], rows: list[Row]) -> tuple[list[str], list[list[Any]]]:
    """The fixed columns, with the other parameters after `scale`."""
    others = sorted({name for row in rows for name in row} - set(columns))
    after = columns.index("scale") + 1
    header = [*columns[:after], *others, *columns[after:]]
    return header, [[row.get(name) for name in header] for row in rows]


def summary(manifest: Manifest) -> tuple[list[str], list[list[Any]]]:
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
                "warnings": "; ".join(tuning_findings.warnings(pair)),
                **_outcome(pair.result),
            }
        )
    return _aligned(SUMMARY, rows)


def trials(manifest: Manifest) -> tuple[list[str], list[list[Any]]]:
    rows = [
        {
            "scenario": pair.scenario,
            "learner": pair.learner,
            "trial": number,
            "refined": trial.refined,
            "chosen": trial.settings == pair.result.settings,
            "as_good": trial.as_good,
            **_outcome(trial),
        }
        for pair in manifest.pairs
        for number, trial in enumerate(pair.trials)
    ]
    return _aligned(TRIALS, rows)


def as_csv(manifest: Manifest) -> dict[str, str]:
    return {
        "summary.csv": files.csv_text(*summary(manifest)),
        "trials.csv": files.csv_text(*trials(manifest)),
    }
