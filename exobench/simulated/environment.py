"""Environments on a step function. They hold the paths of x, so a learner never gets these objects."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from exobench.dynamics import Dynamics
from exobench.policies import Policy, PolicyForEachPath
from exobench.simulated.evaluation import Step, play, reported
from exobench.simulated.paths import Paths
from exobench.stock import WithSales


class Steps(NamedTuple):
    """What each seed played between two updates: an episode, or some periods of a continuing run.

    States, actions and rewards are in the problem's own units.

    Attributes:
        stages: `[period]`.
        states: `[period + 1, column, seed]`.
        actions: `[period, column, seed]`.
        rewards: `[seed, period]`, as the feedback shows them, and without the terminal reward.
        exogenous: `[seed, period]`: the number of x, or of the sales, if the learner sees them. Else None.
        amounts: `[seed, period]`: the same as a value, such as a demand in items.
        shelves: `[seed, period]`: the stock that demand met, in a problem with sales. Else None.
        dates: `[period]`, in a backtest that has them. Else None.
        features: In a backtest, each feature's values `[period]`, by name. Else None.
        recorded: `[seed, period]`: in a backtest, the demand, or under censoring the sales. Else None.
        is_history: Whether these are periods of a backtest's history, whose states and actions are made up.
    """

    stages: np.ndarray
    states: np.ndarray
    actions: np.ndarray
    rewards: np.ndarray
    exogenous: np.ndarray | None
    amounts: np.ndarray | None
    shelves: np.ndarray | None
    dates: np.ndarray | None = None
    features: dict[str, np.ndarray] | None = None
    recorded: np.ndarray | None = None
    is_history: bool = False


def as_steps(
    dynamics: Dynamics,
    is_censored: bool,
    stages: np.ndarray,
    first_states: np.ndarray,
    played: Sequence[Step],
    numbers: np.ndarray,
) -> Steps:
    """Gather periods that were played into `Steps`, with x still shown.

    Args:
        dynamics: The problem.
        is_censored: Whether rewards show only sales.
        stages: `[period]`.
        first_states: `[column, seed]`: the states before the first of the periods.
        played: Each period.
        numbers: `[period, seed]`: the number of each x.
    """
    states = np.array([first_states, *(step.next_states for step in played)])
    rewards = [step.rewards for step in played]
    shelves = None
    if isinstance(dynamics, WithSales):
        shelves = np.array(
            [dynamics.shelf(now, step.actions) for now, step in zip(states, played, strict=False)]
        ).T
        if is_censored:  # computed from sales alone, so that not even its rounding error depends on lost ones
            each_period = zip(stages.tolist(), states, played, strict=False)
            rewards = [
                dynamics.censored_step(stage, now, step.actions, step.x)[1]
                for stage, now, step in each_period
            ]
    return Steps(
        stages=stages,
        states=states,
        actions=np.array([step.actions for step in played]),
        rewards=np.array(rewards).T,
        exogenous=numbers.T.astype(np.int64),
        amounts=np.array([step.x for step in played]).T,
        shelves=shelves,
    )


class EpisodicEnvironment:
    """Plays one episode after another, each from the initial state.

    Args:
        dynamics: The problem.
        is_censored: Whether rewards show only sales.
        paths: One for each episode and seed. Those of the first episode come first.

    Attributes:
        scores: For each episode played, the total `[seed]` that was realised, in the user's units.
    """

    def __init__(self, dynamics: Dynamics, is_censored: bool, paths: Paths) -> None:
        self._dynamics = dynamics
        self._is_censored = is_censored
        self._paths = paths
        self.scores: list[np.ndarray] = []

    def play(self, policies: Sequence[Policy]) -> Steps:
        """Play the next episode, with one of the `policies` for each seed."""
        dynamics = self._dynamics
        seeds = len(policies)
        paths = self._paths.select(slice(len(self.scores) * seeds, (len(self.scores) + 1) * seeds))
        played = list(play(PolicyForEachPath(policies), paths, dynamics.horizon))
        total = sum(step.rewards for step in played) + dynamics.terminal_rewards(played[-1].next_states)
        self.scores.append(reported(dynamics, total))
        stages = np.arange(dynamics.horizon)
        return as_steps(
            dynamics, self._is_censored, stages, dynamics.initial_states(seeds), played, paths.numbers
        )


class Trajectory(NamedTuple):
    """A whole continuing run of each seed, with its true rewards."""

    states: np.ndarray  # [period + 1, column, seed]
    actions: np.ndarray  # [period, column, seed]
    x: np.ndarray  # [period, seed]: its value
    rewards: np.ndarray  # [period, seed]

    @staticmethod
    def empty(dynamics: Dynamics, periods: int, seeds: int) -> "Trajectory":
        """Room for so many `periods` and `seeds` of `dynamics`. Only the initial states are filled in."""
        states = np.empty((periods + 1, len(dynamics.state_columns), seeds))
        states[0] = dynamics.initial_states(seeds)
        actions = np.empty((periods, len(dynamics.actions), seeds))
        return Trajectory(states, actions, np.empty((periods, seeds)), np.empty((periods, seeds)))

    def record(self, period: int, step: Step) -> None:
        """Fill in `period` from the `step` that was played in it."""
        self.states[period + 1] = step.next_states
        self.actions[period] = step.actions
        self.x[period] = step.x
        self.rewards[period] = step.rewards


class ContinuingEnvironment:
    """Plays one long run with no resets, a few periods at a time.

    Args:
        dynamics: The problem.
        is_censored: Whether rewards show only sales.
        paths: The whole run's x, with a path for each seed.
        update_every: The number of periods that one call of `play` plays.

    Attributes:
        trajectory: All that has been played.
    """

    def __init__(self, dynamics: Dynamics, is_censored: bool, paths: Paths, update_every: int) -> None:
        self._dynamics = dynamics
        self._is_censored = is_censored
        self._paths = paths
        self._update_every = update_every
        self._period = 0
        self.trajectory = Trajectory.empty(dynamics, paths.periods, paths.count)

    def play(self, policies: Sequence[Policy]) -> Steps:
        """Play on until the next update, with one of the `policies` for each seed."""
        dynamics = self._dynamics
        periods = range(self._period, min(self._period + self._update_every, self._paths.periods))
        states = self.trajectory.states[periods.start]
        played = list(play(PolicyForEachPath(policies), self._paths, dynamics.horizon, periods, states))
        for period, step in zip(periods, played, strict=True):
            self.trajectory.record(period, step)
        reported(dynamics, played[-1].rewards)  # stop as soon as the state has overflowed
        self._period = periods.stop
        stages = np.arange(periods.start, periods.stop) % dynamics.horizon
        numbers = self._paths.numbers[periods.start : periods.stop]
        steps = as_steps(dynamics, self._is_censored, stages, states, played, numbers)
        steps = steps._replace(**self._paths.afterwards(periods))
        if steps.recorded is not None and self._is_censored:
            steps = steps._replace(recorded=np.minimum(steps.recorded, steps.shelves))  # type: ignore[arg-type]
        return steps
