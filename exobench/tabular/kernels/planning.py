"""Backward induction on the reduced model for a batch of seeds, with or without an optimistic bonus.

For a row of the graph, psi[x] = reward + V(next node) is the return if x occurs. Its Q-value under a law
theta is theta . psi. The helpers work on a tile of rows at once, so their `psi` is `[x, row, lane]`.
"""

from typing import Any

import numpy as np

from exobench.compiling import compiled, inlined
from exobench.tabular.graph import Graph
from exobench.tabular.kernels import LANES, TIE, TILE
from exobench.tabular.kernels.simd import fill, fma, if_less, lane, load, load_tile, maximum, sqrt, store


@inlined
def _project(basis: np.ndarray, psi: np.ndarray, reduced: np.ndarray) -> None:
    """Set `reduced` to basis @ psi."""
    for i in range(basis.shape[0]):
        total = load_tile(psi, (0, 0)) * basis[i, 0]
        for x in range(1, basis.shape[1]):
            total = fma(load_tile(psi, (x, 0)), basis[i, x], total)
        store(reduced, (i, 0), total)


@inlined
def _mean(theta: np.ndarray, block: int, context: int, psi: np.ndarray) -> Any:
    """The estimated Q-value, theta . psi."""
    total = load_tile(psi, (0, 0)) * load(theta, (block, context, 0))
    for i in range(1, theta.shape[2]):
        total = fma(load_tile(psi, (i, 0)), load(theta, (block, context, i)), total)
    return total


@inlined
def _width(factor: np.ndarray, block: int, context: int, psi: np.ndarray, n: int) -> Any:
    """The confidence width sqrt(psi^T U D U^T psi). `regression` describes how `factor` holds U and D."""
    u_psi = load_tile(psi, (0, 0))
    total = u_psi * load(factor, (block, context, 0)) * u_psi
    column = 1
    for j in range(1, n):
        u_psi = load_tile(psi, (j, 0))
        for i in range(j):
            u_psi = fma(load_tile(psi, (i, 0)), load(factor, (block, context, column + i)), u_psi)
        total = fma(u_psi * load(factor, (block, context, column + j)), u_psi, total)
        column += j + 1
    return sqrt(total)


@compiled
def backward_pass(
    graph: Graph,
    basis: np.ndarray,
    theta: np.ndarray,
    factor: np.ndarray,
    radius: float,
    values: np.ndarray,
    actions: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Plan with Q = theta . psi + radius * width(psi), and V = max Q, clipped to [0, stages left].

    Args:
        graph: The reduced model, with rewards in [0, 1].
        basis: `[feature, x]`, with n features. psi is projected on it, unless it has as many rows as columns.
        theta: `[block, context, feature, lane]`: the estimated laws, in that basis.
        factor: `[block, context, n (n + 1) / 2, lane]`: the inverse Gram matrices, which give the widths.
        radius: The radius of the confidence set. At 0 the plan is greedy, and `factor` is not read.
        values: Output, `[block, node, lane]`. It must already hold the values of the end nodes.
        actions: Output, `[seed, node]`: the lowest action with the largest Q.
        scratch: Work space for Q `[row of a stage, lane]`, whose last row must hold minus infinity, for psi
            `[x, TILE, lane]`, and for its projection `[feature, TILE, lane]`.
    """
    q, psi, reduced = scratch
    n, n_exogenous = basis.shape
    features = reduced if n < n_exogenous else psi
    node_at = graph.node_of.reshape(-1)
    step = graph.step
    earned = graph.earned
    row_of = graph.row_of
    row_context = graph.row_context
    row_place = graph.row_place
    row_kind = graph.row_kind
    row_paid = graph.row_paid
    forbidden = len(q) - 1  # the row of `q` that stands for NO_ROW
    horizon = len(graph.row_bounds) - 1
    for block in range(len(values)):
        for stage in range(horizon - 1, -1, -1):
            # Compute Q for the stage's rows, in tiles of up to TILE rows that share a context.
            base = graph.row_bounds[stage + 1]
            end = graph.row_bounds[stage]
            first = base
            while first < end:
                context = row_context[np.uint64(first)]
                count = 0
                for row in range(np.uint64(first), np.uint64(min(first + TILE, end))):
                    if row_context[row] != context:
                        break
                    place = row_place[row]
                    kind = row_kind[row]
                    paid = row_paid[row]
                    for x in range(n_exogenous):
                        next_node = np.uint32(node_at[np.uint64(place + step[kind, x])])
                        store(psi, (x, count), load(values, (block, next_node)) + (paid + earned[kind, x]))
                    count += 1
                if n < n_exogenous:
                    _project(basis, psi, reduced)
                tile = _mean(theta, block, context, features)
                if radius > 0:
                    tile = fma(_width(factor, block, context, features, n), radius, tile)
                # Rows past `count` are stale, and the next tile overwrites them.
                store(q, (first - base,), tile)
                first += count

            # Take the largest Q at each of the stage's nodes.
            for node in range(graph.node_bounds[stage + 1], graph.node_bounds[stage]):
                rows = row_of[node]
                best = load(q, (min(rows[0] - base, forbidden),))
                for action in range(1, len(rows)):
                    best = maximum(best, load(q, (min(rows[action] - base, forbidden),)))
                good_enough = best - TIE * maximum(best, 1.0)
                choice = fill(0.0)
                for action in range(len(rows) - 1, -1, -1):
                    action_q = load(q, (min(rows[action] - base, forbidden),))
                    choice = if_less(action_q, good_enough, choice, action)
                stages_left = horizon - stage
                store(values, (block, node), maximum(if_less(stages_left, best, stages_left, best), 0.0))
                for seed in range(block * LANES, min((block + 1) * LANES, len(actions))):
                    actions[seed, node] = lane(choice, seed % LANES)
