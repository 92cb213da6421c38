"""Turn a search and its trials into the records that `sweep.json` stores."""

from typing import Any

from sweeps.spec.pair import Pair
from sweeps.tuning.importance import importance
from sweeps.tuning.trial import Trial
from tracking.analysis import statistics
from tracking.store.manifest import PairRecord, ScenarioRecord, TrialRecord, TuningRecord

PRUNED_AS_GOOD_WITHIN = 0.1  # a share of the winner's loss


def _fields(trial: Trial, scenario: ScenarioRecord) -> dict[str, Any]:
    scores, error, seconds, log, not_trained = trial.answer
    return {
        "key": trial.request.key,
        "settings": trial.settings,
        "state": trial.state,
        "error": error,
        "estimate": statistics.estimate(scores, scenario) if scores else None,
        "seconds": seconds,
        "log": log,
        "unfit": trial.unfit,
        "not_trained": not_trained,
    }


def tuning_record(trial: Trial, scenario: ScenarioRecord) -> TuningRecord:
    """Return the record of a tuning `trial` on `scenario`, before it is compared with the winner."""
    return TuningRecord(**_fields(trial, scenario), refined=trial.sampled)


def initial_record(pair: Pair) -> PairRecord:
    """Return the record of `pair`, a learner on a scenario, before any of its trials has run."""
    learner = pair.learner
    scaled = {name: axis.log for name, axis in learner.axes.items() if axis.bounds}
    first = learner.settings({name: axis.grid[0] for name, axis in learner.axes.items()})
    return PairRecord(
        id=pair.id,
        scenario=pair.scenario.name,
        learner=learner.name,
        sees_exogenous=learner.kind.is_given_exogenous(first),
        estimated=learner.kind.estimated,
        searched=list(learner.axes),
        log_scaled=[name for name, log in scaled.items() if log],
        linear_scaled=[name for name, log in scaled.items() if not log],
        trials=[],
        result=TrialRecord(),
    )


def pair_record(
    pair: Pair, scenario: ScenarioRecord, trials: list[Trial], winner: Trial | None, result: Trial | None
) -> PairRecord:
    """Build the record of a finished search.

    Args:
        pair: The learner and scenario.
        scenario: The scenario's record.
        trials: The tuning trials.
        winner: The best of them, or None if none finished.
        result: The evaluation on fresh seeds, or None if every tuning trial failed.

    Returns:
        The record, with every trial compared with the winner.
    """
    record = initial_record(pair)
    record.trials = [_compared_with(winner, trial) for trial in trials]
    record.importance = importance(record)
    if result:
        record.result = TrialRecord(**_fields(result, scenario))
        record.sees_exogenous = pair.learner.kind.is_given_exogenous(result.settings)
    else:
        record.result.error = f"every tuning trial failed, the first with: {trials[0].answer.error}"
    return record


def _compared_with(winner: Trial | None, trial: Trial) -> TuningRecord:
    """The trial's record, with whether it is statistically as good as the winner on the same seeds."""
    assert trial.record
    if winner is None or trial.state == "failed":
        return trial.record
    winner_losses = winner.losses[: len(trial.losses)]
    difference = trial.losses - winner_losses
    winner_score = float(winner_losses.mean())
    # A few seeds cannot tell much apart, so a pruned trial must also be close.
    close = trial.state == "complete" or trial.value <= (1 + PRUNED_AS_GOOD_WITHIN) * winner_score
    eligible = bool(winner.unfit or not trial.unfit)
    as_good = eligible and close and bool(difference.mean() <= statistics.margin(difference))
    return trial.record.model_copy(
        update={"score": trial.value, "winner_score": winner_score, "as_good": as_good}
    )
