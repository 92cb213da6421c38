"""Planning for a batch of seeds: on estimated laws, or optimistically on a regression."""

import numpy as np

from exobench.tabular import kernels
from exobench.tabular.graph import Graph
from exobench.tabular.kernels import LANES, TILE, blocks, lane_zeros


class Planner:
    """Plans by backward induction on a graph, for several seeds at once.

    Args:
        graph: The problem, unrolled over its stages.
        seeds: The number of seeds.
        basis: `[direction, x]`: the coordinates in which estimates are given. By default, those of x.

    Attributes:
        actions: `[seed, node]`: the last plan. On a tie it takes the lowest action.
        values: `[block, node, lane]`: its values. Seeds are grouped in blocks, for the SIMD kernels.
    """

    def __init__(self, graph: Graph, seeds: int, basis: np.ndarray | None = None) -> None:
        self.graph = graph
        self.basis = np.eye(graph.earned.shape[1]) if basis is None else basis
        self.actions = np.zeros((seeds, graph.n_nodes), dtype=np.int32)
        self.values = lane_zeros(blocks(seeds), graph.n_nodes)
        self.values[:, : len(graph.end_values)] = graph.end_values[:, None]
        widest_stage = int(-np.diff(graph.row_bounds).min())
        n, exogenous = self.basis.shape
        self._scratch = lane_zeros(widest_stage + TILE), lane_zeros(exogenous, TILE), lane_zeros(n, TILE)
        self._scratch[0][-1] = -np.inf  # the Q of a forbidden action

    def optimistic(self, theta: np.ndarray, factor: np.ndarray, radius: float) -> np.ndarray:
        """Plan with a bonus: Q = theta . psi + radius |psi|, with V then clipped to [0, stages left].

        Args:
            theta: `[block, context, direction, lane]`: the estimated law.
            factor: The factor of the inverse Gram matrix, which defines the norm |psi|.
            radius: The confidence radius.

        Returns:
            `actions`.
        """
        kernels.backward_pass(
            self.graph, self.basis, theta, factor, float(radius), self.values, self.actions, self._scratch
        )
        if np.isnan(self.values[:, -1]).any():
            raise FloatingPointError("planning gave NaN. A parameter is too large or too small.")
        return self.actions

    def greedy(self, laws: np.ndarray) -> np.ndarray:
        """The optimal `actions` of each seed under its `laws[seed, context, x]`, in the default basis."""
        padded = np.zeros((len(self.values) * LANES, *laws.shape[1:]))
        padded[: len(laws)] = laws
        theta = np.ascontiguousarray(padded.reshape(-1, LANES, *laws.shape[1:]).transpose(0, 2, 3, 1))
        return self.optimistic(theta, theta, radius=0.0)
