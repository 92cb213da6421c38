"""The names under which results are kept. A released one never changes, or stored results would be lost."""

from typing import Any

from tracking.store.files import digest


def trial_key(
    scenario: str, learner: str, settings: dict[str, Any], episodes: int, seed: int, purpose: str
) -> str:
    """Name a result file. The number of seeds is left out: the file holds the first so many, and can grow.

    Args:
        scenario, learner: Text that changes whenever they do.
        settings: The value of each of the learner's parameters.
        episodes: The length of the run.
        seed: The root of the random streams.
        purpose: "tuning" or "evaluation".
    """
    return digest(scenario, learner, settings, episodes, seed, purpose)


def pair_id(trial: str, asked: Any) -> str:
    """The id of a search, from the key of a `trial` with its fixed settings, and what is `asked` of it."""
    return digest(trial, asked)


def sampler_seed(trial: str) -> int:
    """The seed of a search's sampler, from the key of a `trial` with no settings."""
    return int(digest(trial)[:8], 16)
