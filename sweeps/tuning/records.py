"""Turn a search and its trials into the records that `sweep.json` stores."""

from typing import Any

from sweeps.spec.pair import Pair
from sweeps.spec.study import Study
from sweeps.tuning.importance import importance
from sweeps.tuning.trial import Trial
from tracking.analysis import statistics
from tracking.store.manifest import TUNING_SCENARIOS, PairRecord, ScenarioRecord, TrialRecord, TuningRecord

PRUNED_AS_GOOD_WITHIN = 0.1  # a share of the winner's loss


def _fields(trial: Trial, scenario: ScenarioRecord) -> dict[str, Any]:
    scores, error, seconds, log, not_trained, _ = trial.answer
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


def initial_record(study: Study) -> PairRecord:
    """Return the record of the search of `study`, before any of its trials has run."""
    learner = study.learner
    kind = learner.learner_class
    scaled = {name: axis.log for name, axis in learner.axes.items() if axis.bounds}
    first = learner.settings({name: axis.grid[0] for name, axis in learner.axes.items()})
    is_on_history = study.tuning and study.tuning[0] not in study.tests
    return PairRecord(
        id=study.id,
        scenario=study.scenario_name,
        learner=learner.name,
        sees_exogenous=kind.is_given_exogenous(first),
        estimated=kind.estimated and any(pair.scenario.is_scored_exactly for pair in study.tests),
        is_fixed=kind.is_fixed,
        searched=list(learner.axes),
        log_scaled=[name for name, log in scaled.items() if log],
        linear_scaled=[name for name, log in scaled.items() if not log],
        tuned_on=TUNING_SCENARIOS if study.is_shared else "history" if is_on_history else "",
        trials=[],
        result=TrialRecord(),
    )


def _searched_record(study: Study, trials: list[Trial], winner: Trial | None) -> PairRecord:
    record = initial_record(study)
    record.trials = [_compared_with(winner, trial) for trial in trials]
    record.importance = importance(record)
    if trials and not winner:
        record.result.error = f"every tuning trial failed, the first with: {trials[0].answer.error}"
    return record


def shared_record(study: Study, trials: list[Trial], winner: Trial | None) -> PairRecord:
    """Return the record of a `study` on the tuning scenarios. Its result is the `winner` of its `trials`."""
    record = _searched_record(study, trials, winner)
    if winner and winner.record:
        record.result = TrialRecord(**winner.record.model_dump(include=set(TrialRecord.model_fields)))
    return record


def pair_record(
    study: Study,
    pair: Pair,
    scenario: ScenarioRecord,
    trials: list[Trial],
    winner: Trial | None,
    result: Trial | None,
) -> PairRecord:
    """Build the record of a pair, once its search has finished.

    Args:
        study: The search.
        pair: One of its test pairs.
        scenario: That pair's scenario record.
        trials: The tuning trials.
        winner: The best of them, or None if none finished.
        result: The evaluation on fresh seeds, or None if every tuning trial failed.

    Returns:
        The record. It holds the trials, compared with the winner, unless the study is shared.
    """
    if study.is_shared:
        own = {
            "id": study.pair_id(pair),
            "scenario": scenario.name,
            "searched": [],
            "shared": list(study.learner.axes),
        }
        record = initial_record(study).model_copy(update=own)
        record.result.error = "every tuning trial failed"
    else:
        record = _searched_record(study, trials, winner)
    if result:
        record.result = TrialRecord(**_fields(result, scenario))
        record.sees_exogenous = study.learner.learner_class.is_given_exogenous(result.settings)
    return record


def _compared_with(winner: Trial | None, trial: Trial) -> TuningRecord:
    """The trial's record, with whether it is statistically as good as the winner on the same seeds."""
    assert trial.record
    if winner is None or trial.state == "failed":
        return trial.record
    winner_losses = winner.losses[: len(trial.losses)]
    difference = trial.losses - winner_losses
    winner_score = float(winner_losses.mean())
    own, winners = (each.answer.scores for each in (trial, winner))
    if own and winners and own.blocks is not None:  # a backtest's uncertainty lies in time, and not in seeds
        difference = own.blocks - winners.blocks
    # A few seeds cannot tell much apart, so a pruned trial must also be close.
    close = trial.state == "complete" or trial.value - winner_score <= PRUNED_AS_GOOD_WITHIN * abs(
        winner_score
    )
    eligible = bool(winner.unfit or not trial.unfit)
    as_good = eligible and close and bool(difference.mean() <= statistics.margin(difference))
    return trial.record.model_copy(
        update={"score": trial.value, "winner_score": winner_score, "as_good": as_good}
    )
