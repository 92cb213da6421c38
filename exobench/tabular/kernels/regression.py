"""Value-targeted ridge regression for a batch of seeds.

For a step that was taken, psi[x] = reward + V(next node) is the return had x occurred, and the target is the
return that was seen. The target's mean is theta . psi, where theta is the law, so regression estimates it.
Level m regresses the 2^m-th powers, from which a learner estimates variances. Each seed has a regression for
every level and context, and the kernels share these arrays:

- `theta[level, block, context, feature, lane]` holds the estimates, with n features.
- `factor[level, block, context, n (n + 1) / 2, lane]` holds the inverse Gram matrix as U D U^T, where U is
  unit upper triangular. It is packed column by column, with D in place of the diagonal. Bierman's update
  keeps it positive definite in O(n^2) steps, with no inversion.
- `phi[level, block, stage, feature, lane]` and `target[level, block, stage, lane]` describe an episode.
- `contexts[block, stage, lane]` holds the context of each of its steps.
- `scratch[3, feature, lane]` is work space.
"""

from typing import Any

import numpy as np

from exobench.compiling import compiled, inlined
from exobench.tabular.graph import Graph
from exobench.tabular.kernels import LANES
from exobench.tabular.kernels.simd import fill, fma, if_less, lane, load, maximum, sqrt, store

NEGLIGIBLE = 1e-30  # smaller powers are flushed to zero: they change nothing, and denormals are slow


@compiled
def moments(
    graph: Graph,
    basis: np.ndarray,
    values: np.ndarray,
    nodes: np.ndarray,
    actions: np.ndarray,
    rewards: np.ndarray,
    unit: float,
    phi: np.ndarray,
    target: np.ndarray,
    contexts: np.ndarray,
) -> None:
    """Compute the features and targets of one episode of each seed, at every level.

    At level m, phi is (psi / unit)^(2^m) in the given basis, and the target is the same power of the return.

    Args:
        graph: The reduced model, with rewards in [0, 1].
        basis: `[feature, x]`. It is not applied if it has as many rows as columns.
        values: `[block, node, lane]`: V from the plan that was played.
        nodes: `[seed, stage + 1]`: the nodes that were visited.
        actions, rewards: `[seed, stage]`: what was done and earned.
        unit: The number by which returns are divided before their powers are taken.
        phi, target, contexts: Output. See the top of this file.
    """
    n, n_exogenous = basis.shape
    node_at = graph.node_of.reshape(-1)
    power = np.zeros((n_exogenous + 1, LANES))  # psi, then the target
    for block in range(phi.shape[1]):
        for stage in range(phi.shape[2]):
            for slot in range(LANES):
                seed = min(block * LANES + slot, len(nodes) - 1)  # spare lanes repeat the last seed
                seed_lane = seed % LANES
                row = graph.row_of[nodes[seed, stage], actions[seed, stage]]
                contexts[block, stage, slot] = graph.row_context[row]
                place = graph.row_place[row]
                kind = graph.row_kind[row]
                paid = graph.row_paid[row]
                for x in range(n_exogenous):
                    next_node = node_at[place + graph.step[kind, x]]
                    power[x, slot] = (paid + graph.earned[kind, x]) + values[block, next_node, seed_lane]
                next_value = values[block, nodes[seed, stage + 1], seed_lane]
                power[n_exogenous, slot] = rewards[seed, stage] + next_value
            for x in range(n_exogenous + 1):
                store(power, (x,), load(power, (x,)) / unit)

            for level in range(len(phi)):
                store(target, (level, block, stage), load(power, (n_exogenous,)))
                for i in range(n):
                    entry = load(power, (i,))
                    if n < n_exogenous:
                        entry = fill(0.0)
                        for x in range(n_exogenous):
                            entry = fma(load(power, (x,)), basis[i, x], entry)
                    store(phi, (level, block, stage, i), entry)
                for x in range(n_exogenous + 1):
                    square = load(power, (x,)) * load(power, (x,))
                    store(power, (x,), if_less(square, NEGLIGIBLE, 0.0, square))


@inlined
def _select_context(
    phi: np.ndarray, contexts: np.ndarray, step: Any, slot: int, features: np.ndarray
) -> bool:
    """Copy `phi[step]` into `features` for the lanes that share the context of lane `slot`. Zero the others.

    Seeds in one block may be in different contexts, and so need different regressions. A zero feature
    changes nothing, so the contexts can take turns.

    Returns:
        False if there is nothing to do: an earlier lane had this context, or every feature is zero.
    """
    level, block, stage = step
    context = contexts[block, stage, slot]
    for earlier in range(slot):
        if contexts[block, stage, earlier] == context:
            return False
    offset = load(contexts, (block, stage)) - context
    size = fill(0.0)
    for i in range(len(features)):
        entry = if_less(offset * offset, 0.5, load(phi, (level, block, stage, i)), 0.0)
        store(features, (i,), entry)
        size = fma(entry, entry, size)
    total = 0.0
    for other in range(LANES):
        total += lane(size, other)
    return total != 0


