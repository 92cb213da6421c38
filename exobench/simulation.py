"""Scenario + learner + seeds -> the exact value of every episode's policy."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from exobench.errors import InputError, require_count, unknown
from exobench.learners import LearnerLike, find_learner
from exobench.learners.random import Random
from exobench.learners.shared.batch import BatchLearner
from exobench.learners.shared.user_agent import AgentBatch, why_not_trained
from exobench.limits import check_run
from exobench.scenarios import Scenario
from exobench.tabular import kernels
from exobench.tabular.environment import Environment
from exobench.tabular.exact import random_value, solve
from exobench.tabular.kernels import LANES
from exobench.tabular.knowledge import Episodes
from exobench.wording import counted

Purpose = Literal["tuning", "evaluation"]
Streams = Sequence[np.random.Generator]

BATCH_BYTES = 256 * 2**20
BATCH_SEEDS = 128


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """`policy` is the first seed's, and holds the likeliest actions where it was probabilities."""

    scenario: Scenario
    values: np.ndarray  # [seed, episode], in the user's units; an agent's are unbiased estimates
    policy: np.ndarray | None  # [stage, history, state]; None for `random`
    logged: dict[str, np.ndarray] = field(default_factory=dict)  # the learner's own curves, [seed, episode]
    final: np.ndarray | None = None  # [seed]: the exact value of an agent's final policy
    training: np.ndarray | None = None  # [seed]: where an agent trained, as the numbers of `Training`

    @property
    def not_trained(self) -> str:
        """Why an agent was not trained here, so that its regret means nothing; or "" if it was."""
        return "" if self.training is None else why_not_trained(self.training)

    @cached_property
    def _optimal(self) -> float:
        return solve(self.scenario).value

    @property
    def regret(self) -> np.ndarray:
        """[seed, episode]: cumulative."""
        return np.abs(self.values - self._optimal).cumsum(axis=1)

    def __repr__(self) -> str:
        seeds, episodes = map(counted, self.values.shape, ("seed", "episode"))
        final = self.values[:, -1] if self.final is None else self.final
        regret = "regret" if self.final is None else "estimated regret"
        regret = f"not trained here, {regret}" if self.not_trained else regret
        return (
            f"Run({self.scenario.name!r}, {seeds}, {episodes}: {regret} {self.regret[:, -1].mean():.6g}, "
            f"final {self.scenario.model.objective} {final.mean():.6g}, optimal {self._optimal:.6g})"
        )


def stream(seed: int, purpose: Purpose, scenario: str, repetition: int, use: str) -> np.random.Generator:
    """The random stream of that name. `use` is "exogenous", "learner" or "actions"."""
    name = hashlib.sha256(f"{seed}/{purpose}/{repetition}/{use}/{scenario}".encode()).digest()
    return np.random.default_rng(int.from_bytes(name, "little"))


