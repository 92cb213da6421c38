"""The linear program that shares an airline's seats among known requests, and the bid prices of its duals.

On expected demand its value is the fluid bound. Its mean on sampled demand is the hindsight bound.
"""

from typing import Any

import numpy as np

from exobench.policies import Moment, Policy

SOLVES_PER_FLIGHT = 5
SAMPLES = 50  # of the remaining demand, for hindsight bid prices
VARIABLES_AT_ONCE = 4_000  # small programs are solved together, since each call of the solver is slow
TIE = 1e-9


def solve(
    uses: np.ndarray, fares: np.ndarray, seats: np.ndarray, requests: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Maximise the revenue of several flights, where a request may be accepted in part.

    Args:
        uses: `[type, leg]`: the seats that a customer asks for.
        fares: `[type]`.
        seats: `[flight, leg]`.
        requests: `[flight, type]`: the number of customers.

    Returns:
        The revenue `[flight]`, and the dual price `[flight, leg]` of a seat.
    """
    from scipy import optimize, sparse  # only `solve` needs these, and a worker may lack SciPy

    revenues = []
    prices = []
    size = max(1, VARIABLES_AT_ONCE // len(fares))
    for first in range(0, len(seats), size):
        most = requests[first : first + size]
        result = optimize.linprog(
            np.tile(-fares, len(most)),
            A_ub=sparse.kron(sparse.eye(len(most)), sparse.csr_array(uses.T), format="csr"),
            b_ub=seats[first : first + size].ravel(),
            bounds=np.column_stack([np.zeros(most.size), most.ravel()]),
            method="highs-ds",
        )
        revenues.append(result.x.reshape(most.shape) @ fares)
        prices.append(-result.ineqlin.marginals.reshape(len(most), -1))
    return np.concatenate(revenues), np.concatenate(prices)


class ProgramBidPrices(Policy):
    """Accepts a customer whose fare covers the dual prices of the seats. It renews them five times.

    It remembers each path's prices in between, so it must be played from the first stage on.

    Args:
        dynamics: The `Airline`.
        chances: `[stage, type]`: the probability of each customer.
        rng: Samples the remaining demand, for hindsight bid prices. With None, the expected demand is used.
    """

    def __init__(self, dynamics: Any, chances: np.ndarray, rng: np.random.Generator | None) -> None:
        super().__init__(dynamics)
        self.most_paths = 1_000 if rng is None else 100
        self._uses = dynamics.uses
        self._fares = dynamics.fares
        self._chances = chances
        self._rng = rng
        self._solved_at = {len(chances) * part // SOLVES_PER_FLIGHT for part in range(SOLVES_PER_FLIGHT)}
        self._accepts = np.empty(0)

    def act(self, now: Moment, states: np.ndarray) -> np.ndarray:
        """`[type, path]`: 1 for each type to accept `now`, with the seats in `states`."""
        if now.stage in self._solved_at:
            requests = self._requests(now.stage)
            seats, place = np.unique(states.T, axis=0, return_inverse=True)
            flights = seats.repeat(len(requests), axis=0), np.tile(requests, (len(seats), 1))
            _, duals = solve(self._uses, self._fares, *flights)
            prices = duals.reshape(len(seats), len(requests), -1).mean(axis=1)[place.ravel()]
            self._accepts = (self._fares[:, None] * (1 + TIE) >= self._uses @ prices.T).astype(float)
        return self._accepts

    def _requests(self, stage: int) -> np.ndarray:
        """`[sample, type]`: the demand from `stage` on."""
        later = self._chances[stage:]
        if self._rng is None:
            return later.sum(axis=0)[None]
        chances = later / later.sum(axis=1, keepdims=True)
        return self._rng.multinomial(1, chances, (SAMPLES, len(later))).sum(axis=1)
