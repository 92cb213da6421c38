"""Running a learner on a scenario. One loop serves episodes, continuing runs and backtests, at any size."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Protocol, get_args

import numpy as np

from exobench import scoring
from exobench.backtests import source_of
from exobench.baselines import Baseline, find_baseline, use_baseline
from exobench.errors import InputError, NotApplicable, require_count, unknown
from exobench.learners import LearnerLike, find_learner
from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.learners.shared.step_knowledge import StepKnowledge
from exobench.learners.shared.user_agent import AgentBatch
from exobench.limits import MAX_STEPS_PER_SEED, check_run, require_at_most
from exobench.policies import PolicyForEachPath
from exobench.runs import Run, joined
from exobench.scenarios import Scenario
from exobench.scoring import Streams, StreamsFor
from exobench.simulated.environment import ContinuingEnvironment, EpisodicEnvironment
from exobench.simulated.history import history_steps
from exobench.streams import Purpose, stream
from exobench.tabular import exact
from exobench.tabular.environment import Environment
from exobench.tabular.kernels import LANES

BATCH_BYTES = 256 * 2**20
BATCH_SEEDS = 128


class AnyEnvironment(Protocol):
    """The side of an experiment that knows x: on tables, in simulated episodes, or in a continuing run."""

    def play(self, policy: Any) -> Any:
        """Play and score each seed's `policy` until the next update, and return what happened."""


def interact(environment: AnyEnvironment, learner: BatchLearner, updates: int) -> Iterator[Any]:
    """The loop of every experiment: ask for a policy, play it, and show the learner what happened.

    Args:
        environment: Plays and scores.
        learner: Learns for a batch of seeds.
        updates: The number of episodes, or of updates in a continuing run.

    Yields:
        Each update's policies, once they have been played. The learner may then overwrite them.
    """
    for _ in range(updates):
        policy = learner.policy()
        played = environment.play(policy)
        yield policy
        show(learner, played)


def show(learner: BatchLearner, played: Any) -> None:
    """Let `learner` observe as much of what was `played` as it may see."""
    learner.periods_seen += played.rewards.shape[1]
    learner.observe(shown_to(learner, played))


def shown_to(learner: BatchLearner, played: Any) -> Any:
    """What was `played`, with x replaced by the sales or by None unless `learner` is marked as seeing x."""
    if learner.is_given_exogenous(learner.settings):
        return played
    return learner.knowledge.without_x(played, keeps_sales=learner.sees_sales)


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
    baseline: Baseline | None = None,
) -> Run:
    """Run a learner on a scenario, in this process.

    A seed's result is the same, bit for bit, whichever other seeds run with it.

    Args:
        scenario: The problem, its true law, and how it is run.
        learner: The name of a built-in learner, a subclass of `Learner` or `Agent`, or a rule.
        parameters: The learner's parameters. Those left out take their defaults.
        episodes: The number of episodes. A continuing run has the scenario's `periods` instead.
        seeds: The number of independent repetitions, or a range of their numbers.
        seed: The root of all random streams.
        purpose: "tuning" draws other random numbers than "evaluation".
        policy_of: The episode whose policy `Run.policy` or `Run.rule` holds.
        baseline: The scenario's baseline, if it was stored earlier. By default it is computed when needed.

    Returns:
        The value of each seed's episodes, and the regret.
    """
    require_count("episodes", episodes, least=1)
    updates = scenario.updates(episodes)
    check_run(updates, len(seeds) if isinstance(seeds, range) else seeds)
    require_count("seed", seed)
    if purpose not in get_args(Purpose):
        raise unknown("purpose", purpose, get_args(Purpose))
    if policy_of not in range(-updates, updates):
        raise InputError(f"policy_of is {policy_of!r}, but the episodes are 0 to {updates - 1}.")
    if baseline is not None:
        use_baseline(scenario, baseline)
    repetitions = seeds if isinstance(seeds, range) else range(seeds)
    kind = find_learner(learner)
    settings = kind.complete(parameters or {})
    check_pair(scenario, kind, episodes, settings)
    if kind.is_fixed and scenario.is_scored_exactly:
        return _value_once(scenario, kind, settings, (len(repetitions), episodes))

    on_graph = _is_on_graph(scenario, kind)
    kind = kind if on_graph else kind.on_steps()
    knowledge = scenario.knowledge if on_graph else step_knowledge(scenario)
    size = batch_size(scenario, kind, episodes, settings)
    runs = []
    for numbers in (repetitions[first : first + size] for first in range(0, len(repetitions), size)):
        streams = partial(_streams, seed, purpose, scenario.name, numbers)
        batch = kind(knowledge, updates, streams("learner"), settings, numbers, scenario.labels)
        if isinstance(batch, AgentBatch):
            from exobench.gym.agents import run_agents  # Gymnasium is optional

            runs.append(run_agents(scenario, batch, streams))
        else:
            run = _run_on_graph if on_graph else _run_on_steps
            runs.append(run(scenario, batch, streams, policy_of % updates))
        del batch  # before the next one is allocated
    return joined(runs)


