"""The `inventory` family's step function, compiled: alone, and in one loop with a network policy.

They are several times faster than NumPy, which policy search needs. Import this module only when it is
needed, since it imports Numba.
"""

import numpy as np

from exobench.compiling import compiled
from exobench.simulated.kernels import BLOCK, network_block


@compiled
def step(
    states: np.ndarray,
    orders: np.ndarray,
    left: np.ndarray,
    is_compact: bool,
    limits: np.ndarray,
    costs: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Pay for one period, and move the orders in transit one place on.

    Args:
        states: `[column, path]`.
        orders: `[path]`.
        left: `[path]`: the stock on the shelf, less demand.
        is_compact, limits, costs: As for `network_returns`.

    Returns:
        The next states, and the rewards `[path]`.
    """
    max_inventory, max_backorder = limits[3:]
    holding_cost, shortage_cost, unit_cost, fixed_cost = costs[:4]
    last = len(states) - 1
    next_states = np.empty_like(states)
    rewards = np.empty_like(left)
    for path in range(len(left)):
        kept = min(max(left[path], -max_backorder), max_inventory)
        ordering = unit_cost * orders[path] + fixed_cost * (orders[path] > 0)
        rewards[path] = shortage_cost * min(left[path], 0.0) - holding_cost * max(kept, 0.0) - ordering
        next_states[0, path] = kept
    for column in range(1, last + 1):
        arriving = orders if column == last else states[column + 1]
        moved = next_states[column]
        for path in range(len(left)):
            moved[path] = arriving[path]
    if is_compact:
        arriving = states[1] if last else orders
        stock = next_states[0]
        for path in range(len(left)):
            stock[path] += arriving[path]
    return next_states, rewards


@compiled
def network_returns(
    inputs: np.ndarray,
    biases: np.ndarray,
    outputs: np.ndarray,
    demands: np.ndarray,
    numbers: np.ndarray,
    weights: np.ndarray,
    cycle: int,
    initial_state: np.ndarray,
    is_compact: bool,
    limits: np.ndarray,
    costs: np.ndarray,
) -> np.ndarray:
    """Play each network on each path, as `Inventory.step` would.

    Args:
        inputs, biases, outputs: The `Networks`.
        demands: `[x]`: the demand that each number of x stands for.
        numbers: `[period, path]`: the number of x.
        weights: `[period]`: the weight of each reward.
        cycle: The stage is the period modulo this.
        initial_state: `[column]`.
        is_compact: Whether the next arrival joins the stock after demand, and not before it.
        limits: The items in a pack, and the largest order, position, inventory and backorder.
        costs: The holding, shortage, unit and fixed costs, and the salvage value.

    Returns:
        The weighted sum of rewards, `[network, path]`.
    """
    pack, max_order, max_position, max_inventory, max_backorder = limits
    holding_cost, shortage_cost, unit_cost, fixed_cost, salvage = costs
    columns = len(initial_state)
    before_demand = 0.0 if is_compact else 1.0
    after_demand = 1 - before_demand
    totals = np.zeros((len(inputs), numbers.shape[1]))
    queue = np.empty((columns + 1, BLOCK))  # the state, and then the order
    units = np.empty((inputs.shape[1], BLOCK))
    room = np.full(BLOCK, np.inf)
    demand = np.empty(BLOCK)
    for network in range(len(inputs)):
        for first in range(0, numbers.shape[1], BLOCK):
            size = min(BLOCK, numbers.shape[1] - first)
            total = totals[network, first : first + size]
            for column in range(columns):
                queue[column] = initial_state[column]
            stock = queue[0]
            order = queue[columns]
            arrival = queue[1]
            wanted = units[0]
            for period in range(len(numbers)):
                bias = biases[network, period % cycle % biases.shape[1]]
                network_block(inputs[network], bias, outputs[network], queue, size, units)
                if max_position < np.inf:
                    room[:] = max_position
                    for column in range(columns):
                        for path in range(size):
                            room[path] -= queue[column, path]
                row = numbers[period, first : first + size]
                for path in range(size):
                    demand[path] = demands[row[path]]
                for path in range(size):
                    rounded = np.rint(wanted[path] / pack) * pack
                    order[path] = max(min(min(rounded, max_order), room[path]), 0.0)
                weight = weights[period]
                for path in range(size):
                    left = stock[path] + before_demand * arrival[path] - demand[path]
                    kept = min(max(left, -max_backorder), max_inventory)
                    paid = unit_cost * order[path] + (fixed_cost if order[path] > 0 else 0.0)
                    total[path] += weight * (
                        shortage_cost * min(left, 0.0) - holding_cost * max(kept, 0.0) - paid
                    )
                    demand[path] = kept + after_demand * arrival[path]  # the next stock
                for path in range(size):
                    stock[path] = demand[path]
                for column in range(1, columns):
                    later = queue[column + 1]
                    sooner = queue[column]
                    for path in range(size):
                        sooner[path] = later[path]
            for path in range(size):
                total[path] += salvage * max(stock[path], 0.0)
    return totals
