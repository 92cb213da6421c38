"""A problem of one's own with a real-valued state and action. It has no tables, so it is simulated."""

import numpy as np

import exobench

CAPACITY = 20


def next_level(level, release, rain):
    """Water is released, 3% of the rest evaporates, and rain that does not fit spills over."""
    return np.minimum(0.97 * np.maximum(level - release, 0) + rain, CAPACITY)


def benefit(level, release, rain):
    """Each further unit of water is worth less, so an even flow is best."""
    return np.sqrt(np.minimum(level, release))


def reservoir(rain=None, horizon=30):
    """The scenario, under the law `rain`."""
    return exobench.problem(
        start=10.0,
        actions=exobench.Quantity("release", 0, 10, step=0),
        law=rain or exobench.laws.geometric(3, max=20),
        horizon=horizon,
        next_state=next_level,
        reward=benefit,
        vectorised=True,
    )