def check_pair(scenario: Scenario, kind: type[BatchLearner], episodes: int, settings: Settings) -> None:
    """Check that a learner can run on a scenario, without running it.

    Args:
        scenario: The problem, and how it is run.
        kind: The learner's class, from `find_learner`.
        episodes: The number of episodes, which a continuing run ignores.
        settings: All the learner's parameters.

    Raises:
        NotApplicable: If the pair makes no sense. A sweep leaves it out.
        InputError: If it is past a size limit.
    """
    if scenario.evaluation == "exact" and not scenario.learns_on_tables:
        raise InputError(
            "evaluation is 'exact', but this problem is too large to score exactly. Use 'simulation'."
        )
    if not scenario.is_scored_exactly and scenario.periods is None:
        steps = episodes * scenario.model.horizon
        require_at_most("episodes x horizon", steps, MAX_STEPS_PER_SEED, "Use fewer episodes.")
    if kind.needs_long_run and scenario.periods is None:
        raise NotApplicable(f"{kind.name} learns only in a continuing run. Give the scenario `periods`.")
    if _is_on_graph(scenario, kind):
        return kind.check(scenario.model, episodes, settings)
    context = kind.context_for(settings)
    needs_graph = kind.on_steps().needs_graph
    if needs_graph or context.memory or context.by_action:
        who = kind.name if needs_graph else f"with a memory or a law for each action, {kind.name}"
        if scenario.learns_on_tables:
            raise NotApplicable(f"{who} learns only in episodes, and this is a continuing run.")
        raise NotApplicable(f"{who} needs tables, and this scenario runs without them.")
    return kind.check(scenario.dynamics, scenario.updates(episodes), settings)


