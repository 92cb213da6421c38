"""Value-targeted ridge regression for a batch of seeds.

The inverse Gram matrix is kept as U D U^T, with U unit upper triangular, packed by columns with D on
the diagonal. Bierman's update keeps it positive definite in n^2 steps, with no inversion.
"""

from typing import Any

import numpy as np

from exobench.compiling import compiled, inlined
from exobench.tabular.graph import Graph
from exobench.tabular.kernels import LANES
from exobench.tabular.kernels.lanes import fma, get, if_less, lane, larger, put, splat, sqrt

NEGLIGIBLE = 1e-30  # smaller powers are flushed to zero: they change nothing, and denormals are slow


@compiled
def moments(
    graph: Graph,
    basis: np.ndarray,
    values: np.ndarray,  # [block, node, lane]
    nodes: np.ndarray,  # [seed, stage + 1]
    actions: np.ndarray,  # [seed, stage]
    rewards: np.ndarray,  # [seed, stage]
    unit: float,
    phi: np.ndarray,  # out: [level, block, stage, n, lane]
    target: np.ndarray,  # out: [level, block, stage, lane]
    contexts: np.ndarray,  # out: [block, stage, lane]
) -> None:
    """phi = (psi / unit) ** 2**level, then projected; target = ((reward + V(s')) / unit) ** 2**level."""
    n, exogenous = basis.shape
    node_at = graph.node_of.reshape(-1)
    power = np.zeros((exogenous + 1, LANES))  # psi, then the target
    for block in range(phi.shape[1]):
        for stage in range(phi.shape[2]):
            for slot in range(LANES):
                seed = min(block * LANES + slot, len(nodes) - 1)  # spare lanes repeat the last seed
                own = seed % LANES
                row = graph.row_of[nodes[seed, stage], actions[seed, stage]]
                contexts[block, stage, slot] = graph.row_context[row]
                place, kind, paid = graph.row_place[row], graph.row_kind[row], graph.row_paid[row]
                for x in range(exogenous):
                    after = node_at[place + graph.step[kind, x]]
                    power[x, slot] = (paid + graph.earned[kind, x]) + values[block, after, own]
                power[exogenous, slot] = rewards[seed, stage] + values[block, nodes[seed, stage + 1], own]
            for x in range(exogenous + 1):
                put(power, (x,), get(power, (x,)) / unit)

            for level in range(len(phi)):
                put(target, (level, block, stage), get(power, (exogenous,)))
                for i in range(n):
                    entry = get(power, (i,))
                    if n < exogenous:
                        entry = splat(0.0)
                        for x in range(exogenous):
                            entry = fma(get(power, (x,)), basis[i, x], entry)
                    put(phi, (level, block, stage, i), entry)
                for x in range(exogenous + 1):
                    square = get(power, (x,)) * get(power, (x,))
                    put(power, (x,), if_less(square, NEGLIGIBLE, 0.0, square))


@inlined
def _select(phi: np.ndarray, contexts: np.ndarray, step: Any, slot: int, own: np.ndarray) -> bool:
    """Copy into `own` the features of the lanes that share `slot`'s context, and zeros for the others.

    A zero feature changes nothing, so lanes in different contexts can take turns. False where there
    is nothing to do: an earlier slot had this context, or every feature is zero.
    """
    level, block, stage = step
    context = contexts[block, stage, slot]
    for earlier in range(slot):
        if contexts[block, stage, earlier] == context:
            return False
    offset = get(contexts, (block, stage)) - context
    size = splat(0.0)
    for i in range(len(own)):
        entry = if_less(offset * offset, 0.5, get(phi, (level, block, stage, i)), 0.0)
        put(own, (i,), entry)
        size = fma(entry, entry, size)
    total = 0.0
    for other in range(LANES):
        total += lane(size, other)
    return total != 0


@inlined
def _measure(theta: np.ndarray, factor: np.ndarray, estimator: Any, phi: np.ndarray, f: np.ndarray) -> Any:
    """theta . phi and |phi|^2, leaving U^T phi in `f`."""
    level, block, context = estimator
    mean, square, column = splat(0.0), splat(0.0), 0
    for j in range(len(phi)):
        entry = get(phi, (j,))
        mean = fma(entry, get(theta, (level, block, context, j)), mean)
        for i in range(j):
            entry = fma(get(phi, (i,)), get(factor, (level, block, context, column + i)), entry)
        put(f, (j,), entry)
        square = fma(entry * get(factor, (level, block, context, column + j)), entry, square)
        column += j + 1
    return mean, square


@compiled
def query(
    theta: np.ndarray,  # [level, block, context, n, lane]
    factor: np.ndarray,  # [level, block, context, n (n + 1) / 2, lane]
    phi: np.ndarray,
    contexts: np.ndarray,
    scratch: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """theta . phi and |phi| in the inverse Gram norm, each [level, block, stage, lane]."""
    levels, blocks, stages = phi.shape[:3]
    means, widths = np.zeros((levels, blocks, stages, LANES)), np.zeros((levels, blocks, stages, LANES))
    own, f = scratch[0], scratch[1]
    for step in np.ndindex(levels, blocks, stages):
        level, block, stage = step
        for slot in range(LANES):
            if _select(phi, contexts, step, slot, own):
                mean, square = _measure(
                    theta, factor, (level, block, int(contexts[block, stage, slot])), own, f
                )
                put(means, step, get(means, step) + mean)
                put(widths, step, get(widths, step) + sqrt(square))
    return means, widths


@compiled
def update(
    theta: np.ndarray,
    factor: np.ndarray,
    phi: np.ndarray,
    target: np.ndarray,
    contexts: np.ndarray,
    variance: np.ndarray,  # [level, block, stage, lane]
    width_weight: float,
    scratch: np.ndarray,
) -> None:
    """Stage by stage: W += phi phi^T / sigma^2, with sigma^2 = max(variance, width_weight |phi|_{W^-1})."""
    own, f, gain = scratch[0], scratch[1], scratch[2]
    for step in np.ndindex(phi.shape[:3]):
        level, block, stage = step
        for slot in range(LANES):
            if not _select(phi, contexts, step, slot, own):
                continue
            context = int(contexts[block, stage, slot])
            mean, square = _measure(theta, factor, (level, block, context), own, f)
            total = larger(get(variance, step), width_weight * sqrt(square))
            column = 0
            for j in range(len(own)):
                diagonal = get(factor, (level, block, context, column + j))
                scaled = diagonal * get(f, (j,))
                pull = (0.0 - get(f, (j,))) / total
                grown = fma(scaled, get(f, (j,)), total)
                put(factor, (level, block, context, column + j), diagonal * (total / grown))
                for i in range(j):
                    entry = get(factor, (level, block, context, column + i))
                    put(factor, (level, block, context, column + i), fma(get(gain, (i,)), pull, entry))
                    put(gain, (i,), fma(entry, scaled, get(gain, (i,))))
                put(gain, (j,), scaled)
                total = grown
                column += j + 1
            error = (get(target, step) - mean) / total
            for i in range(len(own)):
                at = (level, block, context, i)
                put(theta, at, fma(get(gain, (i,)), error, get(theta, at)))
