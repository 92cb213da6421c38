"""The side of an experiment that holds the true law. A learner never gets this object."""

import numpy as np

from exobench.planning import kernels
from exobench.planning.graph import Graph
from exobench.planning.knowledge import Episodes
from exobench.scenarios import Scenario


def cumulative(probabilities: np.ndarray) -> np.ndarray:
    """Running sums over x that end at exactly 1, so that no value of probability 0 is ever drawn."""
    sums = np.cumsum(probabilities, axis=-1)
    return sums / sums[..., -1:]


class Environment:
    """Plays and evaluates a batch of policies `[seed, node]` on one graph of the scenario."""

    def __init__(self, scenario: Scenario, graph: Graph, seeds: int) -> None:
        self._model, self._graph, self._law = scenario.model, graph, scenario.law.table
        self._cumulative = cumulative(self._law)
        self._next_history = scenario.law.context.next_history(scenario.law.size)
        self._mean_reward = self._mean_rewards()
        self._evaluated = np.full((seeds, graph.n_nodes), -1, dtype=np.int32)
        self._values = np.zeros(seeds)

    def _mean_rewards(self) -> np.ndarray:
        """[history, action, row], from the true rewards. The graph's own are scaled, and may be censored."""
        model, graph, law = self._model, self._graph, self._law
        means = np.empty((*law.shape[1:3], len(graph.row_source)))
        for stage in range(model.horizon):
            rows = slice(graph.row_bounds[stage + 1], graph.row_bounds[stage])
            rewards = model.reward.reshape(-1, model.n_exogenous)[graph.row_source[rows]]
            means[..., rows] = np.einsum("hax,rx->har", law[min(stage, len(law) - 1)], rewards)
        return means

    def play(self, policy: np.ndarray, uniforms: np.ndarray) -> Episodes:
        """x is the inverse of the law's distribution function at `uniforms[seed, stage]`."""
        model = self._model
        return Episodes(
            *kernels.play(
                self._graph,
                model.next_state,
                model.start,
                self._cumulative,
                self._next_history,
                policy,
                uniforms,
            )
        )

    def value(self, policy: np.ndarray) -> np.ndarray:
        """[seed]: the exact expected cost or reward, in the user's units."""
        kernels.evaluate(
            self._graph,
            self._mean_reward,
            self._law,
            self._next_history,
            policy,
            self._evaluated,
            self._values,
        )
        return self._model.reported(self._values.copy())
