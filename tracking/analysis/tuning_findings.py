"""What tuning found besides its winner, and the warnings that go with a result."""

import math
from typing import Any, NamedTuple

import numpy as np

from exobench.learners.no_feedback import NoFeedback
from exobench.learners.random import Random
from exobench.runs import DRIFT_WARNING
from tracking.analysis import references
from tracking.store.manifest import Manifest, PairRecord, Settings, TuningRecord

NEVER_CHANGED = "the policy never changed, and is not optimal"


def written(value: Any) -> str:
    """Return a parameter's `value` as a sweep file would give it, such as `1e-4` or `true`."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        if value and not 1e-3 <= abs(value) < 1e4:
            return np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")
        return np.format_float_positional(value, trim="-")
    return "default" if value is None else str(value)


def number(value: float | None, decimals: int | None = None) -> str:
    """Return `value` as text, with `decimals` places. By default: whole from 100 up, else three digits."""
    if value is None:
        return ""
    if decimals is not None:
        return f"{value + 0.0:,.{decimals}f}"  # adding 0.0 turns -0.0 into 0.0
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"


def described(settings: Settings, names: list[str]) -> str:
    """Return the `settings` of the parameters `names` as text, such as "scale 0.1, ridge 1"."""
    return ", ".join(f"{name} {written(settings[name])}" for name in names if name in settings)


def learner_source(manifest: Manifest, pair: PairRecord) -> str:
    """Return the `learner` key of `pair` in `manifest`: a built-in name, or where the class is."""
    return next(each["learner"] for each in manifest.sweep["learners"] if each["name"] == pair.learner)


def own_learners(manifest: Manifest) -> set[str]:
    """Return the names of the learners in `manifest` that the user wrote, which are given as `FILE:NAME`."""
    return {entry["name"] for entry in manifest.sweep["learners"] if ":" in entry["learner"]}


def _has_edges(pair: PairRecord, name: str) -> bool:
    """Whether the parameter lies on a scale. One that is a choice among values has no edges."""
    return name in pair.log_scaled or name in pair.linear_scaled


def as_good_values(pair: PairRecord, name: str) -> list[Any]:
    """Return the values of the parameter `name` in the trials of `pair` that are as good as the winner."""
    values = list(dict.fromkeys(trial.settings[name] for trial in pair.trials if trial.as_good))
    return sorted(values) if _has_edges(pair, name) else values


def as_good_range(pair: PairRecord) -> str:
    """Return the settings of `pair` that are statistically as good as its winner: "scale 0.1 to 10"."""

    def one(name: str) -> str:
        values = [written(value) for value in as_good_values(pair, name)]
        if _has_edges(pair, name) and len(values) > 1:
            return f"{name} {values[0]} to {values[-1]}"
        return f"{name} {' or '.join(values)}"

    return ", ".join(map(one, pair.searched)) if pair.result.key else ""


def never_changed(pair: PairRecord, manifest: Manifest) -> bool:
    """Find out whether a learner played one policy throughout, which was not optimal.

    Args:
        pair: The record of one learner on one scenario.
        manifest: The sweep.

    Returns:
        True if its regret, in mean and standard error, is that of playing its last policy in every episode.
    """
    scenario = manifest.scenario(pair.scenario)
    result = pair.result.estimate
    is_control = learner_source(manifest, pair) in (Random.name, NoFeedback.name)
    if not result or not result.regret_mean or scenario.episodes == 1 or is_control or pair.is_fixed:
        return False
    if not scenario.is_scored_exactly:  # simulated values differ even under one policy
        return False
    last = np.array([references.shortfall(result.final_mean, scenario), result.final_se or 0])
    whole = np.array([result.regret_mean, result.regret_se or 0])
    return bool(abs(scenario.episodes * last - whole).max() <= 1e-9 * abs(result.regret_mean))


def result_warnings(pair: PairRecord, manifest: Manifest) -> list[str]:
    """Find the reasons why a result may say little about its learner.

    Args:
        pair: The record of one learner on one scenario.
        manifest: The sweep.

    Returns:
        A clause for each reason, such as that a few seeds dominate the regret.
    """
    if pair.not_trained:
        return [f"not trained here, and so not ranked on regret: it {pair.not_trained}"]
    found = [NEVER_CHANGED] if never_changed(pair, manifest) else []
    if (result := pair.result.estimate) and result.dominant_seeds:
        found.append(
            f"the mean regret of {number(result.regret_mean)} is dominated by {result.dominant_seeds} of "
            f"{result.seeds} seeds, so its interval is unreliable "
            f"(the median is {number(result.regret_median)})"
        )
    if result and result.drifting_seeds:
        found.append(f"on {result.drifting_seeds} of {result.seeds} seeds, {DRIFT_WARNING}")
    return [*found, pair.result.unfit.rstrip(".")] if pair.result.unfit else found


def warnings(pair: PairRecord, manifest: Manifest | None = None) -> list[str]:
    """Return the warnings about the search of `pair`, after those about its result if given `manifest`."""
    ran = [trial for trial in pair.trials if trial.state != "failed"]
    can_improve = any(trial.winner_score for trial in ran)
    found = result_warnings(pair, manifest) if manifest else []
    for name in pair.searched if ran else []:
        tried = {trial.settings[name] for trial in pair.trials}
        chosen = pair.result.settings.get(name)
        grid = {trial.settings[name] for trial in ran if not trial.refined}
        if len(grid) > 1 and grid <= set(as_good_values(pair, name)):
            found.append(f"{name} made no difference")
        elif _has_edges(pair, name) and can_improve and chosen in (min(tried), max(tried)):
            found.append(f"{name} is at the {'lower' if chosen == min(tried) else 'upper'} edge")
    return found


class SharedSetting(NamedTuple):
    """The one setting of a learner that does best over all scenarios, and what using it costs."""

    learner: str
    settings: Settings
    ratio: float  # its score over each scenario's winner's, in geometric mean
    worst_ratio: float
    worst_scenario: str


def shared_settings(manifest: Manifest) -> list[SharedSetting]:
    """Return, for each tuned learner in `manifest`, the one setting that does best over all scenarios.

    It is judged on the tuning seeds, among the settings that were tried on every scenario.
    """
    found = []
    for learner in manifest.learners:
        pairs = manifest.pairs_of(learner=learner)
        if any(manifest.scenario(pair.scenario).has_signed_regret for pair in pairs):  # there are no ratios
            continue
        ratios: dict[tuple[Any, ...], dict[str, float]] = {}
        for pair in pairs:
            for trial in pair.trials:
                if trial.state != "failed" and not trial.unfit:
                    point = tuple((name, trial.settings[name]) for name in pair.searched)
                    ratios.setdefault(point, {})[pair.scenario] = _ratio(manifest, pair, trial)
        candidates = []
        for point, each in ratios.items():
            if len(each) == len(pairs):
                mean = math.exp(sum(map(math.log, each.values())) / len(each))
                worst = max(each, key=each.__getitem__)
                candidates.append(SharedSetting(learner, dict(point), mean, each[worst], worst))
        if candidates:
            found.append(min(candidates, key=lambda candidate: candidate.ratio))
    return found


def _ratio(manifest: Manifest, pair: PairRecord, trial: TuningRecord) -> float:
    """A trial's score over the winner's.

    Each counts as at least 0.1% of the random policy's, or a winner with no regret would decide alone.
    """
    scenario = manifest.scenario(pair.scenario)
    floor = 1e-3 * references.reference_gap("random", scenario) or 1e-300
    floor *= scenario.episodes if manifest.objective == "regret" else 1
    return max(trial.score or 0, floor) / max(trial.winner_score or 0, floor)
