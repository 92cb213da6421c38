"""The names under which results are kept. A released one never changes, or stored results would be lost."""

from typing import Any

from tracking.store.files import digest


def trial_key(
    scenario: str, learner: str, settings: dict[str, Any], episodes: int, seed: int, purpose: str
) -> str:
    """Names a result file. Seeds are left out: the file holds the first so many, and can grow."""
    return digest(scenario, learner, settings, episodes, seed, purpose)


def pair_id(trial: str, asked: Any) -> str:
    return digest(trial, asked)


def sampler_seed(trial: str) -> int:
    return int(digest(trial)[:8], 16)
