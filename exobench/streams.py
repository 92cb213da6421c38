"""Named random streams, so that no result depends on workers, on the order of work or on a resume."""

import hashlib
from typing import Literal

import numpy as np

Purpose = Literal["tuning", "evaluation"]


def stream(seed: int, purpose: Purpose, scenario: str, repetition: int, use: str) -> np.random.Generator:
    """The random stream with this name.

    Args:
        seed: The root of all streams.
        purpose: Tuning and evaluation never share a stream.
        scenario: The scenario's name.
        repetition: The number of the learner's seed.
        use: What is drawn: "exogenous" (x), "learner" (its own randomness), "actions" (from a policy's
            probabilities), "final" (the paths that value the last policy), "search" (for the baseline),
            "value" (the fresh paths that value it), or "bounds".
    """
    name = hashlib.sha256(f"{seed}/{purpose}/{repetition}/{use}/{scenario}".encode()).digest()
    return np.random.default_rng(int.from_bytes(name, "little"))
