"""Where a policy differs from the optimal one, and what each difference costs.

By the performance difference lemma, a policy's gap to the optimum is the sum, over the stages and states, of
the probability of being there times V*(s) - Q*(s, a). Each term of that sum is the cost of one difference.
"""

import numpy as np

from exobench.context import Context
from exobench.scenarios import Scenario
from exobench.tabular import exact
from exobench.tabular.kernels import TIE

COLUMNS = ("stage", "state", "action", "optimal_action", "probability", "cost")
MOST_KEPT = 10


def costliest_differences(scenario: Scenario, policy: np.ndarray) -> np.ndarray:
    """Find the differences that cost most.

    Args:
        scenario: A problem that is played in episodes on tables.
        policy: Action numbers `[stage, history, state]`.

    Returns:
        A row of `COLUMNS` for each of at most `MOST_KEPT` differences, the costliest first. States and
        actions
        are numbers. Under a law with a memory, a row covers all the histories in which those actions
        are taken.
    """
    model = scenario.model
    law = scenario.law
    optimal = exact.optimal_values(scenario)
    own = Context.remembering(policy.shape[1], law.size)
    joint = Context(memory=max(own.memory, law.context.memory))
    next_history = joint.next_history(law.size)
    in_policy, in_law = (np.array(each.recent(joint.memory, law.size)) for each in (own, law.context))
    chances = law.table.reshape(-1, law.size)

    def q_values(
        stage: int, history: np.ndarray, state: np.ndarray, action: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        after, rewards = model.tables.outcomes(state, action)
        weights = chances[law.context.index(model, stage, in_law[history], action)]
        returns = rewards + optimal[stage + 1, in_law[next_history[history]], after]
        return np.where(weights > 0, weights * returns, 0).sum(axis=-1), weights, after

    places = np.array([model.start])  # history * states + state
    probability: np.ndarray = np.ones(1)
    found = []
    for stage in range(model.horizon):
        history, state = np.divmod(places, model.n_states)
        action = policy[stage, in_policy[history], state]
        value, weights, after = q_values(stage, history, state, action)
        gap = optimal[stage, in_law[history], state] - value
        cost = np.where(gap > TIE * np.abs(value), gap * probability, 0)
        found.append(
            np.column_stack([0 * state + stage, history, state, action, probability, cost])[cost > 0]
        )
        arrivals = (next_history[history] * model.n_states + after)[weights > 0]
        places, merged = np.unique(arrivals, return_inverse=True)
        probability = np.bincount(merged, (weights * probability[:, None])[weights > 0])
    rows = np.vstack(found)
    totals: dict[tuple[int, ...], np.ndarray] = {}
    for row in rows[np.argsort(-rows[:, -1], kind="stable")[: MOST_KEPT * len(in_law)]]:
        stage, history, state, action = row[:4].astype(int)
        allowed = np.flatnonzero(model.allowed[state])
        best = allowed[q_values(stage, 0 * allowed + history, 0 * allowed + state, allowed)[0].argmax()]
        key = stage, state, action, best
        totals[key] = totals.get(key, 0) + row[4:]  # type: ignore[index]
    table = np.array([[*key, *sums] for key, sums in totals.items()]).reshape(-1, len(COLUMNS))
    return table[np.argsort(-table[:, -1], kind="stable")[:MOST_KEPT]]
