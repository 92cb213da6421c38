"""The kernels that hold the true law: playing a policy, and finding its exact value."""

import numpy as np

from exobench.compiling import compiled
from exobench.tabular.graph import NO_ROW, Graph


@compiled
def play(
    graph: Graph,
    offset: np.ndarray,  # these three are the model's tables
    kind: np.ndarray,
    shift: np.ndarray,
    start: int,
    cumulative: np.ndarray,  # [stage, history, action, x]; stage and action may have length 1
    next_history: np.ndarray,  # the law's, which may be longer or shorter than the graph's
    policy: np.ndarray,  # [seed, node]
    uniforms: np.ndarray,  # [seed, stage]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """One episode of each seed: states, nodes, actions, rewards and x."""
    seeds, horizon = uniforms.shape
    states, nodes = np.empty((seeds, horizon + 1), np.int64), np.empty((seeds, horizon + 1), np.int64)
    actions, draws = np.empty((seeds, horizon), np.int64), np.empty((seeds, horizon), np.int64)
    rewards, node_at = np.empty((seeds, horizon)), graph.node_of.reshape(-1)
    for seed in range(seeds):
        state, node, history = start, policy.shape[1] - 1, 0
        for stage in range(horizon):
            action = policy[seed, node]
            if kind[state, action] < 0:
                raise ValueError("the policy took a forbidden action")
            law_stage, law_action = min(stage, len(cumulative) - 1), min(action, cumulative.shape[2] - 1)
            x = 0
            for candidate in range(cumulative.shape[3]):
                x += cumulative[law_stage, history, law_action, candidate] <= uniforms[seed, stage]
            states[seed, stage], nodes[seed, stage] = state, node
            actions[seed, stage], draws[seed, stage] = action, x
            row = graph.row_of[node, action]
            rewards[seed, stage] = graph.row_paid[row] + graph.earned[graph.row_kind[row], x]
            state = offset[state, action] + shift[kind[state, action], x]
            node = node_at[graph.row_place[row] + graph.step[graph.row_kind[row], x]]
            history = next_history[history, x]
        states[seed, horizon], nodes[seed, horizon] = state, node
    return states, nodes, actions, rewards, draws


@compiled
def evaluate(
    graph: Graph,  # with the true rewards
    mean_earned: np.ndarray,  # [stage, history, action, kind] under the true law
    law: np.ndarray,  # [stage, history, action, x]; stage and action may have length 1
    next_history: np.ndarray,
    policy: np.ndarray,  # [seed, node], or probabilities [seed, node, action]
    previous: np.ndarray,  # in and out: the actions that `result` belongs to
    result: np.ndarray,  # in and out: [seed]
) -> None:
    """The expected return of each policy that has changed, on the joint chain of nodes and histories.

    Probability is carried forward from the start, so nodes that the policy never reaches cost nothing.
    """
    histories, exogenous = next_history.shape
    node_at, step, row_of = graph.node_of.reshape(-1), graph.step, graph.row_of
    row_place, row_kind, row_paid = graph.row_place, graph.row_kind, graph.row_paid
    bounds, ends = graph.node_bounds.astype(np.uint64), graph.end_values
    moving = len(bounds) - 1 if ends.any() else len(bounds) - 2  # the stages whose next state matters
    mass = np.empty((histories, policy.shape[1]))
    for seed in range(len(policy)):
        if policy.ndim == 2:
            changed = False
            for node in range(policy.shape[1]):
                changed |= policy[seed, node] != previous[seed, node]
                previous[seed, node] = policy[seed, node]
            if not changed:
                continue
        else:
            previous[seed, 0] = -1
        mass[:], total = 0.0, 0.0
        mass[0, -1] = 1.0
        for stage in range(len(bounds) - 1):
            law_stage = min(stage, len(law) - 1)
            for history in range(histories):
                for node in range(bounds[stage + 1], bounds[stage]):
                    if mass[history, node] == 0:
                        continue
                    for choice in range(1 if policy.ndim == 2 else row_of.shape[1]):
                        if policy.ndim == 2:
                            action, here = np.uint32(policy[seed, node]), mass[history, node]
                        else:
                            action, here = np.uint32(choice), mass[history, node] * policy[seed, node, choice]
                            if here == 0:
                                continue
                        row, law_action = row_of[node, action], min(action, np.uint32(law.shape[2] - 1))
                        if row == NO_ROW:
                            raise ValueError("the policy took a forbidden action")
                        place, kind = row_place[row], row_kind[row]
                        total += here * (row_paid[row] + mean_earned[law_stage, history, law_action, kind])
                        for x in range(exogenous if stage < moving else 0):
                            later = np.uint32(next_history[history, x] if histories > 1 else 0)
                            after = np.uint32(node_at[np.uint64(place + step[kind, x])])
                            mass[later, after] += here * law[law_stage, history, law_action, x]
        for history in range(histories):
            for end in range(len(ends)):
                total += mass[history, end] * ends[end]
        result[seed] = total
