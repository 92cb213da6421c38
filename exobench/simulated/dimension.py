"""Whether a problem without tables has the largest effective dimension that its values of x allow.

The effective dimension is the larger rank of two information matrices (see `tabular.information`). Their
rows at a sample of states and actions give a lower bound, and the number of values of x is an upper bound.
"""

import numpy as np

from exobench.dynamics import Dynamics

SAMPLED_PATHS = 8
SAMPLED_PERIODS = 40
MOST_EXOGENOUS = 500  # with more values, the test would take seconds


def has_full_rank(dynamics: Dynamics) -> bool:
    """Whether a sample of random play proves that the effective dimension of `dynamics` is `n_exogenous`."""
    size = dynamics.n_exogenous
    if size > MOST_EXOGENOUS:
        return False
    rng = np.random.default_rng(0)
    every_x = np.tile(dynamics.exogenous, SAMPLED_PATHS)
    transitions = np.zeros((size, size))  # the Gram matrices of the sampled rows
    rewards = np.zeros((size, size))
    states = dynamics.initial_states(SAMPLED_PATHS)
    for period in range(SAMPLED_PERIODS if dynamics.has_long_run else min(SAMPLED_PERIODS, dynamics.horizon)):
        stage = period % dynamics.horizon
        actions = dynamics.random_actions(stage, states, rng)
        after, earned = dynamics.step(
            stage, states.repeat(size, axis=1), actions.repeat(size, axis=1), every_x
        )
        after = after.reshape(len(states), SAMPLED_PATHS, size)
        for path, row in enumerate(earned.reshape(SAMPLED_PATHS, size)):
            _, outcome = np.unique(after[:, path].T, axis=0, return_inverse=True)
            transitions += outcome.reshape(-1, 1) == outcome.ravel()
            rewards += np.outer(row, row) / (row @ row or 1)
        states = after[:, np.arange(SAMPLED_PATHS), rng.integers(size, size=SAMPLED_PATHS)]
        if stage + 1 == dynamics.horizon > 1:
            states = dynamics.initial_states(SAMPLED_PATHS)
    return any(
        np.isfinite(each).all() and np.linalg.matrix_rank(each) == size for each in (transitions, rewards)
    )
