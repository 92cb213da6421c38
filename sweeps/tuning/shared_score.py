"""The loss of one setting over several tuning scenarios. It is the score that the leaderboard would give."""

import numpy as np

from sweeps.tuning.trial import Answer
from tracking.analysis import references
from tracking.analysis.leaderboard import FLOOR
from tracking.analysis.statistics import Scores
from tracking.store.manifest import ScenarioRecord


def combined(answers: list[tuple[ScenarioRecord, Answer]]) -> Answer:
    """Join the `answers` of one trial, each with its scenario, into one whose regret is the score.

    A scenario that the learner was left out of does not count. A failure on any other fails the trial.
    """
    counted = [(scenario, answer) for scenario, answer in answers if not answer.is_left_out]
    for scenario, answer in counted or answers:
        if answer.scores is None:
            return answer._replace(error=f"on {scenario.name}: {answer.error}")
    scenarios = [scenario for scenario, _ in counted]
    scores = [answer.scores for _, answer in counted if answer.scores]
    regret = _score(
        [each.regret / scenario.length for each, scenario in zip(scores, scenarios, strict=True)], scenarios
    )
    final = _score([each.shortfall for each in scores], scenarios)
    seconds = [answer.seconds for _, answer in counted]
    return Answer(
        Scores(regret, final, final),
        seconds=None if None in seconds else sum(filter(None, seconds)),
        log=next((answer.log for _, answer in counted if answer.log), ""),
        not_trained=next((answer.not_trained for _, answer in counted if answer.not_trained), ""),
    )


def _score(gaps: list[np.ndarray], scenarios: list[ScenarioRecord]) -> np.ndarray:
    """A value for each seed whose mean is the score, from each scenario's gap `[seed]` to its baseline.

    Pruning compares trials seed by seed. A geometric mean of means is not a mean over seeds, so it is split
    among them in proportion to their average share of each scenario's regret (the delta method).
    """
    is_signed = any(scenario.has_signed_regret for scenario in scenarios)
    units = (
        [
            0 if references.is_baseline_near_zero(each) else abs(each.baseline.value) / 100
            for each in scenarios
        ]
        if is_signed
        else [references.reference_gap("random", each) for each in scenarios]
    )
    shares = np.array([gap / unit for gap, unit in zip(gaps, units, strict=True) if unit] or gaps)
    if is_signed:
        return shares.mean(axis=0)
    means = shares.mean(axis=1, keepdims=True)
    relative = np.where(means > FLOOR, shares / np.maximum(means, FLOOR), 1)
    return np.exp(np.log(np.maximum(means, FLOOR)).mean()) * relative.mean(axis=0)
