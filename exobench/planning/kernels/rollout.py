"""The two kernels that hold the true law: playing a policy, and finding its exact value."""

import numpy as np

from exobench.planning.graph import Graph
from exobench.planning.kernels.lanes import compiled


@compiled
def play(
    graph: Graph,
    next_state: np.ndarray,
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
    rewards = np.empty((seeds, horizon))
    for seed in range(seeds):
        state, known, history = start, 0, 0
        for stage in range(horizon):
            node = graph.node_of[stage, known, state]
            action = policy[seed, node]
            law_stage, law_action = min(stage, len(cumulative) - 1), min(action, cumulative.shape[2] - 1)
            x = 0
            for candidate in range(cumulative.shape[3]):
                x += cumulative[law_stage, history, law_action, candidate] <= uniforms[seed, stage]
            states[seed, stage], nodes[seed, stage] = state, node
            actions[seed, stage], draws[seed, stage] = action, x
            rewards[seed, stage] = graph.reward[graph.row_of[node, action], x]
            state = next_state[state, action, x]
            known, history = graph.next_history[known, x], next_history[history, x]
        states[seed, horizon], nodes[seed, horizon] = state, 0
    return states, nodes, actions, rewards, draws


@compiled
def evaluate(
    graph: Graph,
    mean_reward: np.ndarray,  # [history, action, row] under the true law, in true units
    law: np.ndarray,  # [stage, history, action, x]; stage and action may have length 1
    next_history: np.ndarray,
    policy: np.ndarray,  # [seed, node]
    previous: np.ndarray,  # in and out: the policies that `result` belongs to
    result: np.ndarray,  # in and out: [seed]
) -> None:
    """The expected return of each policy that has changed, on the joint chain of nodes and histories.

    Probability is carried forward from the start, so nodes that the policy never reaches cost nothing.
    """
    histories, exogenous = next_history.shape
    next_node, row_of, bounds = graph.next_node, graph.row_of, graph.node_bounds.astype(np.uint64)
    mass = np.empty((histories, policy.shape[1]))
    for seed in range(len(policy)):
        changed = False
        for node in range(policy.shape[1]):
            changed |= policy[seed, node] != previous[seed, node]
        if not changed:
            continue
        for node in range(policy.shape[1]):
            previous[seed, node] = policy[seed, node]
        mass[:], total = 0.0, 0.0
        mass[0, -1] = 1.0
        for stage in range(len(bounds) - 1):
            law_stage = min(stage, len(law) - 1)
            for history in range(histories):
                for node in range(bounds[stage + 1], bounds[stage]):
                    here = mass[history, node]
                    if here == 0:
                        continue
                    action = np.uint32(policy[seed, node])
                    row, law_action = row_of[node, action], min(action, np.uint32(law.shape[2] - 1))
                    total += here * mean_reward[history, law_action, row]
                    for x in range(exogenous if stage < len(bounds) - 2 else 0):
                        after = np.uint32(next_history[history, x] if histories > 1 else 0)
                        mass[after, next_node[row, x]] += here * law[law_stage, history, law_action, x]
        result[seed] = total
