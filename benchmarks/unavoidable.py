"""The least cost of any policy that knows a Markov law of demand, but sees only its sales.

A sell-out hides the last demand, on which the next one depends. So the problem is a partially observed MDP,
which is solved here exactly, by dynamic programming over the state and the belief about the next demand.
"""

from functools import cache

import numpy as np

import exobench

DECIMALS = 12  # beliefs that agree to this many decimals are solved once


def least_cost_from_sales(scenario: exobench.Scenario) -> float:
    """Return the optimal expected cost of an episode of `scenario`, whose law remembers one value of x."""
    model = scenario.model
    shown_reward = scenario.knowledge.model.reward
    first, *rows = scenario.law.table[0, :, 0]
    transition = np.array(rows)  # [last x, next x]

    @cache
    def distinguishable(state: int, action: int) -> list[np.ndarray]:
        """The groups of values of x that lead to the same next state and the same reward shown."""
        outcomes = np.stack([model.next_state[state, action], shown_reward[state, action].round(DECIMALS)])
        _, group = np.unique(outcomes, axis=1, return_inverse=True)
        return [np.flatnonzero(group == number) for number in range(group.max() + 1)]

    def action_value(stage: int, state: int, action: int, belief: np.ndarray) -> float:
        total = model.reward[state, action] @ belief
        for group in distinguishable(state, action):
            if chance := belief[group].sum():
                next_belief = (belief[group] @ transition[group] / chance).round(DECIMALS)
                total += chance * value(
                    stage + 1, model.next_state[state, action, group[0]], tuple(next_belief)
                )
        return total

    @cache
    def value(stage: int, state: int, belief: tuple[float, ...]) -> float:
        if stage == model.horizon:
            return model.terminal[state]
        actions = np.flatnonzero(model.allowed[state])
        return max(action_value(stage, state, action, np.array(belief)) for action in actions)

    return -value(0, model.start, tuple(first))
