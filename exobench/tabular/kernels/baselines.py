"""The loops of the baseline learners: planning on an MDP estimated from counts, and replaying paths of x.

Here a *pair* is the number of a (context, state, action). A distribution of the next state is stored
sparsely, in the three arrays of `learners.shared.tabular.Transitions`: a pair has filled `used[pair]` slots,
and each slot holds one of `next_states[pair, slot]` with its count or weight.
"""

import numpy as np

from exobench.compiling import compiled
from exobench.tabular.graph import NO_ROW, Graph
from exobench.tabular.kernels import TIE


@compiled
def count_transitions(
    pairs: np.ndarray, states: np.ndarray, used: np.ndarray, next_states: np.ndarray, counts: np.ndarray
) -> None:
    """Add one episode of each seed to its transition counts.

    Args:
        pairs: `[seed, stage]`: the pair of each step.
        states: `[seed, stage + 1]`: the states that were visited.
        used: `[seed, pair]`, updated in place.
        next_states, counts: `[seed, pair, slot]`, updated in place.
    """
    for seed, stage in np.ndindex(pairs.shape):
        pair = pairs[seed, stage]
        next_state = states[seed, stage + 1]
        slot = 0
        while slot < used[seed, pair] and next_states[seed, pair, slot] != next_state:
            slot += 1
        used[seed, pair] = max(used[seed, pair], slot + 1)
        next_states[seed, pair, slot] = next_state
        counts[seed, pair, slot] += 1


@compiled
def draw_transitions(
    rng: np.random.Generator,
    n_states: int,
    seen: np.ndarray,
    seen_states: np.ndarray,
    counts: np.ndarray,
    used: np.ndarray,
    next_states: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Draw each pair's transitions from Dirichlet(counts + 1 / S), in time that does not grow with S.

    Each next state that was seen gets the weight Gamma(count). The prior gets Gamma(1) in all, and shares it
    out by stick-breaking: the stick is broken at uniform points, and each piece goes to a uniformly drawn
    state. The last of n pieces takes all that is left. That keeps the mean, and multiplies the variance by
    at most 1 + 3^(1 - n).

    Args:
        rng: The seed's random generator.
        n_states: The number of states, S.
        seen, seen_states, counts: The transitions that one seed has counted.
        used, next_states, weights: Output: the drawn transitions, not normalised. They have n more slots
            than `counts`, for the prior's pieces.
    """
    n_pieces = weights.shape[1] - counts.shape[1]
    for pair in range(len(used)):
        stick = rng.standard_exponential() if seen[pair] else 1.0
        for slot in range(n_pieces):
            point = rng.random() * n_states  # its whole part and its fraction are independent
            state = int(point)
            piece = stick * (point - state) if slot < n_pieces - 1 else stick
            next_states[pair, slot] = state
            weights[pair, slot] = piece
            stick -= piece
        for slot in range(seen[pair]):
            next_states[pair, n_pieces + slot] = seen_states[pair, slot]
            weights[pair, n_pieces + slot] = rng.standard_gamma(counts[pair, slot])
        used[pair] = n_pieces + seen[pair]


@compiled
def plan_on_pairs(
    rewards: np.ndarray,
    used: np.ndarray,
    next_states: np.ndarray,
    weights: np.ndarray,
    order: np.ndarray,
    n_allowed: np.ndarray,
    terminal: np.ndarray,
    clip: bool,
    actions: np.ndarray,
) -> None:
    """Solve one seed's estimated MDP by backward induction.

    Args:
        rewards: `[pair]`. An infinite one marks an untried action, which is taken whatever its transitions.
        used, next_states, weights: The transitions, whose weights need not sum to 1.
        order: `[state, rank]`: each state's actions, the allowed ones first. The earlier one wins a tie.
        n_allowed: `[state]`: how many actions are allowed.
        terminal: `[state]`: the values after the last stage.
        clip: Whether to limit each value to the number of stages that are left.
        actions: Output, `[stage + 1, state]`: the greedy policy. The last row is not written.
    """
    horizon = len(actions) - 1
    n_states, n_actions = order.shape
    n_contexts = len(rewards) // order.size  # 1, or one for each stage
    next_values = terminal.copy()
    values = np.empty(n_states)
    untried = np.empty(n_states, np.int32)  # each state's first untried action, or -1
    q = np.empty(n_actions)
    for stage in range(horizon - 1, -1, -1):
        first_pair = min(stage, n_contexts - 1) * order.size
        if n_contexts > 1 or stage == horizon - 1:
            for state in range(n_states):
                untried[state] = -1
                for rank in range(n_allowed[state]):
                    if rewards[first_pair + state * n_actions + order[state, rank]] == np.inf:
                        untried[state] = order[state, rank]
                        break
        for state in range(n_states):
            best = np.inf
            choice = untried[state]
            if choice < 0:
                for action in range(n_actions):
                    pair = np.uint64(first_pair + state * n_actions + action)
                    weighted_sum = 0.0
                    total_weight = 0.0
                    for slot in range(used[pair]):
                        weighted_sum += weights[pair, slot] * next_values[next_states[pair, slot]]
                        total_weight += weights[pair, slot]
                    q[action] = rewards[pair] + weighted_sum / total_weight
                best = -np.inf
                for rank in range(n_allowed[state]):
                    action = order[state, rank]
                    is_better = q[action] > best + TIE
                    best = q[action] if is_better else best
                    choice = np.int32(action) if is_better else choice
            values[state] = min(best, horizon - stage) if clip else best
            actions[stage, state] = choice
        for state in range(n_states):
            next_values[state] = values[state]


@compiled
def replay(
    graph: Graph, exogenous: np.ndarray, rate: float, foresight: bool, q: np.ndarray, actions: np.ndarray
) -> None:
    """Replay each seed's path of x from every node and action, moving Q towards the target reward + V.

    Args:
        graph: The reduced model.
        exogenous: `[seed, stage]`: the values of x in the last episode.
        rate: The step size, from 0 to 1.
        foresight: If true, V is the largest target, which is the best return in hindsight on this path.
            If false, V is the largest Q, as in Q-learning.
        q: `[seed, row]`, updated in place.
        actions: Output, `[seed, node]`: the lowest action with the largest Q.
    """
    node_at = graph.node_of.reshape(-1)
    row_of = graph.row_of
    row_paid = graph.row_paid
    row_place = graph.row_place
    row_kind = graph.row_kind
    step = graph.step
    earned = graph.earned
    values = np.empty(len(row_of))
    targets = np.empty(q.shape[1])
    for node, value in enumerate(graph.end_values):
        values[node] = value
    for seed in range(len(q)):
        for stage in range(exogenous.shape[1] - 1, -1, -1):
            x = np.uint64(exogenous[seed, stage])
            for row in range(np.uint64(graph.row_bounds[stage + 1]), np.uint64(graph.row_bounds[stage])):
                next_node = np.uint32(node_at[np.uint64(row_place[row] + step[row_kind[row], x])])
                targets[row] = row_paid[row] + earned[row_kind[row], x] + values[next_node]
                q[seed, row] += rate * (targets[row] - q[seed, row])
            for node in range(graph.node_bounds[stage + 1], graph.node_bounds[stage]):
                best_q = -np.inf
                best_target = -np.inf
                for row in row_of[node]:
                    if row != NO_ROW:
                        best_q = max(best_q, q[seed, row])
                        best_target = max(best_target, targets[row])
                values[node] = best_target if foresight else best_q
                for action, row in enumerate(row_of[node]):
                    if row != NO_ROW and q[seed, row] >= best_q - TIE * max(best_q, 1.0):
                        actions[seed, node] = action
                        break