def _uniforms(rngs: Streams, episodes: int, horizon: int) -> Iterator[np.ndarray]:
    """[seed, stage] for each episode, drawn in chunks so that memory does not grow with the episodes."""
    chunk = max(1, 4096 // horizon)
    for first in range(0, episodes, chunk):
        yield from np.stack([rng.random((min(chunk, episodes - first), horizon)) for rng in rngs], axis=1)


def interact(
    scenario: Scenario,
    learner: BatchLearner,
    uniforms: Iterable[np.ndarray],
    choices: Iterable[np.ndarray] = (),
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each episode's policies `[seed, node]`, which the learner may reuse, and their values `[seed]`.

    `uniforms` draw x. `choices` draw the actions, where policies are probabilities `[seed, node, action]`.
    """
    environment, numbered = Environment(scenario, learner.graph, learner.seeds), enumerate(choices)
    for episode, draws in enumerate(uniforms):
        policy = learner.policy()
        yield policy, environment.value(policy)
        if policy.ndim == 3:  # a node is met at most once in an episode, so one draw for each is enough
            choice = next(each for number, each in numbered if number == episode)
            policy = kernels.draw_actions(policy, learner.graph.node_stage, choice)
        learner.observe(_shown_to(learner, environment.play(policy, draws)))


def _shown_to(learner: BatchLearner, episodes: Episodes) -> Episodes:
    if learner.is_given_exogenous(learner.settings):
        return episodes
    if learner.sees_sales and learner.available is not None:
        assert episodes.exogenous is not None
        return episodes._replace(exogenous=np.minimum(episodes.exogenous, learner.shelves(episodes)))
    return episodes._replace(exogenous=None)


def simulate(
    scenario: Scenario,
    learner: LearnerLike,
    parameters: dict[str, Any] | None = None,
    *,
    episodes: int = 500,
    seeds: int | range = 100,
    seed: int = 0,
    purpose: Purpose = "evaluation",
    policy_of: int = -1,
) -> Run:
    """Run a learner, given by name or as a class. Parameters left out take their defaults.

    `seeds` is a count or a range of repetitions, and `seed` the root of all streams. A repetition's
    result is the same, bit for bit, whichever others run with it. `policy_of` is the episode whose
    policy is kept.
    """
    check_run(episodes, len(seeds) if isinstance(seeds, range) else seeds)
    require_count("seed", seed)
    if purpose not in get_args(Purpose):
        raise unknown("purpose", purpose, get_args(Purpose))
    if policy_of not in range(-episodes, episodes):
        raise InputError(f"policy_of is {policy_of!r}, but the episodes are 0 to {episodes - 1}.")
    repetitions = seeds if isinstance(seeds, range) else range(seeds)
    kind = find_learner(learner)
    settings = kind.settle(parameters or {})
    kind.check(scenario.model, episodes, settings)
    if kind is Random:
        return Run(scenario, np.full((len(repetitions), episodes), random_value(scenario)), None)

    size, runs = batch_size(kind.bytes_per_seed(scenario.model, episodes, settings)), []
    for numbers in (repetitions[first : first + size] for first in range(0, len(repetitions), size)):
        own, draws, choices = (
            [stream(seed, purpose, scenario.name, number, use) for number in numbers]
            for use in ("learner", "exogenous", "actions")
        )
        batch = kind(scenario.knowledge, episodes, own, settings, numbers, scenario.labels)
        if isinstance(batch, AgentBatch):
            runs.append(_run_agents(scenario, batch, draws, choices))
        else:
            runs.append(_run_learners(scenario, batch, draws, choices, policy_of % episodes))
        del batch  # before the next one is allocated
    return _joined(runs)


def _run_learners(
    scenario: Scenario, batch: BatchLearner, draws: Streams, choices: Streams, kept: int
) -> Run:
    values = np.empty((batch.seeds, batch.episodes))
    uniforms = (_uniforms(rngs, batch.episodes, scenario.model.horizon) for rngs in (draws, choices))
    for episode, (policies, value) in enumerate(interact(scenario, batch, *uniforms)):
        values[:, episode] = value
        if episode == kept:
            policy = _table(batch, policies[0])
    return Run(scenario, values, policy, batch.logged)


def _run_agents(scenario: Scenario, batch: AgentBatch, draws: Streams, choices: Streams) -> Run:
    from exobench.gym.agents import train  # Gymnasium is optional

    values, final, policies, training = zip(*train(scenario, batch, draws, choices), strict=True)
    policy = _table(batch, policies[0])
    return Run(scenario, np.array(values), policy, batch.logged, np.array(final), np.array(training))


def _table(batch: BatchLearner, policy: np.ndarray) -> np.ndarray:
    return batch.graph.table(policy if policy.ndim == 1 else policy.argmax(axis=1).astype(np.int32))


def _joined(runs: list[Run]) -> Run:
    logged = {
        name: np.concatenate([run.logged.get(name, np.full_like(run.values, np.nan)) for run in runs])
        for name in sorted({name for run in runs for name in run.logged})
    }
    of_agents = {
        name: np.concatenate([getattr(run, name) for run in runs])
        for name in ("final", "training")
        if getattr(runs[0], name) is not None
    }
    values = np.concatenate([run.values for run in runs])
    return Run(runs[0].scenario, values, runs[0].policy, logged, **of_agents)


def batch_size(bytes_per_seed: int) -> int:
    return min(BATCH_SEEDS, max(1, BATCH_BYTES // bytes_per_seed // LANES) * LANES)
