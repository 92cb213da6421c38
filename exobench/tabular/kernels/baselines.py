"""The baselines' loops: an MDP that is estimated pair by pair, and Q-values that replay x."""

import numpy as np

from exobench.compiling import compiled
from exobench.tabular.graph import NO_ROW, Graph
from exobench.tabular.kernels import TIE


@compiled
def count_transitions(
    pairs: np.ndarray,  # [seed, stage]
    states: np.ndarray,  # [seed, stage + 1]
    used: np.ndarray,  # in and out: these three are the `Transitions` of all seeds
    next_states: np.ndarray,
    counts: np.ndarray,
) -> None:
    for seed, stage in np.ndindex(pairs.shape):
        pair, after, slot = pairs[seed, stage], states[seed, stage + 1], 0
        while slot < used[seed, pair] and next_states[seed, pair, slot] != after:
            slot += 1
        used[seed, pair] = max(used[seed, pair], slot + 1)
        next_states[seed, pair, slot] = after
        counts[seed, pair, slot] += 1


@compiled
def draw_transitions(
    rng: np.random.Generator,
    n_states: int,
    seen: np.ndarray,  # these three are the `Transitions` that were counted
    seen_states: np.ndarray,
    counts: np.ndarray,
    used: np.ndarray,  # out: these three are the draw, with a few slots more
    next_states: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Dirichlet(counts + 1 / S) for each pair, in time that does not grow with S.

    Each state seen weighs Gamma(count). The prior weighs Gamma(1), and is a stick broken at uniform
    points, whose pieces go to uniform states. The last of n pieces takes all the rest, which keeps the
    mean, and multiplies the variance by at most 1 + 3^(1 - n).
    """
    pieces = weights.shape[1] - counts.shape[1]
    for pair in range(len(used)):
        rest = rng.standard_exponential() if seen[pair] else 1.0
        for slot in range(pieces):
            point = rng.random() * n_states  # its whole part and its fraction are independent
            state = int(point)
            piece = rest * (point - state) if slot < pieces - 1 else rest
            next_states[pair, slot], weights[pair, slot] = state, piece
            rest -= piece
        for slot in range(seen[pair]):
            next_states[pair, pieces + slot] = seen_states[pair, slot]
            weights[pair, pieces + slot] = rng.standard_gamma(counts[pair, slot])
        used[pair] = pieces + seen[pair]


@compiled
def plan_on_pairs(
    rewards: np.ndarray,  # [pair]; an infinite one needs no transitions
    used: np.ndarray,  # these three are `Transitions`
    next_states: np.ndarray,
    weights: np.ndarray,
    order: np.ndarray,  # [state, rank] -> action; the first wins a tie
    n_allowed: np.ndarray,  # [state]: the ranks that are allowed
    terminal: np.ndarray,
    clip: bool,
    actions: np.ndarray,  # out: [stage + 1, state]
) -> None:
    horizon, (n_states, n_actions) = len(actions) - 1, order.shape
    contexts, later, values = len(rewards) // order.size, terminal.copy(), np.empty(n_states)
    untried, q = np.empty(n_states, np.int32), np.empty(n_actions)
    for stage in range(horizon - 1, -1, -1):
        first = min(stage, contexts - 1) * order.size
        if contexts > 1 or stage == horizon - 1:
            for state in range(n_states):
                untried[state] = -1
                for rank in range(n_allowed[state]):
                    if rewards[first + state * n_actions + order[state, rank]] == np.inf:
                        untried[state] = order[state, rank]
                        break
        for state in range(n_states):
            best, choice = np.inf, untried[state]
            if choice < 0:
                for action in range(n_actions):
                    pair, total, weight = np.uint64(first + state * n_actions + action), 0.0, 0.0
                    for slot in range(used[pair]):
                        total += weights[pair, slot] * later[next_states[pair, slot]]
                        weight += weights[pair, slot]
                    q[action] = rewards[pair] + total / weight
                best = -np.inf
                for rank in range(n_allowed[state]):
                    action = order[state, rank]
                    better = q[action] > best + TIE
                    best, choice = q[action] if better else best, np.int32(action) if better else choice
            values[state], actions[stage, state] = min(best, horizon - stage) if clip else best, choice
        for state in range(n_states):
            later[state] = values[state]


@compiled
def replay(
    graph: Graph,
    exogenous: np.ndarray,  # [seed, stage]
    rate: float,
    foresight: bool,
    q: np.ndarray,  # in and out: [seed, row]
    actions: np.ndarray,  # out: [seed, node]
) -> None:
    """Q moves towards a target of reward + V. V is the largest Q, or with `foresight` the largest target."""
    node_at, row_of, step, earned = graph.node_of.reshape(-1), graph.row_of, graph.step, graph.earned
    row_paid, row_place, row_kind = graph.row_paid, graph.row_place, graph.row_kind
    values, targets = np.empty(len(row_of)), np.empty(q.shape[1])
    for node, value in enumerate(graph.end_values):
        values[node] = value
    for seed in range(len(q)):
        for stage in range(exogenous.shape[1] - 1, -1, -1):
            x = np.uint64(exogenous[seed, stage])
            for row in range(np.uint64(graph.row_bounds[stage + 1]), np.uint64(graph.row_bounds[stage])):
                after = np.uint32(node_at[np.uint64(row_place[row] + step[row_kind[row], x])])
                targets[row] = row_paid[row] + earned[row_kind[row], x] + values[after]
                q[seed, row] += rate * (targets[row] - q[seed, row])
            for node in range(graph.node_bounds[stage + 1], graph.node_bounds[stage]):
                best, best_target = -np.inf, -np.inf
                for row in row_of[node]:
                    if row != NO_ROW:
                        best, best_target = max(best, q[seed, row]), max(best_target, targets[row])
                values[node] = best_target if foresight else best
                for action, row in enumerate(row_of[node]):
                    if row != NO_ROW and q[seed, row] >= best - TIE * max(best, 1.0):
                        actions[seed, node] = action
                        break
