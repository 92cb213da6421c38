"""What a learner is told about a scenario that is played on its step function, and how it plans there.

That is every scenario without tables, and every continuing run. `tabular.knowledge` is its counterpart for
episodes on tables. Neither holds the law.
"""

import hashlib
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from exobench.calendars import Calendar
from exobench.criteria import Criterion
from exobench.dynamics import Dynamics
from exobench.errors import NotApplicable
from exobench.policies import Policy
from exobench.simulated import planning
from exobench.simulated.effort import Effort, Search
from exobench.simulated.environment import Steps
from exobench.simulated.heuristic_search import best_heuristic
from exobench.stock import WithSales
from exobench.tabular.cycles import CyclePlanner
from exobench.tabular.knowledge import Knowledge

REPLAN_GROWTH = 4 / 3  # a policy is planned again when the data have grown by this factor
TOLERANCE = 1e-10  # relative; two outcomes this close differ only by rounding error
FIRST_PLANS_KEPT = 16


class StepKnowledge:
    """The step function, and what follows from it.

    Args:
        dynamics: The problem.
        is_censored: Whether rewards show only sales.
        criterion: What a plan maximises: the total over an episode, or the long-run average.
        tables: The same problem's tables, if they are small enough to plan on.
        periods: The length of a continuing run. None for episodes.
        calendar: What a backtest shows in advance. Else None.

    Attributes:
        model: The dynamics.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        is_censored: bool,
        criterion: Criterion,
        tables: Knowledge | None,
        periods: int | None = None,
        calendar: Calendar | None = None,
    ) -> None:
        self.periods = periods
        self.calendar = calendar
        self.model = dynamics
        self.criterion = criterion
        self.tables = tables
        self.is_censored = is_censored
        self.seen_step = (
            dynamics.censored_step if is_censored and isinstance(dynamics, WithSales) else dynamics.step
        )
        self._planner: Callable[..., Policy] | None = None
        self._first_plans: dict[bytes, Policy] = {}

    def plan(self, law: np.ndarray, rng: np.random.Generator, last: Policy | None) -> Policy:
        """Turn a law into a policy: by dynamic programming on the tables, if any, and else by search.

        Args:
            law: The probabilities `[stage, x]`. One row stands for all stages.
            rng: Draws the paths of a search.
            last: The policy that was planned before, if any, from which to start.
        """
        if self._planner is None:
            self._planner = self._new_planner()
        if last is not None:
            return self._planner(law[:, None], rng=rng, last=last)
        planner = self._planner
        return self._shared("", law, lambda rows, own_rng: planner(rows, rng=own_rng, last=None))

    def heuristic(self, name: str, law: np.ndarray) -> Policy:
        """The heuristic `name`, at the best parameters that a quick search finds under `law[stage, x]`."""

        def search(rows: np.ndarray, rng: np.random.Generator) -> Policy:
            return best_heuristic(
                Search(self.model, rows, self.criterion, rng, Effort.quick(self.model)), name
            )

        return self._shared(name, law, search)

    def _shared(self, name: str, law: np.ndarray, find: Callable[..., Policy]) -> Policy:
        """Seeds mostly begin with the same prior. So a first plan depends on the law alone, and is shared."""
        rounded = np.round(law, 12)
        key = hashlib.sha256(name.encode() + rounded.tobytes()).digest()
        if key not in self._first_plans:
            if len(self._first_plans) == FIRST_PLANS_KEPT:
                self._first_plans.popitem()
            rng = np.random.default_rng(int.from_bytes(key, "little"))
            self._first_plans[key] = find(rounded[:, None], rng)
        return self._first_plans[key]

    def _new_planner(self) -> Callable[..., Policy]:
        if self.tables is not None:
            return CyclePlanner(self.tables.numbering)
        if not planning.can_plan(self.model):
            raise NotApplicable("planning without tables needs states and actions that are quantities.")
        return partial(planning.plan, self.model, criterion=self.criterion)

    def possible(self, steps: Steps) -> np.ndarray:
        """Booleans `[seed, period, x]`: whether x explains the next state and reward that `steps` show."""
        size = self.model.n_exogenous
        if steps.recorded is not None:  # the demand need not be one of the values of x, so take the nearest
            demands, are_censored = self.demands(steps)
            above = np.arange(size) - self.model.numbers_of(demands)[..., None]
            return (above == 0) | (above > 0) & are_censored[..., None]
        seeds, periods = steps.rewards.shape
        every_x = np.tile(self.model.exogenous, seeds)
        possible = np.empty((seeds, periods, size), dtype=bool)
        for period, stage in enumerate(steps.stages.tolist()):
            states = steps.states[period].repeat(size, axis=1)
            next_states, rewards = self.seen_step(
                stage, states, steps.actions[period].repeat(size, axis=1), every_x
            )
            same_state = _is_close(next_states.reshape(-1, seeds, size), steps.states[period + 1]).all(axis=0)
            possible[:, period] = same_state & _is_close(
                rewards.reshape(seeds, size), steps.rewards[:, period]
            )
        return possible

    def demands(self, steps: Steps) -> tuple[np.ndarray, np.ndarray]:
        """The least value of x that explains each of `steps`, and whether it may have been more.

        Both are `[seed, period]`.
        """
        if steps.recorded is None:
            possible = self.possible(steps)
            return self.model.exogenous[possible.argmax(axis=-1)], possible.sum(axis=-1) > 1
        if self.is_censored and steps.shelves is not None:
            return steps.recorded, steps.recorded >= steps.shelves
        return steps.recorded, np.zeros(steps.recorded.shape, dtype=bool)

    def shelves(self, steps: Steps) -> np.ndarray:
        """`[seed, period]`: the stock that demand met in `steps`, counted as x is.

        It equals the number of the sales exactly where they sold out, also if the values of x are far apart.
        """
        assert steps.shelves is not None and steps.amounts is not None
        values = self.model.exogenous
        last_step = values[-1] - values[-2] if len(values) > 1 else 1.0
        beyond = np.ceil(np.maximum(steps.shelves - values[-1], 0) / last_step).astype(int)
        numbers = self.model.numbers_of(steps.shelves)
        sales = self.model.numbers_of(np.minimum(steps.amounts, steps.shelves))
        return np.where(steps.amounts >= steps.shelves, sales, np.maximum(numbers + beyond, sales + 1))

    def without_x(self, steps: Steps, keeps_sales: bool) -> Steps:
        """`steps` with x replaced by the sales, if there are any and `keeps_sales`, and else by None."""
        if not keeps_sales or steps.shelves is None or steps.amounts is None:
            return steps._replace(exogenous=None, amounts=None)
        sales = np.minimum(steps.amounts, steps.shelves)
        return steps._replace(exogenous=self.model.numbers_of(sales), amounts=sales)


def _is_close(outcomes: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Compare `outcomes[..., x]` with `seen[...]`."""
    return np.abs(outcomes - seen[..., None]) <= TOLERANCE * np.abs(seen[..., None])


