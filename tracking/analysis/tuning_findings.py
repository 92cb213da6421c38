"""What a search found out, beyond its winner."""

import math
from typing import Any, NamedTuple

import numpy as np

from exobench.learners.random import Random
from tracking.store.manifest import Manifest, PairRecord, Settings, TuningRecord

NEVER_CHANGED = "the policy never changed, and is not optimal"


def written(value: Any) -> str:
    """A parameter's value as a sweep file would give it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        if value and not 1e-3 <= abs(value) < 1e4:
            return np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")
        return np.format_float_positional(value, trim="-")
    return "default" if value is None else str(value)


def described(settings: Settings, names: list[str]) -> str:
    return ", ".join(f"{name} {written(settings[name])}" for name in names if name in settings)


def learner_source(manifest: Manifest, pair: PairRecord) -> str:
    """What the sweep gave as `learner`: a built-in one's name, or where to find the class."""
    return next(each["learner"] for each in manifest.sweep["learners"] if each["name"] == pair.learner)


def _has_edges(pair: PairRecord, name: str) -> bool:
    return name in pair.log_scaled or name in pair.linear_scaled


def as_good_values(pair: PairRecord, name: str) -> list[Any]:
    """The values of one parameter in the trials that are statistically as good as the winner."""
    values = list(dict.fromkeys(trial.settings[name] for trial in pair.trials if trial.as_good))
    return sorted(values) if _has_edges(pair, name) else values


def as_good_range(pair: PairRecord) -> str:
    def one(name: str) -> str:
        values = [written(value) for value in as_good_values(pair, name)]
        if _has_edges(pair, name) and len(values) > 1:
            return f"{name} {values[0]} to {values[-1]}"
        return f"{name} {' or '.join(values)}"

    return ", ".join(map(one, pair.searched)) if pair.result.key else ""


def never_changed(pair: PairRecord, manifest: Manifest) -> bool:
    """Whether its regret, in mean and in spread, is that of playing the last policy in every episode."""
    scenario, result = manifest.scenario(pair.scenario), pair.result.estimate
    is_random = learner_source(manifest, pair) == Random.name
    if not result or not result.regret_mean or scenario.episodes == 1 or is_random:
        return False
    last = np.array([abs(result.final_mean - scenario.optimal), result.final_se or 0])
    whole = np.array([result.regret_mean, result.regret_se or 0])
    return bool(abs(scenario.episodes * last - whole).max() <= 1e-9 * result.regret_mean)


def result_warnings(pair: PairRecord, manifest: Manifest) -> list[str]:
    """Why the result may say little about the learner."""
    found = [NEVER_CHANGED] if never_changed(pair, manifest) else []
    return [*found, pair.result.unfit.rstrip(".")] if pair.result.unfit else found


def warnings(pair: PairRecord, manifest: Manifest | None = None) -> list[str]:
    """About its search, and given the manifest, about its result."""
    ran = [trial for trial in pair.trials if trial.state != "failed"]
    can_improve = any(trial.winner_score for trial in ran)
    found = result_warnings(pair, manifest) if manifest else []
    for name in pair.searched if ran else []:
        tried, chosen = {trial.settings[name] for trial in pair.trials}, pair.result.settings.get(name)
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
    """From the tuning seeds, among the settings that ran on every scenario of the learner."""
    found = []
    for learner in manifest.learners:
        pairs = manifest.pairs_of(learner=learner)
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
    """Scores count as at least 0.1% of the random policy's, or a winner with none would decide all."""
    scenario = manifest.scenario(pair.scenario)
    floor = 1e-3 * abs(scenario.facts["random"] - scenario.optimal) or 1e-300
    floor *= scenario.episodes if manifest.objective == "regret" else 1
    return max(trial.score or 0, floor) / max(trial.winner_score or 0, floor)
