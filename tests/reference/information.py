"""The information matrices, built in full."""

import numpy as np


def transition_matrix(next_state):
    """F_p[(s, a, s'), x] = 1 where x leads from (s, a) to s'."""
    states, _, exogenous = next_state.shape
    return (next_state[:, :, None, :] == np.arange(states)[:, None]).reshape(-1, exogenous).astype(float)


def reward_matrix(reward):
    """F_r[(s, a), x]"""
    return reward.reshape(-1, reward.shape[-1])


def stacked_basis(tables):
    """[n, x]: orthonormal rows that span those of F_p and F_r."""
    stacked = np.vstack([transition_matrix(tables.next_state), reward_matrix(tables.reward)])
    return np.linalg.svd(stacked, full_matrices=False)[2][: np.linalg.matrix_rank(stacked)]
