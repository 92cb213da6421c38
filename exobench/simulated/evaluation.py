"""Evaluation by simulation: a policy is played on paths of x, and its rewards are added up."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exobench.criteria import Criterion, Value
from exobench.dynamics import Dynamics
from exobench.errors import InputError
from exobench.networks import Networks
from exobench.policies import Policy
from exobench.simulated.paths import Paths

PATHS_AT_ONCE = 4096  # more would not stay in the processor's cache
DRIFT_GROWTH = 1.25  # a state drifts if its size grows by this factor from each quarter of a run to the next


class Step(NamedTuple):
    """One period of every path."""

    actions: np.ndarray  # [column, path]
    x: np.ndarray  # [path]: its value
    rewards: np.ndarray  # [path]
    next_states: np.ndarray  # [column, path]


def play(
    policy: Policy, paths: Paths, cycle: int, periods: range | None = None, states: np.ndarray | None = None
) -> Iterator[Step]:
    """Play a policy, and yield each period.

    Args:
        policy: Chooses the actions, and holds the dynamics.
        paths: The values of x.
        cycle: The stage is the period modulo this.
        periods: The periods to play. By default, all.
        states: `[column, path]`: the states before the first of them. By default, the initial state.
    """
    dynamics = policy.dynamics
    if states is None:
        states = dynamics.initial_states(paths.count)
    for period in periods or range(paths.periods):
        now = paths.moment(period, cycle)
        actions = policy.act(now, states)
        x = paths.values(dynamics, period, actions)
        states, rewards = dynamics.step(now.stage, states, actions, x)
        yield Step(actions, x, rewards, states)


def returns(policy: Policy, paths: Paths, criterion: Criterion) -> np.ndarray:
    """The reward `[path]` that `policy` earns on each of `paths` under `criterion`. It may be NaN."""
    if (networks := _compilable(policy, paths)) is not None:
        return policy.dynamics.network_returns(networks, paths.numbers, criterion)[0]
    parts = (slice(first, first + PATHS_AT_ONCE) for first in range(0, paths.count, PATHS_AT_ONCE))
    return np.concatenate([_played_returns(policy, paths.select(part), criterion) for part in parts])


def mean_returns(candidates: Policy, count: int, paths: Paths, criterion: Criterion) -> np.ndarray:
    """Compare several policies on the same paths.

    Args:
        candidates: One object that holds all the policies, and gives each an equal block of the paths.
        count: The number of policies.
        paths: Those that each policy plays.
        criterion: How the rewards add up.

    Returns:
        The mean reward `[policy]`. It is minus infinity where the state overflowed.
    """
    if (networks := _compilable(candidates, paths)) is not None:
        rewards = candidates.dynamics.network_returns(networks, paths.numbers, criterion)
    else:
        repeated = paths.select(np.tile(np.arange(paths.count), count))
        rewards = _played_returns(candidates, repeated, criterion).reshape(count, -1)
    return np.where(np.isfinite(rewards), rewards, -np.inf).mean(axis=1)


def _compilable(policy: Policy, paths: Paths) -> Networks | None:
    """The networks of `policy`, if its problem can play them on `paths` in a compiled loop."""
    return policy.as_networks() if policy.dynamics.speed == "compiled" and type(paths) is Paths else None


def _played_returns(policy: Policy, paths: Paths, criterion: Criterion) -> np.ndarray:
    totals = np.zeros(paths.count)
    with np.errstate(over="ignore", invalid="ignore"):
        for weight, step in zip(
            criterion.weights().tolist(), play(policy, paths, criterion.cycle), strict=True
        ):
            if weight:
                totals += weight * step.rewards
    return totals + policy.dynamics.terminal_rewards(step.next_states) if criterion.is_episode else totals


def value(policy: Policy, paths: Paths, criterion: Criterion) -> Value:
    """The mean of the `returns` of `policy` on `paths` under `criterion`, in the user's units."""
    return Value.mean_of(reported(policy.dynamics, returns(policy, paths, criterion)))


def keeps_growing(sizes: np.ndarray) -> np.ndarray:
    """`[path]`: whether the `sizes[path, period]` of the state grew through the whole run."""
    quarters = np.array([part.mean(axis=1) for part in np.array_split(sizes, 4, axis=1)])
    return (quarters[1:] > DRIFT_GROWTH * quarters[:-1]).all(axis=0)


def reported(dynamics: Dynamics, rewards: np.ndarray) -> np.ndarray:
    """Simulated `rewards` in the user's units of `dynamics`. Raises `InputError` unless they are finite."""
    if not np.isfinite(rewards).all():
        raise InputError(
            f"the {dynamics.objective} became infinite or NaN, because the state grows without bound under "
            "this policy. Bound the state, or play fewer periods."
        )
    return dynamics.reported(rewards)
