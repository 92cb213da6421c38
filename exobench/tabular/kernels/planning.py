"""Backward induction on the reduced model, with or without a bonus, for a batch of seeds."""

from typing import Any

import numpy as np

from exobench.compiling import compiled, inlined
from exobench.tabular.graph import Graph
from exobench.tabular.kernels import LANES, TIE, TILE
from exobench.tabular.kernels.lanes import fma, get, get_tile, if_less, lane, larger, put, splat, sqrt


@inlined
def _project(basis: np.ndarray, psi: np.ndarray, reduced: np.ndarray) -> None:
    for i in range(basis.shape[0]):
        total = get_tile(psi, (0, 0)) * basis[i, 0]
        for x in range(1, basis.shape[1]):
            total = fma(get_tile(psi, (x, 0)), basis[i, x], total)
        put(reduced, (i, 0), total)


@inlined
def _mean(theta: np.ndarray, block: int, context: int, psi: np.ndarray) -> Any:
    total = get_tile(psi, (0, 0)) * get(theta, (block, context, 0))
    for i in range(1, theta.shape[2]):
        total = fma(get_tile(psi, (i, 0)), get(theta, (block, context, i)), total)
    return total


@inlined
def _width(factor: np.ndarray, block: int, context: int, psi: np.ndarray, n: int) -> Any:
    """|psi| in the norm of U D U^T; see `regression` for the layout."""
    f = get_tile(psi, (0, 0))
    total = f * get(factor, (block, context, 0)) * f
    column = 1
    for j in range(1, n):
        f = get_tile(psi, (j, 0))
        for i in range(j):
            f = fma(get_tile(psi, (i, 0)), get(factor, (block, context, column + i)), f)
        total = fma(f * get(factor, (block, context, column + j)), f, total)
        column += j + 1
    return sqrt(total)


@compiled
def backward_pass(
    graph: Graph,
    basis: np.ndarray,  # [n, x]; not applied where n = d
    theta: np.ndarray,  # [block, context, n, lane]
    factor: np.ndarray,  # [block, context, n (n + 1) / 2, lane]; not read where radius is 0
    radius: float,
    values: np.ndarray,  # out: [block, node, lane]
    actions: np.ndarray,  # out: [seed, node]
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Q = theta . psi + radius |psi|, where psi[x] = reward + V[next node]; V = max Q, clipped."""
    q, psi, reduced = scratch
    n, exogenous = basis.shape
    features = reduced if n < exogenous else psi
    node_at, step, earned = graph.node_of.reshape(-1), graph.step, graph.earned
    row_of, row_context = graph.row_of, graph.row_context
    row_place, row_kind, row_paid = graph.row_place, graph.row_kind, graph.row_paid
    forbidden = len(q) - 1  # a place that holds minus infinity
    horizon = len(graph.row_bounds) - 1
    for block in range(len(values)):
        for stage in range(horizon - 1, -1, -1):
            base, end = graph.row_bounds[stage + 1], graph.row_bounds[stage]
            first = base
            while first < end:
                context, count = row_context[np.uint64(first)], 0
                for row in range(np.uint64(first), np.uint64(min(first + TILE, end))):
                    if row_context[row] != context:
                        break
                    place, kind, paid = row_place[row], row_kind[row], row_paid[row]
                    for x in range(exogenous):
                        after = np.uint32(node_at[np.uint64(place + step[kind, x])])
                        put(psi, (x, count), get(values, (block, after)) + (paid + earned[kind, x]))
                    count += 1
                if n < exogenous:
                    _project(basis, psi, reduced)
                tile = _mean(theta, block, context, features)
                if radius > 0:
                    tile = fma(_width(factor, block, context, features, n), radius, tile)
                # Rows past `count` are stale, and the next tile overwrites them.
                put(q, (first - base,), tile)
                first += count

            for node in range(graph.node_bounds[stage + 1], graph.node_bounds[stage]):
                rows = row_of[node]
                best = get(q, (min(rows[0] - base, forbidden),))
                for action in range(1, len(rows)):
                    best = larger(best, get(q, (min(rows[action] - base, forbidden),)))
                good_enough = best - TIE * larger(best, 1.0)
                choice = splat(0.0)
                for action in range(len(rows) - 1, -1, -1):
                    choice = if_less(
                        get(q, (min(rows[action] - base, forbidden),)), good_enough, choice, action
                    )
                stages_left = horizon - stage
                put(values, (block, node), larger(if_less(stages_left, best, stages_left, best), 0.0))
                for seed in range(block * LANES, min((block + 1) * LANES, len(actions))):
                    actions[seed, node] = lane(choice, seed % LANES)
