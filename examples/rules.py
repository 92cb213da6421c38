"""Rules: plain functions from the stage and the state to the action. A sweep can tune their keywords."""

import numpy as np

import exobench


@exobench.vectorised
def capped(stage, state, position, level=50, cap=6):
    """Order up to `level`, but never more than `cap` at once. `position` is the stock plus all orders."""
    return np.clip(level - position, 0, cap)