@inlined
def _predict(
    theta: np.ndarray, factor: np.ndarray, estimator: Any, phi: np.ndarray, u_phi: np.ndarray
) -> Any:
    """Return theta . phi and the squared width phi^T U D U^T phi, and set `u_phi` to U^T phi."""
    level, block, context = estimator
    mean = fill(0.0)
    square = fill(0.0)
    column = 0  # where column j starts in `factor`
    for j in range(len(phi)):
        entry = load(phi, (j,))
        mean = fma(entry, load(theta, (level, block, context, j)), mean)
        for i in range(j):
            entry = fma(load(phi, (i,)), load(factor, (level, block, context, column + i)), entry)
        store(u_phi, (j,), entry)
        square = fma(entry * load(factor, (level, block, context, column + j)), entry, square)
        column += j + 1
    return mean, square


@compiled
def query(
    theta: np.ndarray, factor: np.ndarray, phi: np.ndarray, contexts: np.ndarray, scratch: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Predict the targets of an episode, without learning from it.

    Args:
        theta, factor, phi, contexts, scratch: See the top of this file.

    Returns:
        The predictions theta . phi, and their widths, which are the norms of phi in the inverse Gram matrix.
        Each is `[level, block, stage, lane]`.
    """
    levels, blocks, stages = phi.shape[:3]
    means = np.zeros((levels, blocks, stages, LANES))
    widths = np.zeros((levels, blocks, stages, LANES))
    features = scratch[0]
    u_phi = scratch[1]
    for step in np.ndindex(levels, blocks, stages):
        level, block, stage = step
        for slot in range(LANES):
            if _select_context(phi, contexts, step, slot, features):
                context = int(contexts[block, stage, slot])
                mean, square = _predict(theta, factor, (level, block, context), features, u_phi)
                store(means, step, load(means, step) + mean)
                store(widths, step, load(widths, step) + sqrt(square))
    return means, widths


@compiled
def update(
    theta: np.ndarray,
    factor: np.ndarray,
    phi: np.ndarray,
    target: np.ndarray,
    contexts: np.ndarray,
    variance: np.ndarray,
    width_weight: float,
    scratch: np.ndarray,
) -> None:
    """Add the steps of an episode to the regressions, one after another, by weighted least squares.

    A step adds phi phi^T / sigma^2 to the Gram matrix, where sigma^2 = max(variance, width_weight * width).

    Args:
        theta, factor: Updated in place. See the top of this file.
        phi, target, contexts, scratch: See the top of this file.
        variance: `[level, block, stage, lane]`: the estimated variance of each target.
        width_weight: How much less a step counts for having a large width.
    """
    features = scratch[0]
    u_phi = scratch[1]
    gain = scratch[2]  # the Kalman gain, before it is divided by the variance of the prediction's error
    for step in np.ndindex(phi.shape[:3]):
        level, block, stage = step
        for slot in range(LANES):
            if not _select_context(phi, contexts, step, slot, features):
                continue
            context = int(contexts[block, stage, slot])
            mean, square = _predict(theta, factor, (level, block, context), features, u_phi)
            # Bierman's update, column by column. `total` grows from sigma^2 to sigma^2 + width^2.
            total = maximum(load(variance, step), width_weight * sqrt(square))
            column = 0
            for j in range(len(features)):
                diagonal = load(factor, (level, block, context, column + j))
                scaled = diagonal * load(u_phi, (j,))
                correction = (0.0 - load(u_phi, (j,))) / total
                next_total = fma(scaled, load(u_phi, (j,)), total)
                store(factor, (level, block, context, column + j), diagonal * (total / next_total))
                for i in range(j):
                    entry = load(factor, (level, block, context, column + i))
                    store(
                        factor, (level, block, context, column + i), fma(load(gain, (i,)), correction, entry)
                    )
                    store(gain, (i,), fma(entry, scaled, load(gain, (i,))))
                store(gain, (j,), scaled)
                total = next_total
                column += j + 1
            error = (load(target, step) - mean) / total
            for i in range(len(features)):
                at = (level, block, context, i)
                store(theta, at, fma(load(gain, (i,)), error, load(theta, at)))
