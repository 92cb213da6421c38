"""A backtest's history, in the form in which a learner is shown it before the first test period."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from exobench.dynamics import Dynamics
from exobench.simulated.environment import Steps, as_steps
from exobench.simulated.evaluation import Step
from exobench.stock import WithSales


def history_steps(dynamics: Dynamics, is_censored: bool, source: Any, seeds: int) -> Iterator[Steps]:
    """Yield the periods of the history one by one, uncensored.

    A record holds no states or actions, so each period is made up from the same start. Where sales can be
    lost, that is a shelf with more than the history's largest demand, so that nothing sells out. Elsewhere
    it is the initial state, with the lowest allowed action.

    Args:
        dynamics: The problem.
        is_censored: Whether rewards show only sales.
        source: The `Replay`.
        seeds: The number of seeds that are shown it.
    """
    history = source.history
    dates = source.calendar.dates
    states = dynamics.initial_states(seeds)
    lowest = np.repeat([[float(each.low)] for each in dynamics.actions], seeds, axis=1)
    if isinstance(dynamics, WithSales):
        ample = np.ceil(dynamics.exogenous[dynamics.numbers_of(history.max(initial=0)) + 1])
        states = np.full_like(states, ample)
    for position, amount in enumerate(history.tolist()):
        stage = (position - len(history)) % dynamics.horizon
        if isinstance(dynamics, WithSales):
            actions = lowest + ample
        else:
            actions = dynamics.nearest_allowed(stage, states, lowest)
        x = np.full(seeds, amount)
        next_states, rewards = dynamics.step(stage, states, actions, x)
        played = [Step(actions, x, rewards, next_states)]
        steps = as_steps(
            dynamics, is_censored, np.array([stage]), states, played, dynamics.numbers_of(x)[None]
        )
        yield steps._replace(
            dates=None if dates is None else dates[position : position + 1],
            features=source.features_of(range(position, position + 1)),
            recorded=x[:, None].copy(),
            is_history=True,
        )
