"""The information matrices F_p and F_r: their ranks, and the basis of their joint row space.

F_p has |S|^2 |A| rows and is never built. Its nonzero rows are the indicators of the sets of x that
lead from one (s, a) to one next state, and few of those are distinct.
"""

from typing import NamedTuple

import numpy as np

from exobench.tabular.model import Model
from exobench.tabular.tables import distinct


class Ranks(NamedTuple):
    transition_rank: int
    reward_rank: int
    effective_dimension: int


def alike_sets(*tables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sets of x on which, in some row, all of `tables[..., x]` are constant.

    Returns `members[set, x]`, and `set_of[..., x]`, the set that holds x there.
    """
    shape = tables[0].shape
    exogenous = shape[-1]
    rows = [table.reshape(-1, exogenous) for table in tables]
    first, row_kind = distinct(np.column_stack([distinct(table)[1] for table in rows]))
    keys = np.stack([table[first] for table in rows])

    # Name each x by the lowest x that is alike. The sort is stable, so that one starts its run.
    order = np.lexsort(keys)
    ordered = np.take_along_axis(keys, order[None], axis=-1)
    starts_run = np.diff(ordered, prepend=np.nan).any(axis=0)
    run_start = np.maximum.accumulate(starts_run * np.arange(exogenous), axis=-1)
    lowest = np.empty_like(order)
    np.put_along_axis(lowest, order, np.take_along_axis(order, run_start, axis=-1), axis=-1)

    first, partition_kind = distinct(lowest)
    numbers: dict[bytes, int] = {}
    set_of = np.empty((len(first), exogenous), dtype=np.int32)
    for sets, partition in zip(set_of, lowest[first], strict=True):
        for members in partition == np.unique(partition)[:, None]:
            sets[members] = numbers.setdefault(members.tobytes(), len(numbers))
    members = np.frombuffer(b"".join(numbers), dtype=bool).reshape(-1, exogenous).copy()
    return members, set_of[partition_kind[row_kind]].reshape(shape)


def _row_space(rows: np.ndarray) -> np.ndarray:
    """[rank, x]: an orthonormal basis."""
    _, singular, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[singular > singular[0] * 1e-10]


def _spaces(model: Model) -> tuple[np.ndarray, np.ndarray]:
    rewards = model.tables.extreme_rewards
    transitions = alike_sets(model.tables.shift)[0].astype(float)
    return _row_space(transitions), _row_space(rewards[distinct(rewards)[0]])


def ranks(model: Model) -> Ranks:
    """rank F_p, rank F_r, and the larger of the two."""
    transition, reward = (len(space) for space in _spaces(model))
    return Ranks(transition, reward, max(transition, reward))


def reduced_basis(model: Model) -> np.ndarray:
    """[n, x]: an orthonormal basis of the rows of F_p and F_r stacked. The identity where n = d."""
    basis = _row_space(np.vstack(_spaces(model)))
    return np.eye(model.n_exogenous) if len(basis) == model.n_exogenous else np.ascontiguousarray(basis)
