"""Scenario + learner + seeds -> the exact value of every episode's policy."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from exobench.capabilities import Sales
from exobench.errors import InputError, require_count, unknown
from exobench.learners import LearnerLike, find_learner
from exobench.learners.random import Random
from exobench.learners.shared.batch import BatchLearner
from exobench.limits import check_run
from exobench.planning.environment import Environment
from exobench.planning.exact import random_value, solve
from exobench.planning.kernels import LANES
from exobench.planning.knowledge import Episodes
from exobench.scenarios import Scenario

Purpose = Literal["tuning", "evaluation"]

BATCH_BYTES = 256 * 2**20
BATCH_SEEDS = 128


@dataclass(frozen=True, eq=False)
class Run:
    scenario: Scenario
    values: np.ndarray  # [seed, episode], in the user's units
    policy: np.ndarray | None  # the first seed's, [stage, history, state]; None for `random`
    logged: dict[str, np.ndarray] = field(default_factory=dict)  # the learner's own curves, [seed, episode]
    final: np.ndarray | None = (
        None  # [seed]: the exact value of the final policy, where `values` are estimates
    )

    @property
    def regret(self) -> np.ndarray:
        """[seed, episode]: cumulative."""
        return np.abs(self.values - solve(self.scenario).value).cumsum(axis=1)


def stream(seed: int, purpose: Purpose, scenario: str, repetition: int, use: str) -> np.random.Generator:
    """The random stream of that name. `use` is "exogenous" or "learner"."""
    name = hashlib.sha256(f"{seed}/{purpose}/{repetition}/{use}/{scenario}".encode()).digest()
    return np.random.default_rng(int.from_bytes(name, "little"))


def _uniforms(rngs: Sequence[np.random.Generator], episodes: int, horizon: int) -> Iterator[np.ndarray]:
    """[seed, stage] for each episode, drawn in chunks so that memory does not grow with the episodes."""
    chunk = max(1, 4096 // horizon)
    for first in range(0, episodes, chunk):
        yield from np.stack([rng.random((min(chunk, episodes - first), horizon)) for rng in rngs], axis=1)


def interact(
    scenario: Scenario, learner: BatchLearner, uniforms: Iterable[np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each episode's policies `[seed, node]`, which the learner may reuse, and their values `[seed]`."""
    environment = Environment(scenario, learner.graph, learner.seeds)
    for draws in uniforms:
        policy = learner.policy()
        yield policy, environment.value(policy)
        learner.observe(_shown_to(learner, environment.play(policy, draws)))


def _shown_to(learner: BatchLearner, episodes: Episodes) -> Episodes:
    if learner.is_given_exogenous(learner.settings):
        return episodes
    if learner.sees_sales:
        assert isinstance(learner.model, Sales) and episodes.exogenous is not None
        available = learner.model.available[episodes.states[:, :-1], episodes.actions]
        return episodes._replace(exogenous=np.minimum(episodes.exogenous, available))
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

    values, kept = np.empty((len(repetitions), episodes)), None
    size = batch_size(kind.bytes_per_seed(scenario.model, episodes, settings))
    for first in range(0, len(repetitions), size):
        own, outside = (
            [
                stream(seed, purpose, scenario.name, number, use)
                for number in repetitions[first : first + size]
            ]
            for use in ("learner", "exogenous")
        )
        batch = kind(scenario.knowledge, episodes, own, settings)
        uniforms = _uniforms(outside, episodes, scenario.model.horizon)
        for episode, (policy, value) in enumerate(interact(scenario, batch, uniforms)):
            values[first : first + size, episode] = value
            if first == 0 and episode == policy_of % episodes:
                kept = batch.graph.table(policy[0])
        del batch  # before the next one is allocated
    return Run(scenario, values, kept)


def batch_size(bytes_per_seed: int) -> int:
    return min(BATCH_SEEDS, max(1, BATCH_BYTES // bytes_per_seed // LANES) * LANES)
