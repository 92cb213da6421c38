"""The side of an experiment on the tables that holds the true law. A learner never gets these objects."""

from collections.abc import Iterable

import numpy as np

from exobench.scenarios import Scenario
from exobench.simulated.paths import cumulative
from exobench.tabular import kernels
from exobench.tabular.graph import Graph
from exobench.tabular.knowledge import Episodes

PATHS_AT_ONCE = 64  # each needs a copy of a randomised policy's actions


class Evaluator:
    """Computes the exact values of the policies of so many `seeds`, on one `graph` of the `scenario`."""

    def __init__(self, scenario: Scenario, graph: Graph, seeds: int) -> None:
        law = scenario.law
        self._model = scenario.model
        self._graph = graph.with_rewards_of(scenario.model)  # its own are scaled, and may be censored
        mean_earned = np.einsum("thax,kx->thak", law.table, scenario.model.tables.earned)
        self._law = mean_earned, law.table, law.context.next_history(law.size)
        self._last_policies = np.full((seeds, graph.n_nodes), -1, dtype=np.int32)
        self._values = np.zeros(seeds)

    def value(self, policy: np.ndarray) -> np.ndarray:
        """The expected cost or reward `[seed]` of a `policy`: actions `[seed, node]` or probabilities."""
        kernels.evaluate(self._graph, *self._law, policy, self._last_policies, self._values)
        return self._model.reported(self._values.copy())


class Environment:
    """Plays the episodes of a batch of seeds on one graph of a scenario, and scores each.

    Args:
        scenario: The problem and its true law.
        graph: The learner's graph, on whose nodes its policies are given.
        uniforms: For each episode, the random numbers `[seed, stage]` that draw x.
        choices: The same for drawing actions, where a policy gives probabilities.

    Attributes:
        scores: For each episode played, `[seed]` in the user's units: the exact value of its policy, or under
            `evaluation: simulation` the total that was realised.
    """

    def __init__(
        self,
        scenario: Scenario,
        graph: Graph,
        uniforms: Iterable[np.ndarray],
        choices: Iterable[np.ndarray] = (),
    ) -> None:
        self._scenario = scenario
        self._graph = graph
        self._uniforms = iter(uniforms)
        self._choices = enumerate(choices)
        tables = scenario.model.tables
        law = scenario.law
        self._known = graph, tables.offset, tables.kind, tables.shift, scenario.model.start
        self._law = cumulative(law.table), law.context.next_history(law.size)
        self._evaluator: Evaluator | None = None
        self.scores: list[np.ndarray] = []

    def play(self, policy: np.ndarray) -> Episodes:
        """Play the next episode under a `policy`: actions `[seed, node]`, or their probabilities."""
        actions = policy
        if policy.ndim == 3:  # a node is met at most once in an episode, so one draw for each is enough
            choice = next(each for episode, each in self._choices if episode == len(self.scores))
            actions = kernels.draw_actions(policy, self._graph.node_stage, choice)
        played = self._play(actions, next(self._uniforms))
        if self._scenario.is_scored_exactly:
            self._evaluator = self._evaluator or Evaluator(self._scenario, self._graph, len(policy))
            self.scores.append(self._evaluator.value(policy))
        else:
            self.scores.append(self._totals(played))
        return played

    def simulated_value(self, policy: np.ndarray, uniforms: np.ndarray, rng: np.random.Generator) -> float:
        """The mean total of one seed's `policy` on `uniforms[path, stage]`. `rng` draws random actions."""
        totals = []
        for first in range(0, len(uniforms), PATHS_AT_ONCE):
            some = np.ascontiguousarray(uniforms[first : first + PATHS_AT_ONCE])
            actions = np.broadcast_to(policy, (len(some), *policy.shape))
            if actions.ndim == 3:
                actions = kernels.draw_actions(actions, self._graph.node_stage, rng.random(some.shape))
            totals.append(self._totals(self._play(actions, some)))
        return float(np.concatenate(totals).mean())

    def _play(self, actions: np.ndarray, uniforms: np.ndarray) -> Episodes:
        return Episodes(*kernels.play(*self._known, *self._law, actions, uniforms))

    def _totals(self, played: Episodes) -> np.ndarray:
        model = self._scenario.model
        _, rewards = model.tables.step(played.states[:, :-1], played.actions, played.exogenous)
        return model.reported(rewards.sum(axis=1) + model.terminal[played.states[:, -1]])
