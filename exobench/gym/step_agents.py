"""Runs a user's `Agent` on a step function. What it plays is scored as any learner's play is."""

import copy
import inspect
from typing import Any

import gymnasium
import numpy as np

from exobench import scoring
from exobench.baselines import find_baseline
from exobench.errors import InputError
from exobench.gym.charging import Account
from exobench.gym.spaces import Spaces
from exobench.gym.step_env import StepEnv
from exobench.learners.shared.policies import checked_probabilities
from exobench.learners.shared.toolbox import Toolbox
from exobench.learners.shared.user_agent import Agent
from exobench.policies import Moment, Policy, RandomPolicy
from exobench.runs import Run
from exobench.scenarios import Scenario
from exobench.simulated import evaluation
from exobench.simulated.environment import Trajectory
from exobench.simulated.evaluation import Step
from exobench.simulated.paths import Paths


class StepAccount(Account):
    """One seed's episodes, or its one continuing run. `charges` holds each episode's total reward.

    Args:
        scenario: The problem, with its true law.
        toolbox: The agent's.
        shows_exogenous: Whether the agent is shown x.
        draws, choices: As for `Account`.
    """

    def __init__(
        self,
        scenario: Scenario,
        toolbox: Toolbox,
        shows_exogenous: bool,
        draws: np.random.Generator,
        choices: np.random.Generator,
    ) -> None:
        template = ChargedStepEnv(scenario)
        template.shows_exogenous = shows_exogenous
        super().__init__(template, 1 if scenario.periods else toolbox.episodes, draws, choices)
        self.scenario = scenario
        self.toolbox = toolbox
        self.paths = scoring.run_paths(scenario, [draws], self.episodes)
        self.trajectory = Trajectory.empty(scenario.dynamics, scenario.periods or 0, 1)

    def new_env(self) -> Any:
        """A further environment whose episodes go to this account. A continuing run has only one."""
        if self.scenario.periods and self.envs:
            raise InputError(
                "a continuing run has only the environment that learn() is given. Call self.make_env() only "
                "if self.periods is None."
            )
        env = copy.copy(self.template)
        env.account = self
        self.envs.append(env)
        return env

    def result(self, agent: Agent, final_rng: np.random.Generator) -> Run:
        """Let the `agent`'s final policy play whatever is left, and score the seed.

        `final_rng` draws the paths that value that policy.
        """
        scenario = self.scenario
        baseline = find_baseline(scenario)
        policy = AgentPolicy(scenario, agent, self.choices)
        for env in self.envs:
            env.finish(policy)
        if scenario.periods:
            if not self.begun:
                self.envs[0].play_through(policy)
            values, final, measures = scoring.score_run(scenario, baseline, self.paths, self.trajectory)
            trace = scoring.trace(scenario, self.trajectory)
            return Run(scenario, values, None, {}, final, measures=measures, trace=trace)
        totals = [self.charges[episode] for episode in range(self.begun)]
        if self.begun < self.episodes:
            totals += evaluation.returns(
                policy, self.paths.select(slice(self.begun, None)), scenario.criterion()
            ).tolist()
        realised = evaluation.reported(scenario.dynamics, np.array(totals)[:, None])
        values = scoring.score_episodes(scenario, baseline, self.paths, realised)
        return Run(scenario, values, None, {}, np.array([scoring.final_value(scenario, policy, final_rng)]))


class ChargedStepEnv(StepEnv):
    """The real environment behind each one that an agent holds. `StepAccount.new_env` makes it."""

    account: StepAccount
    _episode: int  # the number of the episode under way
    _total: float  # its true reward so far

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        """Start again, and return the observation and the info. `seed` and `options` have no effect."""
        if self.scenario.periods and 0 < self._period < self._length:
            raise InputError(
                "a continuing run cannot be reset on the way. Step until it is truncated. With "
                "Stable-Baselines3, call learn() once, or give reset_num_timesteps=False."
            )
        self.finish_at_random()
        self.account.end_if_all_played()
        return super().reset()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict]:
        """Play `action` as `StepEnv` does. An episode counts from its first step."""
        self.account.end_if_all_played()
        return super().step(action)

    def finish(self, policy: Policy) -> None:
        """Play out the episode under way, if any, with `policy`."""
        while 0 < self._period < self._length:
            self._advance(policy.act(self._now(), self._states))

    def finish_at_random(self) -> None:
        """Finish an abandoned episode with random actions, so that quitting does not avoid regret.

        A continuing run is left for the agent's final policy to finish.
        """
        if not self.scenario.periods:
            self.finish(RandomPolicy(self._dynamics, self.account.choices))

    def play_through(self, policy: Policy) -> None:
        """Play a whole run with `policy`."""
        self.reset()
        self._advance(policy.act(self._now(), self._states))
        self.finish(policy)

    def _new_paths(self) -> Paths:
        self._episode = self.account.begin_episode()
        self._total = 0.0
        return (
            self.account.paths
            if self.scenario.periods
            else self.account.paths.select(np.array([self._episode]))
        )

    def _advance(self, actions: np.ndarray) -> Step:
        account = self.account
        played = super()._advance(actions)
        self._total += played.rewards[0]
        account.toolbox.episode = self._episode
        if self.scenario.periods:
            account.trajectory.record(self._period - 1, played)
            account.toolbox.episode = (self._period - 1) // self.scenario.update_every
        if self._period == self._length:
            account.charges[self._episode] = self._total + self._dynamics.terminal_rewards(self._states)[0]
        return played


class AgentPolicy(Policy):
    """The final policy of `agent` in `scenario`: its `act`. `rng` draws the actions from probabilities."""

    def __init__(self, scenario: Scenario, agent: Agent, rng: np.random.Generator) -> None:
        super().__init__(scenario.dynamics)
        self._spaces = Spaces(scenario)
        self._agent = agent
        self._rng = rng
        self._wants_masks = "masks" in inspect.signature(agent.act).parameters

    def act(self, now: Moment, states: np.ndarray) -> np.ndarray:
        """The allowed actions that are nearest to the agent's, `now` and in `states`."""
        spaces = self._spaces
        paths = states.shape[1]
        masks = {"masks": spaces.masks(now.stage, states)} if self._wants_masks else {}
        answer = self._agent.act(spaces.observations(now, states), **masks)
        space = spaces.action_space
        if isinstance(space, gymnasium.spaces.Discrete) and getattr(answer, "shape", ()) == (paths, space.n):
            sums = checked_probabilities("act()", np.asarray(answer)).cumsum(axis=1)
            answer = (sums[:, :-1] <= self._rng.random((paths, 1))).sum(axis=1)
        return self.dynamics.nearest_allowed(
            now.stage, states, spaces.read_actions("act() returned", answer, paths)
        )
