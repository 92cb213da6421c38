"""The step function of the `airline` family, with its planner, bid-price policies and bounds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from exobench.context import Context
from exobench.criteria import Criterion, Value
from exobench.dynamics import Dynamics, Heuristic
from exobench.problems.airline import lagrangian, linear_programs
from exobench.simulated.paths import Sampler

HINDSIGHT_PATHS = 2_000


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Airline(Dynamics):
    """The state is the seats left on each leg, and x is the type of the customer who arrives.

    The action is chosen before that is known. It holds a 1 for each type that would be accepted.

    Attributes:
        uses: `[type, leg]`: the seats that a customer asks for.
        fares: `[type]`.
    """

    uses: np.ndarray
    fares: np.ndarray

    def step(
        self, stage: int, states: np.ndarray, actions: np.ndarray, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Sell to the customer x, if accepted and if the seats are there. Arguments: see `Dynamics.step`."""
        customer = x.astype(int)
        asked = self.uses[customer].T
        is_sold = (actions[customer, np.arange(len(customer))] > 0) & (states >= asked).all(axis=0)
        return states - asked * is_sold, self.fares[customer] * is_sold

    def heuristics(self) -> dict[str, Heuristic]:
        """First come, first served."""
        return {"accept_all": Heuristic(self.accept_all, {})}

    def accept_all(self, states: np.ndarray) -> np.ndarray:
        """The action that accepts every type, for each of `states`."""
        return np.ones((len(self.fares), states.shape[1]))

    def own_plan(self, law: np.ndarray, criterion: Criterion, is_thorough: bool) -> Any:
        """Bid prices from the Lagrangian relaxation. The arguments are as for `Dynamics.own_plan`."""
        return lagrangian.LagrangianBidPrices(self, self._relaxation(law, is_thorough).values)

    def own_policies(self, law: np.ndarray, criterion: Criterion, rng: np.random.Generator) -> dict[str, Any]:
        """The bid prices that each bound gives. The arguments are as for `Dynamics.own_policies`."""
        chances = self.chances(law)
        return {
            "fluid_bid_prices": linear_programs.ProgramBidPrices(self, chances, rng=None),
            "hindsight_bid_prices": linear_programs.ProgramBidPrices(self, chances, rng),
            "lagrangian_bid_prices": self.own_plan(law, criterion, is_thorough=True),
        }

    def bounds(self, law: np.ndarray, criterion: Criterion, rng: np.random.Generator) -> dict[str, Value]:
        """The fluid, hindsight and Lagrangian bounds. The arguments are as for `Dynamics.own_policies`."""
        customers = Sampler(law).draw(rng, self.horizon, HINDSIGHT_PATHS).numbers
        requests = np.array([np.bincount(path, minlength=len(self.fares)) for path in customers.T])
        expected = self.chances(law).sum(axis=0)
        seats = self.initial_states(1 + HINDSIGHT_PATHS).T
        revenues, _ = linear_programs.solve(self.uses, self.fares, seats, np.vstack([expected, requests]))
        found = {"fluid": Value(revenues[0]), "hindsight": Value.mean_of(revenues[1:])}
        if law.shape[1] == 1:  # the relaxation ignores a memory, and is then no bound
            found["lagrangian"] = Value(self._relaxation(law, is_thorough=True).bound)
        return found

    def chances(self, law: np.ndarray) -> np.ndarray:
        """`[stage, type]`: the probability of each customer under `law[stage, history, x]`."""
        _, n_histories, size = law.shape
        next_history = Context.remembering(n_histories, size).next_history(size)
        histories = np.eye(1, n_histories)[0]
        rows = []
        for stage in range(self.horizon):
            joint = histories[:, None] * law[stage % len(law)]
            rows.append(joint.sum(axis=0))
            histories = np.bincount(next_history.ravel(), joint.ravel(), n_histories)
        return np.array(rows)

    def _relaxation(self, law: np.ndarray, is_thorough: bool) -> lagrangian.Relaxation:
        seats = np.array(self.initial_state)
        return lagrangian.relax(self.uses, self.fares, seats, self.chances(law), is_thorough)

    @property
    def has_long_run(self) -> bool:
        """False, since seats are never replaced."""
        return False

    @property
    def has_quantities(self) -> bool:
        """False: an action is a set of types."""
        return False
