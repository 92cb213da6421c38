"""The compiled loop of the Lagrangian relaxation.

Import it only when it is needed, since it imports Numba.
"""

import numpy as np

from exobench.compiling import compiled


@compiled
def solve_legs(
    uses: np.ndarray, seats: np.ndarray, chances: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Solve each leg alone, where a customer pays it `shares[stage, type, leg]`. See `lagrangian.relax`.

    Returns:
        The optimal values `[stage + 1, leg, seats]`, and the probability `[stage, type, leg]` that the leg
        would accept each customer.
    """
    stages, types, legs = shares.shape
    values = np.zeros((stages + 1, legs, seats.max() + 1))
    accepted = np.zeros(shares.shape)
    for leg in range(legs):
        size = seats[leg] + 1
        for stage in range(stages - 1, -1, -1):
            later = values[stage + 1, leg]
            now = values[stage, leg]
            now[:] = later
            for customer in range(types):
                asked = uses[customer, leg]
                if asked > 0:
                    for left in range(asked, size):
                        gain = shares[stage, customer, leg] + later[left - asked] - later[left]
                        now[left] += chances[stage, customer] * max(gain, 0.0)
        occupancy = np.zeros(size)  # the probability of each number of seats left
        occupancy[-1] = 1
        for stage in range(stages):
            later = values[stage + 1, leg]
            before = occupancy.copy()
            for customer in range(types):
                asked = uses[customer, leg]
                if asked > 0:
                    for left in range(asked, size):
                        if shares[stage, customer, leg] + later[left - asked] >= later[left]:
                            accepted[stage, customer, leg] += before[left]
                            occupancy[left] -= chances[stage, customer] * before[left]
                            occupancy[left - asked] += chances[stage, customer] * before[left]
    return values, accepted
