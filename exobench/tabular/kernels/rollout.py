"""The kernels that are given the true law: one plays a policy, and the other computes its exact value."""

import numpy as np

from exobench.compiling import compiled
from exobench.tabular.graph import NO_ROW, Graph


@compiled
def play(
    graph: Graph,
    offset: np.ndarray,
    kind: np.ndarray,
    shift: np.ndarray,
    start: int,
    cumulative: np.ndarray,
    next_history: np.ndarray,
    policy: np.ndarray,
    uniforms: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Play one episode for each seed.

    Args:
        graph: The learner's reduced model, with the rewards that it is to be shown.
        offset, kind, shift: The model's `Tables`. They track the state, since a node may merge several.
        start: The starting state.
        cumulative: `[stage, history, action, x]`: the distribution function of the true law. The axes of the
            stage and the action may have length 1.
        next_history: `[history, x]`, for the law's histories, which may differ from the graph's.
        policy: The actions `[seed, node]`.
        uniforms: `[seed, stage]`: the random numbers in [0, 1) from which x is drawn.

    Returns:
        The states and the nodes, each `[seed, stage + 1]`, and the actions, rewards and values of x, each
        `[seed, stage]`.
    """
    seeds, horizon = uniforms.shape
    states = np.empty((seeds, horizon + 1), np.int64)
    nodes = np.empty((seeds, horizon + 1), np.int64)
    actions = np.empty((seeds, horizon), np.int64)
    draws = np.empty((seeds, horizon), np.int64)
    rewards = np.empty((seeds, horizon))
    node_at = graph.node_of.reshape(-1)
    for seed in range(seeds):
        state = start
        node = policy.shape[1] - 1  # the last node is the start
        history = 0
        for stage in range(horizon):
            action = policy[seed, node]
            if kind[state, action] < 0:
                raise ValueError("the policy took a forbidden action")
            law_stage = min(stage, len(cumulative) - 1)
            law_action = min(action, cumulative.shape[2] - 1)
            x = 0
            for candidate in range(cumulative.shape[3]):
                x += cumulative[law_stage, history, law_action, candidate] <= uniforms[seed, stage]
            states[seed, stage] = state
            nodes[seed, stage] = node
            actions[seed, stage] = action
            draws[seed, stage] = x
            row = graph.row_of[node, action]
            rewards[seed, stage] = graph.row_paid[row] + graph.earned[graph.row_kind[row], x]
            state = offset[state, action] + shift[kind[state, action], x]
            node = node_at[graph.row_place[row] + graph.step[graph.row_kind[row], x]]
            history = next_history[history, x]
        states[seed, horizon] = state
        nodes[seed, horizon] = node
    return states, nodes, actions, rewards, draws


@compiled
def evaluate(
    graph: Graph,
    mean_earned: np.ndarray,
    law: np.ndarray,
    next_history: np.ndarray,
    policy: np.ndarray,
    previous: np.ndarray,
    result: np.ndarray,
) -> None:
    """Compute the exact expected return of each seed's policy, unless it is the same as at the last call.

    The probability of each (history, node) is carried forward from the start, so nodes that the policy
    never reaches take no time.

    Args:
        graph: The learner's reduced model, with the true rewards.
        mean_earned: `[stage, history, action, kind]`: the mean of `graph.earned` under the law.
        law: The true probabilities `[stage, history, action, x]`. The axes of the stage and the action may
            have length 1.
        next_history: `[history, x]`, for the law's histories.
        policy: The actions `[seed, node]`, or their probabilities `[seed, node, action]`.
        previous: `[seed, node]`: the actions that `result` was computed for. It is updated in place.
        result: `[seed]`: the expected returns. It is updated in place.
    """
    n_histories, n_exogenous = next_history.shape
    node_at = graph.node_of.reshape(-1)
    step = graph.step
    row_of = graph.row_of
    row_place = graph.row_place
    row_kind = graph.row_kind
    row_paid = graph.row_paid
    bounds = graph.node_bounds.astype(np.uint64)
    end_values = graph.end_values
    horizon = len(bounds) - 1
    moving_stages = horizon if end_values.any() else horizon - 1  # those whose next node matters
    mass = np.empty((n_histories, policy.shape[1]))  # [history, node]: the probability of a visit
    for seed in range(len(policy)):
        if policy.ndim == 2:
            changed = False
            for node in range(policy.shape[1]):
                changed |= policy[seed, node] != previous[seed, node]
                previous[seed, node] = policy[seed, node]
            if not changed:
                continue
        else:
            previous[seed, 0] = -1  # no actions match this, so the result is not reused
        total = 0.0
        mass[:] = 0.0
        mass[0, -1] = 1.0  # the last node is the start
        for stage in range(horizon):
            law_stage = min(stage, len(law) - 1)
            for history in range(n_histories):
                for node in range(bounds[stage + 1], bounds[stage]):
                    if mass[history, node] == 0:
                        continue
                    for choice in range(1 if policy.ndim == 2 else row_of.shape[1]):
                        if policy.ndim == 2:
                            action = np.uint32(policy[seed, node])
                            weight = mass[history, node]
                        else:
                            action = np.uint32(choice)
                            weight = mass[history, node] * policy[seed, node, choice]
                            if weight == 0:
                                continue
                        row = row_of[node, action]
                        law_action = min(action, np.uint32(law.shape[2] - 1))
                        if row == NO_ROW:
                            raise ValueError("the policy took a forbidden action")
                        place = row_place[row]
                        kind = row_kind[row]
                        total += weight * (row_paid[row] + mean_earned[law_stage, history, law_action, kind])
                        for x in range(n_exogenous if stage < moving_stages else 0):
                            history_after = np.uint32(next_history[history, x] if n_histories > 1 else 0)
                            next_node = np.uint32(node_at[np.uint64(place + step[kind, x])])
                            mass[history_after, next_node] += weight * law[law_stage, history, law_action, x]
        for history in range(n_histories):
            for end in range(len(end_values)):
                total += mass[history, end] * end_values[end]
        result[seed] = total
