"""The loops behind `chain.Chain`: Bellman backups, and one step of reachability.

They share these arguments, which the `Chain` holds:

- `tables`: the known dynamics.
- `cache`: the outcomes of each kind, which they fill when it meets a new context of the law.
- `law`: the probabilities `[stage, history, action, x]`. Any of the first three axes may have length 1.
"""

from typing import Any

import numpy as np

from exobench.compiling import compiled, inlined
from exobench.tabular.chain import FlatTables, OutcomeCache, PolicySteps
from exobench.tabular.kernels import BEST, TIE


@inlined
def _entry(table: np.ndarray, row: int, column: int) -> Any:
    """`table[row, column]`, where an axis of length 1 is broadcast."""
    return table[min(row, table.shape[0] - 1), min(column, table.shape[1] - 1)]


@inlined
def _context(law: np.ndarray, stage: int, history: int, action: int) -> int:
    """The row of `law` that applies, once its first three axes are flattened."""
    stages, histories, actions, _ = law.shape
    stage_and_history = min(stage, stages - 1) * histories + min(history, histories - 1)
    return stage_and_history * actions + min(action, actions - 1)


@compiled
def _fill_cache(tables: FlatTables, cache: OutcomeCache, law: np.ndarray, context: int, kind: int) -> None:
    """Work out the outcomes and the mean reward of `kind` under one context of the law."""
    count = 0
    mean = 0.0
    for x, probability in enumerate(law.reshape(-1, law.shape[3])[context]):
        if probability > 0:
            mean += probability * tables.earned[kind, x]
            if count == 0 or cache.step[kind, count - 1] != tables.step[kind, x]:
                cache.step[kind, count] = tables.step[kind, x]
                cache.probability[kind, count] = 0.0
                count += 1
            cache.probability[kind, count - 1] += probability
    cache.context[kind] = context
    cache.n_outcomes[kind] = count
    cache.mean_earned[kind] = mean


@compiled
def bellman_backup(
    tables: FlatTables,
    cache: OutcomeCache,
    law: np.ndarray,
    stage: int,
    policy: np.ndarray,
    action_weights: np.ndarray,
    mask: np.ndarray,
    next_values: np.ndarray,
    values: np.ndarray,
    actions: np.ndarray,
) -> None:
    """Compute one stage's values from the next one's, where Q = E[reward + next value].

    Args:
        tables, cache, law: See the top of this file.
        stage: The stage whose values are wanted.
        policy: Broadcasts to `[history, state]`. An entry is an action, `BEST` or `MIXED`.
        action_weights: Broadcasts to `[state, action]`. `MIXED` averages Q with these weights.
        mask: `[history, state]`, true at the pairs to compute.
        next_values: `[history, state]`, flattened.
        values: Output, `[history, state]`.
        actions: Output, `[history, state]`: the policy, with the lowest optimal action in place of `BEST`.
    """
    offsets = tables.offset
    kinds = tables.kind
    paid = tables.paid
    cached_context, n_outcomes, mean_earned, steps, probabilities = cache
    q = np.empty(kinds.shape[1])
    for history in range(mask.shape[0]):
        for state in range(mask.shape[1]):
            if not mask[history, state]:
                continue
            chosen = _entry(policy, history, state)
            best = -np.inf
            weighted_sum = 0.0
            total_weight = 0.0
            # Only the chosen action is needed, but BEST and MIXED, which are negative, need them all.
            for action in range(max(chosen, 0), chosen + 1 if chosen >= 0 else len(q)):
                q[action] = -np.inf
                if kinds[state, action] < 0:  # forbidden
                    continue
                kind = np.uint32(kinds[state, action])
                context = _context(law, stage, history, action)
                if cached_context[kind] != context:
                    _fill_cache(tables, cache, law, context, kind)
                offset = tables.history_offset[history] + offsets[state, action]
                value = 0.0
                for outcome in range(n_outcomes[kind]):
                    next_pair = np.uint64(offset + steps[kind, outcome])
                    value += probabilities[kind, outcome] * next_values[next_pair]
                value += mean_earned[kind] + _entry(paid, state, action)
                q[action] = value
                best = max(best, value)
                weighted_sum += _entry(action_weights, state, action) * value
                total_weight += _entry(action_weights, state, action)
            values[history, state] = best if chosen >= BEST else weighted_sum / total_weight
            if chosen == BEST:
                chosen = 0
                while q[chosen] < best - TIE * abs(best):
                    chosen += 1
            actions[history, state] = chosen


