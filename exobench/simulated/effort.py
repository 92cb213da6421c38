"""How much simulation a search spends. It depends on the problem alone, and never on the clock."""

import math
from dataclasses import dataclass, replace

import numpy as np

from exobench.criteria import Criterion
from exobench.dynamics import Dynamics
from exobench.simulated.paths import Paths, Sampler

LEAST_PATHS = 4
MOST_DISCOUNTED_PERIODS = 1_000
SEARCHED_WEIGHT = 0.01  # a search cuts a discounted total off where the discount has fallen to this


@dataclass(frozen=True)
class Effort:
    """The size of a search.

    Attributes:
        steps: The periods that each candidate is played for, over all its paths.
        counted: Under the long-run average, the periods of a path that count, after its warm-up.
        population: The candidates in one generation of CMA-ES.
        generations: The generations that are spent on a linear policy.
        hidden_generations: Those that are then spent with hidden units.
        is_thorough: True for a baseline, and False for a learner, which plans often.
    """

    steps: int
    counted: int
    population: int
    generations: int
    hidden_generations: int
    is_thorough: bool

    @staticmethod
    def thorough(dynamics: Dynamics) -> "Effort":
        """A search of some seconds, for `dynamics`."""
        return {
            "compiled": Effort(64_000, 400, 24, 40, 260, True),
            "arrays": Effort(20_000, 250, 24, 60, 160, True),
            "python": Effort(2_000, 150, 12, 40, 60, True),
        }[dynamics.speed]

    @staticmethod
    def quick(dynamics: Dynamics) -> "Effort":
        """A search of a fraction of a second for `dynamics`, which goes on from the last one's result."""
        return {
            "compiled": Effort(12_000, 150, 12, 16, 0, False),
            "arrays": Effort(8_000, 80, 12, 12, 0, False),
            "python": Effort(800, 60, 8, 10, 0, False),
        }[dynamics.speed]


class Search:
    """What the steps of one search share.

    Args:
        dynamics: The problem.
        law: The probabilities `[stage, history, x]`.
        criterion: What is to be maximised. The attribute of this name is a shorter version of it.
        rng: Draws the paths.
        effort: The size of the search.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        law: np.ndarray,
        criterion: Criterion,
        rng: np.random.Generator,
        effort: Effort,
    ) -> None:
        self.dynamics = dynamics
        self.law = law
        self.rng = rng
        self.effort = effort
        self.full_criterion = criterion
        self.criterion = self._shortened(effort.counted)
        self._sampler = Sampler(law)

    def new_paths(self) -> Paths:
        """Fresh paths on which to compare candidates under `criterion`."""
        return self._draw(self.criterion, self.effort.steps)

    def deciding_paths(self, factor: int) -> tuple[Paths, Criterion]:
        """Fresh paths with `factor` times as many steps, and their criterion, for a choice that is final.

        A long-run average is taken over longer paths, on which a state that drifts slowly shows.
        """
        criterion = self._shortened(self.effort.counted * min(factor, 8))
        return self._draw(criterion, factor * self.effort.steps), criterion

    def _draw(self, criterion: Criterion, steps: int) -> Paths:
        return self._sampler.draw(self.rng, criterion.periods, max(LEAST_PATHS, steps // criterion.periods))

    def _shortened(self, counted: int) -> Criterion:
        criterion = self.full_criterion
        if criterion.discount is not None:
            periods = math.ceil(math.log(SEARCHED_WEIGHT) / math.log(criterion.discount))
            return replace(criterion, periods=min(periods, MOST_DISCOUNTED_PERIODS))
        if not criterion.average:
            return criterion
        # A pipeline of orders has a column for each period, and takes a few of its lengths to settle.
        warm_up = max(counted // 5, 3 * len(self.dynamics.state_columns))
        warm_up, counted = (
            criterion.cycle * math.ceil(each / criterion.cycle) for each in (warm_up, counted)
        )
        return replace(criterion, periods=warm_up + counted, warm_up=warm_up)
