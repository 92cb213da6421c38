"""Finding the rows of a stage that are the same, with no table of rows x exogenous values."""

import numpy as np

from exobench.compiling import compiled

MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio


@compiled
def distinct_rows(
    own: np.ndarray,  # [row, column]: whole numbers that must be equal too
    place: np.ndarray,
    kind: np.ndarray,
    step: np.ndarray,
    node_at: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The first of each distinct row, and each row's number. The hash only says where to start comparing."""
    bits = 2
    while 1 << bits < 2 * len(own):
        bits += 1
    slots, codes = np.full(1 << bits, -1, np.int32), np.empty(len(own), np.uint64)
    first, number, found = np.empty(len(own), np.int32), np.empty(len(own), np.int32), 0
    for row in range(len(own)):
        code = np.uint64(0)
        for column in range(own.shape[1]):
            code = (code + np.uint64(own[row, column])) * MIXER
            code ^= code >> np.uint64(32)
        for x in range(step.shape[1]):
            code = (code + np.uint64(node_at[place[row] + step[kind[row], x]])) * MIXER
        codes[row], slot = code, np.int64(code >> np.uint64(64 - bits))
        while slots[slot] >= 0:
            other = slots[slot]
            same = codes[other] == code
            for column in range(own.shape[1] if same else 0):
                same &= own[row, column] == own[other, column]
            for x in range(step.shape[1] if same else 0):
                same &= (
                    node_at[place[row] + step[kind[row], x]] == node_at[place[other] + step[kind[other], x]]
                )
            if same:
                break
            slot = (slot + 1) % len(slots)
        if slots[slot] >= 0:
            number[row] = number[slots[slot]]
        else:
            slots[slot], first[found], number[row] = row, row, found
            found += 1
    return first[:found], number