@compiled
def evaluate_over_horizon(
    tables: FlatTables,
    cache: OutcomeCache,
    law: np.ndarray,
    horizon: int,
    policy: np.ndarray,
    values: np.ndarray,
) -> np.ndarray:
    """Evaluate a stationary policy by backward induction.

    Args:
        tables, cache, law: See the top of this file.
        horizon: The number of stages.
        policy: The actions, which broadcast to `[history, state]`.
        values: The terminal values `[history, state]`. They are overwritten.

    Returns:
        The values `[history, state]` of the first stage.
    """
    everywhere = np.ones(values.shape, dtype=np.bool_)
    actions = np.empty(values.shape, dtype=np.int32)
    weights = np.ones((1, 1))
    earlier = np.empty_like(values)
    for stage in range(horizon - 1, -1, -1):
        next_values = values.ravel()
        bellman_backup(tables, cache, law, stage, policy, weights, everywhere, next_values, earlier, actions)
        values, earlier = earlier, values
    return values


@compiled
def policy_backup(
    tables: FlatTables,
    cache: OutcomeCache,
    law: np.ndarray,
    stage: int,
    policy_steps: PolicySteps,
    next_values: np.ndarray,
) -> np.ndarray:
    """A faster `bellman_backup` for a deterministic policy, on a list of (history, state) pairs.

    Args:
        tables, cache, law: See the top of this file.
        stage: The stage whose values are wanted.
        policy_steps: What the policy does in each pair.
        next_values: `[history, state]`, flattened.

    Returns:
        The values `[pair]`.
    """
    histories, actions, kinds, offsets, paid = policy_steps
    cached_context, n_outcomes, mean_earned, steps, probabilities = cache
    values = np.empty(len(kinds))
    for pair in range(len(kinds)):
        kind = np.uint32(kinds[pair])
        context = _context(law, stage, histories[pair], actions[pair])
        if cached_context[kind] != context:
            _fill_cache(tables, cache, law, context, kind)
        offset = offsets[pair]
        value = 0.0
        for outcome in range(n_outcomes[kind]):
            value += probabilities[kind, outcome] * next_values[np.uint64(offset + steps[kind, outcome])]
        values[pair] = value + (mean_earned[kind] + paid[pair])
    return values


@compiled
def mark_successors(
    tables: FlatTables,
    cache: OutcomeCache,
    law: np.ndarray,
    stage: int,
    policy: np.ndarray,
    mask: np.ndarray,
    successors: np.ndarray,
) -> None:
    """Mark the (history, state) pairs that one step reaches with a positive probability.

    Args:
        tables, cache, law: See the top of this file.
        stage: The stage in which the step is taken.
        policy: Broadcasts to `[history, state]`. `BEST` and `MIXED` stand for every allowed action.
        mask: `[history, state]`, true at the pairs to start from.
        successors: Output, `[history, state]` flattened. It is set to true at the pairs that are reached.
    """
    offsets = tables.offset
    kinds = tables.kind
    cached_context, n_outcomes, _, steps, _ = cache
    for history in range(mask.shape[0]):
        for state in range(mask.shape[1]):
            if not mask[history, state]:
                continue
            chosen = _entry(policy, history, state)
            for action in range(max(chosen, 0), chosen + 1 if chosen >= 0 else kinds.shape[1]):
                if kinds[state, action] < 0:  # forbidden
                    continue
                kind = np.uint32(kinds[state, action])
                context = _context(law, stage, history, action)
                if cached_context[kind] != context:
                    _fill_cache(tables, cache, law, context, kind)
                offset = tables.history_offset[history] + offsets[state, action]
                for outcome in range(n_outcomes[kind]):
                    successors[np.uint64(offset + steps[kind, outcome])] = True
