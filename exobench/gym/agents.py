"""Runs a user's `Agent`, seed by seed: it learns on charged episodes, and its final policy is valued."""

import inspect
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from exobench.errors import InputError
from exobench.gym import watching
from exobench.gym.agent_env import IN_ANOTHER_PROCESS, make_env, open_account
from exobench.gym.charging import Account, Referee, RunIsOver
from exobench.gym.feature_env import FeatureEnv
from exobench.gym.step_agents import StepAccount
from exobench.learners.shared.user_agent import TRAINING_ADVICE, Agent, AgentBatch, Training
from exobench.runs import Run, joined
from exobench.scenarios import Scenario
from exobench.scoring import StreamsFor
from exobench.tabular.environment import Evaluator
from exobench.tabular.graph import Graph


class Trained(NamedTuple):
    """The result of one seed. Values are in the user's units."""

    values: np.ndarray  # [episode]: an unbiased estimate of each episode's value
    final: float  # the exact value of the final policy
    policy: np.ndarray  # the final policy: actions [node], or probabilities [node, action]
    training: Training


def run_agents(scenario: Scenario, batch: AgentBatch, streams: StreamsFor) -> Run:
    """Train the agents of `batch` on `scenario`, with random `streams`, and return their run."""
    run = (_run_on_tables if batch.is_on_graph else _run_on_steps)(scenario, batch, streams)
    if run.not_trained:
        warnings.warn(
            f"{batch.name} was not trained here: it {run.not_trained}. {TRAINING_ADVICE}.", stacklevel=2
        )
    return run


def _run_on_steps(scenario: Scenario, batch: AgentBatch, streams: StreamsFor) -> Run:
    runs = []
    each_seed = zip(streams("exogenous"), streams("actions"), streams("final"), strict=True)
    for seed, (draws, choices, final_rng) in enumerate(each_seed):
        account = StepAccount(scenario, batch.toolbox, batch.sees_exogenous, draws, choices)
        with batch.toolbox.noting_failures(), watching.watching() as watch, _refusing_copies(watch):
            agent = _learn(batch, seed, account)
            has_played = account.begun > 0
            run = account.result(agent, final_rng)
            runs.append(replace(run, training=np.array([_training(watch, has_played)])))
    return replace(joined(runs), logged=batch.logged)


def _training(watch: watching.Watch, has_played: bool) -> Training:
    if watch.saw(watching.OUTSIDE_STEP):
        return Training.ELSEWHERE
    return Training.HERE if has_played else Training.NOT_PLAYED


def _run_on_tables(scenario: Scenario, batch: AgentBatch, streams: StreamsFor) -> Run:
    values, final, policies, training = zip(
        *train(scenario, batch, streams("exogenous"), streams("actions")), strict=True
    )
    first = policies[0] if policies[0].ndim == 1 else policies[0].argmax(axis=1).astype(np.int32)
    table = batch.graph.table(first)
    return Run(scenario, np.array(values), table, batch.logged, np.array(final), np.array(training))


def train(
    scenario: Scenario,
    batch: AgentBatch,
    draws: Sequence[np.random.Generator],
    choices: Sequence[np.random.Generator],
) -> list[Trained]:
    """Train a new agent for each seed, in episodes on tables.

    Args:
        scenario: The problem, with its true law.
        batch: The agent's class, settings and seeds.
        draws: Each seed's random stream of x.
        choices: Each seed's random stream of the actions that are taken on the agent's behalf.

    Returns:
        The result of each seed.
    """
    referee = Referee(scenario, batch.toolbox, batch.sees_exogenous)
    evaluator = Evaluator(scenario, batch.graph, seeds=1)
    best = referee.optimal[0, 0, scenario.model.start]
    results = []
    for seed in range(batch.seeds):
        account = Account(referee.template, batch.episodes, draws[seed], choices[seed])
        with batch.toolbox.noting_failures(), watching.watching() as watch, _refusing_copies(watch):
            agent = _learn(batch, seed, account)
            policy = _final_policy(agent, referee.template, batch.graph)
            training = _training(watch, has_played=account.begun > 0)
        _finish_with(policy, batch.graph, account)
        final = float(evaluator.value(policy[None])[0])
        values = np.full(batch.episodes, final)  # if `learn` returns early, the final policy plays the rest
        charges = np.array([account.charges[episode] for episode in range(account.begun)])
        values[: account.begun] = scenario.model.reported(best - charges)
        results.append(Trained(values, final, policy, training))
    return results


def _learn(batch: AgentBatch, seed: int, account: Account) -> Agent:
    """Make the seed's agent, and run its `learn` until that returns or the episodes run out."""
    with open_account(batch.toolbox, account):
        env = make_env(batch.toolbox)
        try:
            agent = batch.instance(seed)
        except RunIsOver:
            raise InputError("the episodes ran out in start(). Play them in learn().") from None
        try:
            agent.learn(env)
        except RunIsOver:
            return agent
    for each in account.envs:
        each.finish_at_random()
    return agent


@contextmanager
def _refusing_copies(watch: watching.Watch) -> Iterator[None]:
    """Raise a child process's refusal here, where the agent may have seen only a broken pipe."""
    try:
        yield
    except Exception:
        if not watch.saw(watching.REFUSED_COPY):
            raise
    if watch.saw(watching.REFUSED_COPY):
        raise InputError(IN_ANOTHER_PROCESS)


def _final_policy(agent: Agent, env: FeatureEnv, graph: Graph) -> np.ndarray:
    """The agent's `act` at every node of the graph: actions [node], or probabilities [node, action]."""
    model = env.scenario.model
    # No action is taken at an end node, so the agent is asked about the start (the last node) instead.
    nodes = np.where(graph.node_stage < model.horizon, np.arange(graph.n_nodes), -1)
    states = graph.node_state[nodes]
    wants_masks = "masks" in inspect.signature(agent.act).parameters
    masks = {"masks": model.allowed[states]} if wants_masks else {}
    answer = agent.act(env._observation(graph.node_stage[nodes], states), **masks)
    return env._as_played("act()", states, answer)


def _finish_with(policy: np.ndarray, graph: Graph, account: Account) -> None:
    """Let the final policy finish the episodes that were under way when another environment ended the run."""

    def choose(stage: int, state: int) -> int:
        answer = policy[graph.node_of[stage, 0, state]]
        return int(answer if policy.ndim == 1 else account.choices.choice(len(answer), p=answer))

    for env in account.envs:
        env.finish(choose)
