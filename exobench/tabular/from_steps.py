"""Builds tables from a step function, by running it on every state, action and x."""

import numpy as np

from exobench.dynamics import Dynamics
from exobench.labels import Labels
from exobench.simulated.lookup import RowIndex
from exobench.tabular.model import Model
from exobench.tabular.tables import Tables


def tabulate(dynamics: Dynamics, states: np.ndarray) -> tuple[Model, Labels]:
    """Write a step function down as tables.

    Args:
        dynamics: The problem. Its step must not depend on the stage.
        states: `[state, column]`: all the states. No allowed action may lead out of them.

    Returns:
        The model, and the labels of its actions, which are numbered in dictionary order.
    """
    index = RowIndex(states.T)
    actions = dynamics.all_actions()
    shape = len(states), actions.shape[1], dynamics.n_exogenous
    next_state = np.zeros(shape, np.int32)
    reward = np.zeros(shape)
    allowed = np.zeros(shape[:2], bool)
    repeated = index.rows.repeat(dynamics.n_exogenous, axis=1)
    every_x = np.tile(dynamics.exogenous, len(states))
    for number, action in enumerate(actions.T):
        wanted = np.broadcast_to(action[:, None], (len(action), len(every_x)))
        taken = dynamics.nearest_allowed(0, repeated, wanted)
        after, rewards = dynamics.step(0, repeated, taken, every_x)
        allowed[:, number] = (taken == wanted).all(axis=0)[:: dynamics.n_exogenous]
        next_state[:, number] = index.find(after).reshape(len(states), -1)
        reward[:, number] = rewards.reshape(len(states), -1)
    model = Model(
        tables=Tables.from_dense(next_state, reward, allowed),
        horizon=dynamics.horizon,
        start=int(index.find(dynamics.initial_states(1))[0]),
        objective=dynamics.objective,
        terminal=dynamics.terminal_rewards(index.rows),
    )
    layout = dynamics.action_layout
    return model, Labels(layout.columns, layout.to_table(actions))
