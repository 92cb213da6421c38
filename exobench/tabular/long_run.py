"""Average and discounted reward, by value iteration that stops when its bounds meet.

For any values V, let D = TV - V. The average reward lies between the least and the largest D (Odoni), and
the discounted value between TV plus each of them times g / (1 - g) (MacQueen).
"""

import math
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

import numpy as np

from exobench.errors import InputError
from exobench.scenarios import Scenario
from exobench.tabular.chain import Chain, Reached
from exobench.tabular.kernels import MIXED

ACCURACY = 1e-7  # relative to the value
MOST_PASSES = 1_000_000
DAMPING = 0.7  # a part of each step is left out where the bounds hardly close, as on a periodic chain

Progress = Callable[[float], None]


class _Limit(NamedTuple):
    reward: float  # from the start
    policy: np.ndarray
    is_bounded: bool  # false where states differ in their average, so that the bounds never meet


def check_arguments(average: bool, discount: float | None) -> None:
    if average and discount is not None:
        raise InputError("average and discount are two criteria. Give one of them.")
    if discount is not None and not (isinstance(discount, Real) and 0 < discount < 1):
        raise InputError(f"discount is {discount!r}, but must be above 0 and below 1.")


def check_criterion(scenario: Scenario, average: bool, discount: float | None) -> None:
    check_arguments(average, discount)
    if scenario.law.context.per_stage or scenario.model.staged:
        raise InputError(f"{scenario.name} changes with the stage, so it has no long run. Use its horizon.")
    if scenario.model.unexplored:
        cause = f"{scenario.name} still reaches new states in its last stage, so its long run is not known"
        raise InputError(f"{cause}. Bound the states, and give a horizon in which all can be reached.")


def value(chain: Chain, discount: float | None) -> float:
    """Of the policy that the chain follows."""
    return _iterate(chain, discount, None).reward


def optimum(chain: Chain, discount: float | None, progress: Progress | None) -> tuple[float, np.ndarray]:
    reward, policy, is_bounded = _iterate(chain, discount, progress)
    fix = "Use the horizon or a discount."
    if not is_bounded:
        raise InputError(f"there is no one best average: early steps can settle it for good. {fix}")
    nothing = ACCURACY * np.abs(chain.moves.earned).max()
    if discount is None and abs(reward) < nothing and abs(value(chain.follow(MIXED), None)) < nothing:
        raise InputError(f"the average is 0 even at random, as when something runs out for good. {fix}")
    return reward, policy


def _iterate(chain: Chain, discount: float | None, progress: Progress | None) -> _Limit:
    reached = Reached(chain)
    start, size = reached.start, len(reached.pairs)
    weight = 1.0 if discount is None else discount / (1 - discount)
    values, before = np.zeros(size), np.full(size, np.inf)
    first_gap, last_gap, leapt = 0.0, math.inf, False
    for _ in range(MOST_PASSES):
        after = reached.backward(0, values if discount is None else discount * values)
        change = after - values
        low, high = change.min(), change.max()
        reward = weight * (low + high) / 2 + (0 if discount is None else after[start])
        gap, rounding = weight * (high - low) / 2, 1e-14 * weight * np.abs(after).max()
        first_gap = first_gap or gap
        allowed = max(ACCURACY * abs(reward), 1e-13 * first_gap, rounding)
        if gap <= allowed:
            return _Limit(reward, reached.policy, True)
        if progress and first_gap > gap:
            progress(math.log(first_gap / gap) / math.log(first_gap / allowed))

        # Steady but unequal changes: either states differ in their average, or a better action only pays
        # after many more passes. A leap over those passes tells which.
        steady = discount is None and np.abs(change - before).max() <= max(1e-9 * gap, rounding)
        if steady and leapt:
            return _Limit(change[start], reached.policy, False)
        leapt |= steady
        values += change * (1e6 if steady else DAMPING if gap > 0.9 * last_gap else 1.0)
        values -= values[start]
        before, last_gap = change, gap
    raise InputError(
        f"the value has not settled after {MOST_PASSES:,} passes. Use the horizon, or a lower discount."
    )
