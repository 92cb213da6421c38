"""The Lagrangian relaxation of an airline network, after Topaloglu (2009).

Each fare is split among its legs, and each leg is then solved alone by dynamic programming. For any split,
the legs' values add up to an upper bound. Subgradient steps lower that bound: they take a share of the fare
from a leg that sells the itinerary more often than the other legs do.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from exobench.dynamics import Dynamics
from exobench.errors import InputError
from exobench.policies import Arrays, Moment, Policy

THOROUGH_STEPS = 600
QUICK_STEPS = 40
STEP_SIZE = 0.5  # the k-th step is this times the fare, over the square root of k


class Relaxation(NamedTuple):
    """The best split of the fares that was found."""

    bound: float
    values: np.ndarray  # [stage + 1, leg, seats]: the value of each leg alone


def relax(
    uses: np.ndarray, fares: np.ndarray, seats: np.ndarray, chances: np.ndarray, is_thorough: bool
) -> Relaxation:
    """Minimise the Lagrangian bound.

    Args:
        uses: `[type, leg]`: the seats that a customer asks for.
        fares: `[type]`.
        seats: `[leg]`: the capacities.
        chances: `[stage, type]`: the probability of each customer.
        is_thorough: Whether to take many steps, as for a bound, or a few, as for a learner.
    """
    from exobench.problems.airline.kernels import solve_legs  # importing Numba is slow

    is_used = uses > 0
    n_legs = np.maximum(is_used.sum(axis=1, keepdims=True), 1)
    needs_no_seat = chances.sum(axis=0) @ (fares * ~is_used.any(axis=1))
    shares = np.tile(fares[:, None] * is_used / n_legs, (len(chances), 1, 1))  # [stage, type, leg]
    steps = 1 if n_legs.max() == 1 else THOROUGH_STEPS if is_thorough else QUICK_STEPS
    best = Relaxation(math.inf, np.empty(0))
    for step in range(1, steps + 1):
        values, accepted = solve_legs(uses, seats, chances, shares)
        bound = float(values[0, np.arange(len(seats)), seats].sum() + needs_no_seat)
        if bound < best.bound:
            best = Relaxation(bound, values)
        excess = (accepted - accepted.sum(axis=2, keepdims=True) / n_legs) * is_used
        shares -= STEP_SIZE / math.sqrt(step) * fares[:, None] * excess
    return best


class LagrangianBidPrices(Policy):
    """Accepts a customer whose fare covers what the seats are worth, by the `values` of a `Relaxation`."""

    kind = "lagrangian"

    def __init__(self, dynamics: Any, values: np.ndarray) -> None:
        super().__init__(dynamics)
        self.values = values
        self._fares = dynamics.fares[:, None]
        uses = dynamics.uses
        self._legs_by_seats = {seats: (uses == seats).astype(float) for seats in np.unique(uses[uses > 0])}

    def act(self, now: Moment, states: np.ndarray) -> np.ndarray:
        """`[type, path]`: 1 for each type to accept `now`, with the seats in `states`."""
        later = self.values[now.stage + 1]
        left = states.astype(int)
        legs = np.arange(len(left))[:, None]
        prices = np.zeros((len(self._fares), states.shape[1]))
        for seats, takes in self._legs_by_seats.items():
            lost = later[legs, left] - later[legs, np.maximum(left - seats, 0)]
            prices += np.einsum("tl,lp->tp", takes, lost)  # not BLAS, whose rounding depends on the batch
        return (self._fares >= prices).astype(float)

    def arrays(self) -> Arrays:
        """The legs' values."""
        return {"values": self.values}

    @classmethod
    def from_arrays(cls, dynamics: Dynamics, arrays: Mapping[str, np.ndarray]) -> Policy:
        """The policy for `dynamics` with the values in `arrays`."""
        seats = dynamics.initial_state
        if arrays["values"].shape != (dynamics.horizon + 1, len(seats), max(seats) + 1):
            raise InputError("the policy was made for another horizon or other capacities.")
        return cls(dynamics, arrays["values"])