class Replanner:
    """Plans for each seed of a batch. It keeps a policy until the data have grown by a third.

    Planning takes far longer than playing a period, and a few more data hardly change the best policy. The
    schedule depends on the number of periods seen, and never on the clock.

    Args:
        knowledge: The problem.
        rngs: Each seed's random stream. Searches draw from children of these, and leave them as they are.
        periods_seen: Returns the number of periods that the learner has been shown.
    """

    def __init__(
        self, knowledge: StepKnowledge, rngs: Sequence[np.random.Generator], periods_seen: Callable[[], int]
    ) -> None:
        self._knowledge = knowledge
        self._rngs = [rng.spawn(1)[0] for rng in rngs]
        self._periods_seen = periods_seen
        self._policies: dict[int, Policy] = {}
        self._laws: dict[int, np.ndarray] = {}
        self._planned_at: dict[int, int] = {}

    def is_due(self, seed: int) -> bool:
        """Whether `plan` would plan again for this `seed`. If not, a learner need not work out its law."""
        last = self._planned_at.get(seed, 0)
        return self._periods_seen() == last or self._periods_seen() >= REPLAN_GROWTH * last

    def plan(self, seed: int, law: np.ndarray, fresh: bool = False) -> Policy:
        """The policy of `seed` under `law[stage, x]`. With `fresh`, it is never one of an earlier law."""
        is_same_law = seed in self._laws and np.array_equal(law, self._laws[seed])
        if (fresh or self.is_due(seed)) and not is_same_law:
            self._policies[seed] = self._knowledge.plan(law, self._rngs[seed], self._policies.get(seed))
            self._laws[seed] = law.copy()
            self._planned_at[seed] = self._periods_seen()
        return self._policies[seed]

    def greedy(self, laws: np.ndarray, fresh: bool = False) -> list[Policy]:
        """`plan` for every seed, under `laws[seed, stage, x]`. It stands in for `tabular.Planner.greedy`."""
        return [self.plan(seed, law, fresh) for seed, law in enumerate(laws)]
