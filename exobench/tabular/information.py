"""The information matrices of the Exo-MDP paper, their ranks, and a basis of their rows.

Transition probabilities and mean rewards are both linear in the law p of x. They are F_p p and F_r p, where
F_p has a row for each (state, action, next state), and F_r has one for each (state, action). The ranks say
how many directions of p matter, which may be far fewer than there are values of x.

F_p is never built. Each of its nonzero rows is the indicator of the set of x that lead from one state and
action to one next state, and few of those sets are distinct.
"""

from typing import NamedTuple

import numpy as np

from exobench.tabular.model import Model
from exobench.tabular.tables import distinct


class Ranks(NamedTuple):
    """The rank of F_p, the rank of F_r, and the larger of the two."""

    transition_rank: int
    reward_rank: int
    effective_dimension: int


def alike_sets(*tables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Group the values of x that a row of the tables cannot tell apart, and list the distinct groups.

    Args:
        tables: Arrays `[..., x]` of one shape. In each row, two values of x are in the same set if every
            table has equal entries for them.

    Returns:
        A mask `members[set, x]` of the distinct sets, and `set_of[..., x]`, the set that holds x in that row.
    """
    shape = tables[0].shape
    n_exogenous = shape[-1]
    rows = [table.reshape(-1, n_exogenous) for table in tables]
    first, distinct_row = distinct(np.column_stack([distinct(table)[1] for table in rows]))
    keys = np.stack([table[first] for table in rows])

    # Label each x with the lowest x of its set. Sorting puts a set in one run, which the lowest x starts.
    order = np.lexsort(keys)
    ordered = np.take_along_axis(keys, order[None], axis=-1)
    starts_run = np.diff(ordered, prepend=np.nan).any(axis=0)
    run_start = np.maximum.accumulate(starts_run * np.arange(n_exogenous), axis=-1)
    lowest = np.empty_like(order)
    np.put_along_axis(lowest, order, np.take_along_axis(order, run_start, axis=-1), axis=-1)

    # Number the sets of each distinct partition. A set that several partitions share gets one number.
    first, distinct_partition = distinct(lowest)
    numbers: dict[bytes, int] = {}
    set_of = np.empty((len(first), n_exogenous), dtype=np.int32)
    for sets, partition in zip(set_of, lowest[first], strict=True):
        for members in partition == np.unique(partition)[:, None]:
            sets[members] = numbers.setdefault(members.tobytes(), len(numbers))
    members = np.frombuffer(b"".join(numbers), dtype=bool).reshape(-1, n_exogenous).copy()
    return members, set_of[distinct_partition[distinct_row]].reshape(shape)


def _row_space(rows: np.ndarray) -> np.ndarray:
    """An orthonormal basis `[rank, x]` of the span of `rows[row, x]`."""
    _, singular, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[singular > singular[0] * 1e-10]


def _row_spaces(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal bases of the rows of F_p and of F_r."""
    rewards = model.tables.extreme_rewards
    transitions = alike_sets(model.tables.shift)[0].astype(float)
    return _row_space(transitions), _row_space(rewards[distinct(rewards)[0]])


def ranks(model: Model) -> Ranks:
    """The ranks of the information matrices of `model`, and its effective dimension."""
    transition, reward = (len(space) for space in _row_spaces(model))
    return Ranks(transition, reward, max(transition, reward))


def reduced_basis(model: Model) -> np.ndarray:
    """An orthonormal basis of the directions of the law that affect the transitions or rewards of `model`.

    Returns:
        The basis `[feature, x]` of the rows of F_p and F_r together. At full rank it is the identity matrix.
    """
    basis = _row_space(np.vstack(_row_spaces(model)))
    return np.eye(model.n_exogenous) if len(basis) == model.n_exogenous else np.ascontiguousarray(basis)
