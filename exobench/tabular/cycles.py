"""The long run of a problem whose stages repeat, like the days of a week, by relative value iteration.

One pass goes backward through a whole cycle. The change it makes to the values bounds the long-run reward
from both sides, as `long_run` explains for a cycle of one stage.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from exobench.errors import InputError
from exobench.policies import Policy
from exobench.simulated.lookup import LookupPolicy
from exobench.tabular.chain import Chain
from exobench.tabular.numbering import Numbering

ACCURACY = 1e-7  # relative to the value
MOST_PASSES = 100_000
STALLED_PASSES = 3_000  # if the bounds come no closer in so many, the average depends on the start
DAMPING = 0.7  # the share of an update that is applied when the bounds hardly close, as on a periodic chain

# A learner's estimate may make the chain multichain, so its planner stops early, and looks this far ahead.
PLANNING_ACCURACY = 1e-4
PLANNING_PERIODS = 300
STEPS_AT_ONCE = 4096


class Cycle(NamedTuple):
    """The result of value iteration. All is in rewards, so a cost is negative.

    Attributes:
        reward: The average for each period, or the discounted total from the initial state.
        values: `[stage, history, state]`: the relative values, with the next cycle's start as a stage more.
        policy: The action numbers `[stage, history, state]`, which are -1 where they were not asked for.
        has_converged: Whether the bounds met.
    """

    reward: float
    values: np.ndarray
    policy: np.ndarray
    has_converged: bool


def reachable(chain: Chain, stages: int) -> np.ndarray:
    """A mask `[stage, history, state]` of what `chain` can ever reach, in cycles of so many `stages`."""
    reached = np.zeros((stages, *chain.shape), dtype=bool)
    frontier = chain.start
    stage = 0
    while frontier.any():
        reached[stage] |= frontier
        frontier = chain.forward(stage, frontier)
        stage = (stage + 1) % stages
        frontier &= ~reached[stage]
    return reached


def iterate(
    chain: Chain,
    reached: np.ndarray,
    discount: float | None = None,
    first_values: np.ndarray | None = None,
    accuracy: float = ACCURACY,
    most_passes: int = MOST_PASSES,
) -> Cycle:
    """Run value iteration until its bounds meet.

    Args:
        chain: The tables, the law and the policy, which is the optimal one unless another was set.
        reached: A mask `[stage, history, state]` that the chain cannot leave, such as `reachable` gives.
        discount: The discount factor for each period, or None for the average.
        first_values: `[history, state]`: the values at the start of a cycle from which to begin.
        accuracy: The relative error at which to stop.
        most_passes: The number of cycles after which to stop in any case.
    """
    stages = len(reached)
    start = (0, chain.model.start)
    weight = 1 / stages if discount is None else discount**stages / (1 - discount**stages)
    values = np.zeros((stages + 1, *chain.shape))
    policy = np.empty(reached.shape, dtype=np.int32)
    later = values[-1].copy() if first_values is None else first_values
    gaps = [np.inf]
    for _ in range(most_passes):
        values[-1] = later
        for stage in reversed(range(stages)):
            values[stage], policy[stage] = chain.backward(
                stage, reached[stage], (discount or 1) * values[stage + 1]
            )
        change = (values[0] - later) * reached[0]
        low = change[reached[0]].min()
        high = change[reached[0]].max()
        reward = weight * (low + high) / 2 + (0 if discount is None else values[0][start])
        gaps.append(weight * (high - low) / 2)
        if gaps[-1] <= max(accuracy * abs(reward), 1e-13 * weight * np.abs(values).max()):
            return Cycle(reward, values, policy, has_converged=True)
        if len(gaps) > STALLED_PASSES and gaps[-1] > (1 - 1e-9) * gaps[-STALLED_PASSES]:
            break
        later = later + change * (DAMPING if gaps[-1] > 0.9 * gaps[-2] else 1)
        later = (later - later[start]) * reached[0]
    return Cycle(reward, values, policy, has_converged=False)


def solve(chain: Chain, reached: np.ndarray, discount: float | None = None) -> Cycle:
    """`iterate` with these arguments, but raise `InputError` if the bounds never meet."""
    cycle = iterate(chain, reached, discount)
    if not cycle.has_converged:
        raise InputError(
            "the long-run average depends on the starting state (the MDP is multichain). "
            "Play this problem in episodes, or use a discount."
        )
    return cycle


def advantages(chain: Chain, values: np.ndarray, steps: Mapping[str, np.ndarray]) -> np.ndarray:
    """How much worse each step's action was than the optimal one: g + h(s) - Q(s, a), which is at least 0.

    Args:
        chain: The tables and the true law.
        values: The `values` of the optimal `Cycle`.
        steps: The numbers `[step]` of each step's "stage", "history", "state" and "action".
    """
    law = np.broadcast_to(chain.law, (len(values) - 1, chain.shape[0], *chain.model.tables.shape[1:]))
    tables = chain.tables
    later = values[1:].reshape(len(values) - 1, -1)
    gaps = np.empty(len(steps["stage"]))
    for first in range(0, len(gaps), STEPS_AT_ONCE):
        some = slice(first, first + STEPS_AT_ONCE)
        stage, history, state, action = (
            steps[name][some] for name in ("stage", "history", "state", "action")
        )
        kind = tables.kind[state, action]
        places = (tables.history_offset[history] + tables.offset[state, action])[:, None] + tables.step[kind]
        outcomes = tables.earned[kind] + later[stage[:, None], places]
        expected = (law[stage, history, action] * outcomes).sum(axis=1) + chain.model.tables.paid_at(
            state, action
        )
        gaps[some] = values[stage, history, state] - expected
    rounding = 1e-11 * np.abs(values).max()
    return np.where(gaps > rounding, gaps, 0.0)


class CyclePolicy(LookupPolicy):
    """A policy that `CyclePlanner` found. It keeps its relative `values`, from which the next plan starts."""

    values: np.ndarray


class CyclePlanner:
    """Plans for the long run on a learner's estimate of the law, on the tables that `numbering` holds."""

    def __init__(self, numbering: Numbering) -> None:
        self.numbering = numbering
        model = numbering.model
        self._reached = reachable(Chain.of_every_x(model, memory=0), model.horizon)
        self._first_allowed = model.allowed.argmax(axis=1).astype(np.int32)

    def __call__(self, law: np.ndarray, rng: np.random.Generator, last: Policy | None) -> Policy:
        """The optimal policy under `law[stage, 1, x]`, starting from the `last` one. `rng` is not needed."""
        numbering = self.numbering
        cycle = iterate(
            Chain(numbering.model, law[:, :, None], memory=0),
            self._reached,
            first_values=last.values if isinstance(last, CyclePolicy) else None,
            accuracy=PLANNING_ACCURACY,
            most_passes=max(10, PLANNING_PERIODS // numbering.model.horizon),
        )
        table = np.where(cycle.policy < 0, self._first_allowed, cycle.policy)
        policy = CyclePolicy(numbering.dynamics, numbering.states, numbering.actions.rows, table)
        policy.values = cycle.values[0]
        return policy
