"""The side of an experiment that holds the true law. A learner never gets this object."""

import numpy as np

from exobench.scenarios import Scenario
from exobench.tabular import kernels
from exobench.tabular.graph import Graph
from exobench.tabular.knowledge import Episodes


def cumulative(probabilities: np.ndarray) -> np.ndarray:
    """Running sums over x that end at exactly 1, so that no value of probability 0 is ever drawn."""
    sums = np.cumsum(probabilities, axis=-1)
    return sums / sums[..., -1:]


class Environment:
    """Plays and evaluates a batch of policies `[seed, node]` on one graph of the scenario."""

    def __init__(self, scenario: Scenario, graph: Graph, seeds: int) -> None:
        model, law = scenario.model, scenario.law
        self._model, self._graph, self._cumulative = model, graph, cumulative(law.table)
        self._next_history = law.context.next_history(law.size)
        self._true_graph = graph.with_rewards_of(model)  # its own are scaled, and may be censored
        self._truth = (
            np.einsum("thax,kx->thak", law.table, model.tables.earned),
            law.table,
            self._next_history,
        )
        self._evaluated = np.full((seeds, graph.n_nodes), -1, dtype=np.int32)
        self._values = np.zeros(seeds)

    def play(self, policy: np.ndarray, uniforms: np.ndarray) -> Episodes:
        """x is the inverse of the law's distribution function at `uniforms[seed, stage]`."""
        tables = self._model.tables
        known = self._graph, tables.offset, tables.kind, tables.shift, self._model.start
        return Episodes(*kernels.play(*known, self._cumulative, self._next_history, policy, uniforms))

    def value(self, policy: np.ndarray) -> np.ndarray:
        """[seed]: the exact expected cost or reward, also of probabilities `[seed, node, action]`."""
        kernels.evaluate(self._true_graph, *self._truth, policy, self._evaluated, self._values)
        return self._model.reported(self._values.copy())
