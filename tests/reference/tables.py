"""What the reference learners share: the known tables, histories of x, and playing an episode.

A policy is `[stage, history, state]`. A history is a tuple of the last values of x.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

DELTA = 0.05


class Step(NamedTuple):
    stage: int
    past: tuple[int, ...]
    state: int
    action: int
    x: int
    reward: float
    next_state: int


class Tables:
    """A model as learners see it, with rewards mapped to [0, 1]."""

    def __init__(self, model):
        self.next_state, self.horizon, self.start = model.next_state, model.horizon, model.start
        self.n_states, self.n_actions, self.n_exogenous = model.next_state.shape
        span = np.ptp(model.reward) + np.ptp(model.terminal) or 1
        self.reward, self.allowed = (model.reward - model.reward.min()) / span, model.allowed
        self.terminal = (model.terminal - model.terminal.min()) / span


def histories(n_exogenous, memory):
    """Shortest first, and then by the oldest value."""
    return [past for length in range(memory + 1) for past in product(range(n_exogenous), repeat=length)]


def remember(past, x, memory):
    return (*past, x)[-memory:] if memory else ()


def lowest_best(q):
    """The lowest action whose value is within rounding of the best, along the last axis."""
    best = q.max(axis=-1, keepdims=True)
    return (q >= best - 1e-12 * np.maximum(best, 1)).argmax(axis=-1)


def returns(tables, values, past, memory):
    """psi[s, a, x] = reward + V(next history, next state), given the next stage's `values[history]`."""
    later = [values[remember(past, x, memory)][tables.next_state[..., x]] for x in range(tables.n_exogenous)]
    return tables.reward + np.stack(later, axis=-1)


def play(tables, policy, memory, draw):
    """One episode's steps. `draw(stage, all earlier x, action)` gives x."""
    pasts = histories(tables.n_exogenous, memory)
    steps, state, past = [], tables.start, ()
    for stage in range(tables.horizon):
        action = int(policy[stage, pasts.index(past), state])
        x = draw(stage, tuple(step.x for step in steps), action)
        after = int(tables.next_state[state, action, x])
        steps.append(Step(stage, past, state, action, x, tables.reward[state, action, x], after))
        state, past = after, remember(past, x, memory)
    return steps
