"""One step of a `Chain`, back or forward, on the two-level tables."""

from typing import Any

import numpy as np

from exobench.compiling import compiled, inlined
from exobench.tabular.chain import Moves, Taken, Terms
from exobench.tabular.kernels import BEST, TIE


@inlined
def _entry(table: np.ndarray, row: int, column: int) -> Any:
    """As if the table were broadcast."""
    return table[min(row, table.shape[0] - 1), min(column, table.shape[1] - 1)]


@inlined
def _context(law: np.ndarray, stage: int, history: int, action: int) -> int:
    stages, histories, actions, _ = law.shape
    return (min(stage, stages - 1) * histories + min(history, histories - 1)) * actions + min(
        action, actions - 1
    )


@compiled
def _merge_terms(moves: Moves, terms: Terms, law: np.ndarray, context: int, kind: int) -> None:
    chances, count, mean = law.reshape(-1, law.shape[3])[context], 0, 0.0
    for x, chance in enumerate(chances):
        if chance > 0:
            mean += chance * moves.earned[kind, x]
            if count == 0 or terms.step[kind, count - 1] != moves.step[kind, x]:
                terms.step[kind, count], terms.chance[kind, count] = moves.step[kind, x], 0.0
                count += 1
            terms.chance[kind, count - 1] += chance
    terms.context[kind], terms.size[kind], terms.mean[kind] = context, count, mean


@compiled
def back_up(
    moves: Moves,
    terms: Terms,
    law: np.ndarray,
    stage: int,
    policy: np.ndarray,  # [history, state]
    shares: np.ndarray,  # [state, action]
    here: np.ndarray,
    later: np.ndarray,
    values: np.ndarray,  # out
    actions: np.ndarray,  # out
) -> None:
    offsets, kinds, paid = moves.offset, moves.kind, moves.paid
    contexts, counts, means, steps, chances = terms
    q = np.empty(kinds.shape[1])
    for history in range(here.shape[0]):
        for state in range(here.shape[1]):
            if not here[history, state]:
                continue
            chosen = _entry(policy, history, state)
            best, mixed, weight = -np.inf, 0.0, 0.0
            for action in range(max(chosen, 0), chosen + 1 if chosen >= 0 else len(q)):
                q[action] = -np.inf
                if kinds[state, action] < 0:
                    continue
                kind, context = np.uint32(kinds[state, action]), _context(law, stage, history, action)
                if contexts[kind] != context:
                    _merge_terms(moves, terms, law, context, kind)
                place, total = moves.history_place[history] + offsets[state, action], 0.0
                for term in range(counts[kind]):
                    total += chances[kind, term] * later[np.uint64(place + steps[kind, term])]
                total += means[kind] + _entry(paid, state, action)
                q[action], best = total, max(best, total)
                mixed += _entry(shares, state, action) * total
                weight += _entry(shares, state, action)
            values[history, state] = best if chosen >= BEST else mixed / weight
            if chosen == BEST:
                chosen = 0
                while q[chosen] < best - TIE * abs(best):
                    chosen += 1
            actions[history, state] = chosen


@compiled
def back_up_horizon(
    moves: Moves, terms: Terms, law: np.ndarray, horizon: int, policy: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Evaluate the stationary `policy[history, state]` by backward induction over `horizon` stages.

    It takes the terminal `values[history, state]`, which it overwrites, and returns those of the first stage.
    """
    everywhere = np.ones(values.shape, dtype=np.bool_)
    actions = np.empty(values.shape, dtype=np.int32)
    shares = np.ones((1, 1))
    earlier = np.empty_like(values)
    for stage in range(horizon - 1, -1, -1):
        back_up(moves, terms, law, stage, policy, shares, everywhere, values.ravel(), earlier, actions)
        values, earlier = earlier, values
    return values


@compiled
def back_up_packed(
    moves: Moves, terms: Terms, law: np.ndarray, stage: int, taken: Taken, later: np.ndarray
) -> np.ndarray:
    histories, actions, kinds, places, paid = taken
    contexts, counts, means, steps, chances = terms
    values = np.empty(len(kinds))
    for pair in range(len(kinds)):
        kind, context = np.uint32(kinds[pair]), _context(law, stage, histories[pair], actions[pair])
        if contexts[kind] != context:
            _merge_terms(moves, terms, law, context, kind)
        place, total = places[pair], 0.0
        for term in range(counts[kind]):
            total += chances[kind, term] * later[np.uint64(place + steps[kind, term])]
        values[pair] = total + (means[kind] + paid[pair])
    return values


@compiled
def spread(
    moves: Moves,
    terms: Terms,
    law: np.ndarray,
    stage: int,
    policy: np.ndarray,
    here: np.ndarray,
    after: np.ndarray,
) -> None:
    offsets, kinds, contexts, counts, steps = moves.offset, moves.kind, terms.context, terms.size, terms.step
    for history in range(here.shape[0]):
        for state in range(here.shape[1]):
            if not here[history, state]:
                continue
            chosen = _entry(policy, history, state)
            for action in range(max(chosen, 0), chosen + 1 if chosen >= 0 else kinds.shape[1]):
                if kinds[state, action] < 0:
                    continue
                kind, context = np.uint32(kinds[state, action]), _context(law, stage, history, action)
                if contexts[kind] != context:
                    _merge_terms(moves, terms, law, context, kind)
                place = moves.history_place[history] + offsets[state, action]
                for term in range(counts[kind]):
                    after[np.uint64(place + steps[kind, term])] = True
