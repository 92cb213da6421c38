"""Finds the equal rows of a stage of the graph with a hash table, without building an array `[row, x]`."""

import numpy as np

from exobench.compiling import compiled

MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, as in Fibonacci hashing


@compiled
def distinct_rows(
    keys: np.ndarray, place: np.ndarray, kind: np.ndarray, step: np.ndarray, node_at: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Group the rows that have equal keys, and the same next node for every x.

    Rows with equal hashes are compared in full, so a collision never merges two different ones.

    Args:
        keys: Whole numbers `[row, column]`.
        place, kind: `[row]`, as `Graph.row_place` and `Graph.row_kind`.
        step: `[kind, x]`. A row's next node is `node_at[place[row] + step[kind[row], x]]`.
        node_at: `Graph.node_of`, flattened.

    Returns:
        The first row of each group, `[group]`, and the group of each row, `[row]`.
    """
    bits = 2
    while 1 << bits < 2 * len(keys):
        bits += 1
    slots = np.full(1 << bits, -1, np.int32)  # the hash table, which holds rows and is at most half full
    hashes = np.empty(len(keys), np.uint64)
    first = np.empty(len(keys), np.int32)
    group = np.empty(len(keys), np.int32)
    n_groups = 0
    for row in range(len(keys)):
        row_hash = np.uint64(0)
        for column in range(keys.shape[1]):
            row_hash = (row_hash + np.uint64(keys[row, column])) * MIXER
            row_hash ^= row_hash >> np.uint64(32)
        for x in range(step.shape[1]):
            row_hash = (row_hash + np.uint64(node_at[place[row] + step[kind[row], x]])) * MIXER
        hashes[row] = row_hash

        # Probe slot after slot, up to an equal row or an empty slot.
        slot = np.int64(row_hash >> np.uint64(64 - bits))
        while slots[slot] >= 0:
            other = slots[slot]
            is_same = hashes[other] == row_hash
            for column in range(keys.shape[1] if is_same else 0):
                is_same &= keys[row, column] == keys[other, column]
            for x in range(step.shape[1] if is_same else 0):
                is_same &= (
                    node_at[place[row] + step[kind[row], x]] == node_at[place[other] + step[kind[other], x]]
                )
            if is_same:
                break
            slot = (slot + 1) % len(slots)
        if slots[slot] >= 0:
            group[row] = group[slots[slot]]
        else:
            slots[slot] = row
            first[n_groups] = row
            group[row] = n_groups
            n_groups += 1
    return first[:n_groups], group