def batch_size(scenario: Scenario, kind: type[BatchLearner], episodes: int, settings: Settings) -> int:
    """How many seeds fit the memory budget together. The arguments are as for `check_pair`."""
    steps = scenario.periods or episodes * scenario.model.horizon
    if _is_on_graph(scenario, kind):
        bytes_per_seed = kind.bytes_per_seed(scenario.model, episodes, settings)
        bytes_per_seed += 0 if scenario.is_scored_exactly else 24 * steps
        return graph_batch_size(bytes_per_seed)
    dynamics = scenario.dynamics
    kept_columns = (
        0 if scenario.periods is None else 2 * (len(dynamics.state_columns) + len(dynamics.actions))
    )
    return min(BATCH_SEEDS, max(1, BATCH_BYTES // (8 * steps * (kept_columns + 6))))


def graph_batch_size(bytes_per_seed: int) -> int:
    """How many seeds of so many `bytes_per_seed` run together on tables, in whole SIMD blocks."""
    return min(BATCH_SEEDS, max(1, BATCH_BYTES // bytes_per_seed // LANES) * LANES)


def step_knowledge(scenario: Scenario) -> StepKnowledge:
    """What a learner is told beforehand about a `scenario` that is played on its step function."""
    tables = scenario.knowledge if scenario.learns_on_tables else None
    calendar = source_of(scenario).calendar if scenario.law.is_recorded else None
    is_censored = scenario.feedback == "censored"
    return StepKnowledge(
        scenario.dynamics, is_censored, scenario.criterion(), tables, scenario.periods, calendar
    )


def _is_on_graph(scenario: Scenario, kind: type[BatchLearner]) -> bool:
    return scenario.runs_on_graph and not kind.is_fixed  # a policy that never changes needs no planner


def _streams(seed: int, purpose: Purpose, scenario: str, repetitions: range, use: str) -> Streams:
    return [stream(seed, purpose, scenario, repetition, use) for repetition in repetitions]


def _value_once(
    scenario: Scenario, kind: type[BatchLearner], settings: Settings, shape: tuple[int, int]
) -> Run:
    """The run of a policy that never changes, where its value is exact."""
    table = kind.fixed_table(scenario.numbering, settings)
    if table is None:
        return Run(scenario, np.full(shape, exact.random_value(scenario)), None)
    return Run(scenario, np.full(shape, exact.evaluate(scenario, table)), table[:, None])


def _uniforms(rngs: Streams, episodes: int, horizon: int) -> Iterator[np.ndarray]:
    """`[seed, stage]` for each episode, drawn in chunks so that memory does not grow with the episodes."""
    chunk = max(1, 4096 // horizon)
    for first in range(0, episodes, chunk):
        yield from np.stack([rng.random((min(chunk, episodes - first), horizon)) for rng in rngs], axis=1)


def _run_on_graph(scenario: Scenario, batch: BatchLearner, streams: StreamsFor, kept: int) -> Run:
    """Run episodes on the tables, and keep the policy of the episode `kept`."""
    draws, choices = (
        _uniforms(streams(use), batch.episodes, scenario.model.horizon) for use in ("exogenous", "actions")
    )
    environment = Environment(scenario, batch.graph, draws, choices)
    for episode, policies in enumerate(interact(environment, batch, batch.episodes)):
        if episode == kept:
            table = batch.graph.table(
                policies[0] if policies.ndim == 2 else policies[0].argmax(1).astype(np.int32)
            )
        if episode == batch.episodes - 1 and not scenario.is_scored_exactly:
            final = [
                environment.simulated_value(policy, scoring.final_uniforms(scenario, rng).T, rng)
                for policy, rng in zip(policies, streams("final"), strict=True)
            ]
    scores = np.array(environment.scores)
    if scenario.is_scored_exactly:
        return Run(scenario, np.ascontiguousarray(scores.T), table, batch.logged)
    paths = scoring.run_paths(scenario, streams("exogenous"), batch.episodes)
    values = scoring.score_episodes(scenario, find_baseline(scenario), paths, scores)
    return Run(scenario, values, table, batch.logged, np.array(final))


def _run_on_steps(scenario: Scenario, batch: BatchLearner, streams: StreamsFor, kept: int) -> Run:
    """Run episodes or a continuing run on the step function, and keep the policy of the update `kept`."""
    paths = scoring.run_paths(scenario, streams("exogenous"), batch.episodes)
    terms = scenario.dynamics, scenario.feedback == "censored", paths
    environment = (
        EpisodicEnvironment(*terms)
        if scenario.periods is None
        else ContinuingEnvironment(*terms, scenario.update_every)
    )
    if scenario.law.is_recorded:
        for steps in history_steps(*terms[:2], scenario.law, batch.seeds):
            show(batch, steps)
    for update, policies in enumerate(interact(environment, batch, batch.episodes)):
        if update == kept:
            rule = policies[0]
    baseline = find_baseline(scenario)
    if isinstance(environment, ContinuingEnvironment):
        values, final, measures = scoring.score_run(scenario, baseline, paths, environment.trajectory)
        trace = scoring.trace(scenario, environment.trajectory)
        return Run(scenario, values, None, batch.logged, final, measures=measures, rule=rule, trace=trace)

    values = scoring.score_episodes(scenario, baseline, paths, np.array(environment.scores))
    last_policies = zip(policies, streams("final"), strict=True)
    final = np.array(
        [scoring.final_value(scenario, PolicyForEachPath([each]), rng) for each, rng in last_policies]
    )
    table = batch.fixed_table(scenario.numbering, batch.settings) if scenario.runs_on_graph else None
    return Run(scenario, values, None if table is None else table[:, None], batch.logged, final, rule=rule)
