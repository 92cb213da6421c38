"""How the rewards of a path add up to one value, and the type in which a value is returned."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from exobench.errors import InputError

WARM_UP = 100  # periods that a simulated long-run average leaves out
AVERAGED_PERIODS = 5_000  # periods that it counts
NEGLIGIBLE_WEIGHT = 1e-6  # a simulated discounted total stops where the discount has fallen to this
MAX_DISCOUNT = 0.9999  # for simulation; it needs 138,000 periods


class Value(float):
    """An expected cost or reward: a float whose `se` is its standard error, which is 0 if it is exact."""

    se: float

    def __new__(cls, value: Any, se: float = 0.0) -> Self:
        number = super().__new__(cls, value)
        number.se = float(se)
        return number

    @classmethod
    def mean_of(cls, samples: np.ndarray) -> Self:
        """The mean of independent `samples`, with its standard error. That is 0 for a single sample."""
        spread = samples.std(ddof=1) if len(samples) > 1 else 0.0
        return cls(samples.mean(), spread / math.sqrt(len(samples)))


def check_criterion(average: bool, discount: float | None) -> None:
    """Raise `InputError` unless `average` and `discount` name at most one valid criterion."""
    if average and discount is not None:
        raise InputError("average and discount are two criteria. Give one of them.")
    if discount is not None and not (isinstance(discount, Real) and 0 < discount < 1):
        raise InputError(f"discount is {discount!r}, but must be above 0 and below 1.")


@dataclass(frozen=True)
class Criterion:
    """What a simulation measures: an episode's total, the average for each period, or a discounted total.

    Attributes:
        periods: The length of a path.
        cycle: The stage is the period modulo this.
        average: Whether the rewards after the warm-up are averaged.
        discount: The discount factor, for a discounted total.
        warm_up: The first periods, which an average leaves out.
    """

    periods: int
    cycle: int = 1
    average: bool = False
    discount: float | None = None
    warm_up: int = 0

    @staticmethod
    def episode(horizon: int) -> "Criterion":
        """The total over `horizon` stages, with the terminal reward."""
        return Criterion(horizon, cycle=horizon)

    @staticmethod
    def long_run(cycle: int = 1, discount: float | None = None) -> "Criterion":
        """The long-run average over whole cycles of `cycle` stages, or else the total under `discount`."""
        if discount is None:
            warm_up, counted = (cycle * math.ceil(each / cycle) for each in (WARM_UP, AVERAGED_PERIODS))
            return Criterion(warm_up + counted, cycle, average=True, warm_up=warm_up)
        if discount > MAX_DISCOUNT:
            raise InputError(f"a discount above {MAX_DISCOUNT} is too slow to simulate. Use the average.")
        return Criterion(
            math.ceil(math.log(NEGLIGIBLE_WEIGHT) / math.log(discount)), cycle, discount=discount
        )

    @property
    def is_episode(self) -> bool:
        """Whether it is the total over an episode, and so includes the terminal reward."""
        return not self.average and self.discount is None

    def weights(self) -> np.ndarray:
        """The weight `[period]` of each period's reward."""
        period = np.arange(self.periods)
        if self.average:
            return (period >= self.warm_up) / (self.periods - self.warm_up)
        return (self.discount or 1.0) ** period
