"""The average and discounted criteria, by value iteration that stops when its error bounds meet.

Let T be the Bellman operator, V any values, and D = TV - V. The average reward lies between the smallest and
the largest entry of D (Odoni's bounds). With a discount g, the value lies between TV plus each of those two
entries times g / (1 - g) (MacQueen's bounds).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from exobench import criteria
from exobench.errors import InputError
from exobench.scenarios import Scenario
from exobench.tabular.chain import Chain, ReachableChain
from exobench.tabular.kernels import MIXED

ACCURACY = 1e-7  # relative to the value
MOST_PASSES = 1_000_000
DAMPING = 0.7  # the share of an update that is applied when the bounds hardly close, as on a periodic chain
SKIPPED_PASSES = 1e6  # how many identical updates are applied at once

Progress = Callable[[float], None]  # called with the share of the work that is done, from 0 to 1


class _Result(NamedTuple):
    reward: float  # from the starting state
    policy: np.ndarray  # [history, state]
    is_multichain: bool  # the average differs between states, so the bounds never meet


def check_criterion(scenario: Scenario, average: bool, discount: float | None) -> None:
    """Raise `InputError` unless `scenario` has a long-run value under `average` or `discount`."""
    criteria.check_criterion(average, discount)
    if scenario.law.context.per_stage or scenario.model.staged:
        raise InputError(
            f"{scenario.name} changes with the stage, so it has no long-run value. Solve it over its horizon."
        )
    if scenario.model.unexplored:
        raise InputError(
            f"{scenario.name} still reaches new states in its last stage, so its long-run value is unknown. "
            "Bound the states, and give a horizon in which all can be reached."
        )


def value(chain: Chain, discount: float | None) -> float:
    """The long-run reward, from the starting state, of the policy that `chain` follows.

    It is the discounted total, or the average for each stage if `discount` is None.
    """
    return _iterate(chain, discount, None).reward


def optimum(chain: Chain, discount: float | None, progress: Progress | None) -> tuple[float, np.ndarray]:
    """Find the optimal stationary policy.

    Args:
        chain: The model and law. It must follow BEST.
        discount: The discount factor, or None for the average criterion.
        progress: Called after each pass, if given.

    Returns:
        The optimal reward from the starting state, and the actions `[history, state]`.
    """
    reward, policy, is_multichain = _iterate(chain, discount, progress)
    fix = "Solve it over its horizon, or with a discount."
    if is_multichain:
        raise InputError(f"the optimal average depends on the starting state (the MDP is multichain). {fix}")
    zero = ACCURACY * np.abs(chain.tables.earned).max()
    if discount is None and abs(reward) < zero and abs(value(chain.follow(MIXED), None)) < zero:
        raise InputError(
            "the average is 0 for the optimal and the random policy alike, as when a resource runs out "
            f"and is never replaced. {fix}"
        )
    return reward, policy


def _iterate(chain: Chain, discount: float | None, progress: Progress | None) -> _Result:
    """Relative value iteration on the states that the chain's policy can reach."""
    reached = ReachableChain(chain)
    start = reached.start
    weight = 1.0 if discount is None else discount / (1 - discount)
    values = np.zeros(len(reached.pairs))
    last_change = np.full(len(values), np.inf)
    first_gap = 0.0
    last_gap = math.inf
    for _ in range(MOST_PASSES):
        updated = reached.backward(0, values if discount is None else discount * values)
        change = updated - values
        low, high = change.min(), change.max()
        reward = weight * (low + high) / 2 + (0 if discount is None else updated[start])
        gap = weight * (high - low) / 2
        rounding = 1e-14 * weight * np.abs(updated).max()
        first_gap = first_gap or gap
        allowed_gap = max(ACCURACY * abs(reward), 1e-13 * first_gap, rounding)
        if gap <= allowed_gap:
            return _Result(reward, reached.policy, is_multichain=False)
        if progress and first_gap > gap:
            progress(math.log(first_gap / gap) / math.log(first_gap / allowed_gap))

        # If every pass makes the same change, either the MDP is multichain, or a better action pays only
        # after many more passes. Slow convergence looks the same once the gap is close to rounding error.
        noise = max(1e-9 * gap, min(rounding, 1e-6 * gap))
        is_stalled = discount is None and np.abs(change - last_change).max() <= noise
        if is_stalled and reached.is_closed(change <= low + 1e-6 * gap + rounding):
            return _Result(change[start], reached.policy, is_multichain=True)
        values += change * (SKIPPED_PASSES if is_stalled else DAMPING if gap > 0.9 * last_gap else 1.0)
        values -= values[start]
        last_change = change
        last_gap = gap
    raise InputError(
        f"value iteration has not converged after {MOST_PASSES:,} passes. "
        "Solve the problem over its horizon, or with a lower discount."
    )
