"""The compiled loops of simulation. Import this module only when it is needed, since it imports Numba."""

import numpy as np

from exobench.compiling import compiled, inlined

BLOCK = 128  # paths that a kernel advances together: few enough to stay in the processor's fastest cache


@compiled
def guide_table(cumulative: np.ndarray, size: int) -> np.ndarray:
    """`[row, history, k]`: the x that `cumulative[row, history, x]` gives to the uniform k / `size`."""
    guide = np.empty((*cumulative.shape[:2], size), np.uint16)
    for row in range(cumulative.shape[0]):
        for history in range(cumulative.shape[1]):
            x = 0
            for entry in range(size):
                while cumulative[row, history, x] <= entry / size:
                    x += 1
                guide[row, history, entry] = x
    return guide


@compiled
def invert(
    cumulative: np.ndarray,
    guide: np.ndarray,
    next_history: np.ndarray,
    rows: np.ndarray,
    uniforms: np.ndarray,
    numbers: np.ndarray,
    histories: np.ndarray,
) -> None:
    """Find the first x at which the distribution function passes each uniform number.

    Args:
        cumulative: `[row, history, x]`.
        guide: Its `guide_table`.
        next_history: `[history, x]`.
        rows: `[period]`: the row of the law.
        uniforms: `[period, path]`.
        numbers: `[period, path]`, which is filled in.
        histories: `[period + 1, path]`, which is filled in after its first row. Empty if there is no memory.
    """
    size = guide.shape[2]
    has_memory = len(histories) > 0
    for period in range(len(uniforms)):
        sums = cumulative[rows[period]]
        starts = guide[rows[period]]
        for path in range(uniforms.shape[1]):
            history = np.uint32(histories[period, path] if has_memory else 0)
            uniform = uniforms[period, path]
            x = np.uint32(starts[history, np.uint32(uniform * size)])
            while sums[history, x] <= uniform:
                x = np.uint32(x + 1)
            numbers[period, path] = x
            if has_memory:
                histories[period + 1, path] = next_history[history, x]


@compiled
def row_keys(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`[path]`: the sums of `rows[column, path]` under `weights[column]`, always added in the same order."""
    keys = np.zeros(rows.shape[1])
    for column in range(len(rows)):
        for path in range(rows.shape[1]):
            keys[path] += weights[column] * rows[column, path]
    return keys


@compiled
def find_rows(rows: np.ndarray, weights: np.ndarray, keys: np.ndarray, order: np.ndarray) -> np.ndarray:
    """`[path]`: `order` at the place of each of `rows` among the sorted `keys`, or -1 if it is not there."""
    wanted = row_keys(rows, weights)
    found = np.full(len(wanted), -1)
    for path in range(len(wanted)):
        place = np.searchsorted(keys, wanted[path])
        if place < len(keys) and keys[place] == wanted[path]:
            found[path] = order[place]
    return found


@inlined
def network_block(
    inputs: np.ndarray,
    bias: np.ndarray,
    outputs: np.ndarray,
    states: np.ndarray,
    size: int,
    units: np.ndarray,
) -> None:
    """Run one network on the first `size` paths of `states[column, path]`.

    `inputs`, `bias` and `outputs` are its part of `Networks`, at one stage. The first rows of
    `units[unit, path]` then hold the action, which is not yet rounded.
    """
    for unit in range(len(inputs)):
        sums = units[unit]
        start = bias[unit]
        for path in range(size):
            sums[path] = start
        for column in range(inputs.shape[1]):
            weight = inputs[unit, column]
            values = states[column]
            for path in range(size):
                sums[path] += weight * values[path]
    for column in range(len(outputs)):
        sums = units[column]
        for hidden in range(outputs.shape[1]):
            weight = outputs[column, hidden]
            values = units[len(outputs) + hidden]
            for path in range(size):
                sums[path] += weight * max(values[path], 0.0)


@compiled
def network_actions(
    inputs: np.ndarray, biases: np.ndarray, outputs: np.ndarray, stage: int, states: np.ndarray
) -> np.ndarray:
    """The outputs `[column, path]` of `Networks` at `stage`. Each acts on an equal block of `states`."""
    size = states.shape[1] // len(inputs)
    actions = np.empty((outputs.shape[1], states.shape[1]))
    block = np.empty((len(states), size))
    units = np.empty((inputs.shape[1], size))
    for network in range(len(inputs)):
        first = network * size
        for column in range(len(states)):
            values = states[column, first : first + size]
            for path in range(size):
                block[column, path] = values[path]
        bias = biases[network, stage % biases.shape[1]]
        network_block(inputs[network], bias, outputs[network], block, size, units)
        for column in range(len(actions)):
            values = actions[column, first : first + size]
            for path in range(size):
                values[path] = units[column, path]
    return actions


@compiled
def as_integers(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`rows[column, path]` as integers, and for each column whether that changed none of its values."""
    integers = np.empty(rows.shape, np.int64)
    is_exact = np.empty(len(rows), np.bool_)
    for column in range(len(rows)):
        changed = 0
        for path in range(rows.shape[1]):
            whole = np.int32(min(max(rows[column, path], -2e9), 2e9))  # processors convert 32 bits far faster
            integers[column, path] = whole
            changed += whole != rows[column, path]
        is_exact[column] = changed == 0
    return integers, is_exact
