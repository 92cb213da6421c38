"""Posterior sampling that finds out for itself how wide the law is, and what it depends on.

Three beliefs run side by side: one law, a law for each stage, and a law for each previous x. The one that
has predicted the feedback best is acted on. Each law has a Dirichlet prior, centred on the smooth shapes
that fit its data so far, so that values which are never seen soon cease to count.

That is how it learns in episodes on tables. Elsewhere it plans on a `SmoothEstimate` of one law, or of a law
for each stage, whichever explains the feedback better. It plans again when its data have grown by a third.
"""

from functools import cache
from math import lgamma, prod
from typing import Any

import numpy as np

from exobench.capabilities import StockLevels, has
from exobench.context import Context
from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.learners.shared.censored_counts import CensoredCounts
from exobench.learners.shared.set_tree import SetTree, set_tree
from exobench.learners.shared.smooth_estimate import HOPEFUL, SmoothEstimate
from exobench.learners.shared.step_knowledge import REPLAN_GROWTH
from exobench.policies import Policy
from exobench.simulated.environment import Steps
from exobench.tabular import kernels
from exobench.tabular.graph import Graph
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model
from exobench.tabular.planner import Planner

PRIOR = 8.0  # pseudo-observations in the smooth shape
DOUBT = 3.0  # the log odds that it takes to leave the single law
MOST_RECALLING_WORK = 50_000_000  # past this many steps of planning, the third belief is left out

# Means, as shares of the largest x, lie closer together near 0. Their prior undoes that, and is uniform.
MEANS, CONCENTRATIONS = (
    grid.reshape(-1, 1) for grid in np.meshgrid(((np.arange(24) + 0.5) / 24) ** 2, [2, 6, 20, 100, 1000])
)
SHAPE_PRIOR = np.log(MEANS.ravel()) / 2


@cache
def smooth_shapes(exogenous: int) -> np.ndarray:
    """[shape, x]: beta-binomial laws."""
    top, log_gamma = exogenous - 1, np.vectorize(lgamma)
    x, a, b = np.arange(exogenous), MEANS * CONCENTRATIONS, (1 - MEANS) * CONCENTRATIONS
    logs = log_gamma(x + a) + log_gamma(top - x + b) - log_gamma(x + 1) - log_gamma(top - x + 1)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True)) + 1e-6  # no value is ruled out
    return weights / weights.sum(axis=1, keepdims=True)


class Belief:
    """A posterior for each seed and context, and the log probability that they gave to the feedback."""

    def __init__(self, tree: SetTree, graph: Graph, seeds: int, evidence: float) -> None:
        self.graph, contexts = graph, graph.row_context.max() + 1
        self.tree, self.shapes = tree, smooth_shapes(tree.members.shape[1])
        self.set_fit = np.log(tree.members @ self.shapes.T)  # [set, shape]
        self.evidence = np.full(seeds, evidence)
        self.counts = np.zeros((seeds, contexts, len(tree.members)))
        self.fit = np.tile(SHAPE_PRIOR, (seeds, contexts, 1))
        self.masses = np.zeros((seeds, contexts, len(tree.parent)))
        self.mean = np.ones((seeds, contexts, self.shapes.shape[1]))
        self._update(*np.indices((seeds, contexts)).reshape(2, -1))

    def observe(self, contexts: np.ndarray, revealed: np.ndarray) -> None:
        """Both are [seed, stage]."""
        seed = np.arange(len(contexts))[:, None]
        chances = (self.mean[seed, contexts] * self.tree.members[revealed]).sum(axis=-1)
        self.evidence += np.log(chances).sum(axis=1)
        for context, seen in zip(contexts.T, revealed.T, strict=True):
            self.counts[seed[:, 0], context, seen] += 1
            self.fit[seed[:, 0], context] += self.set_fit[seen]
        touched = np.zeros(self.counts.shape[:2], dtype=bool)
        touched[seed, contexts] = True
        self._update(*touched.nonzero())

    def _update(self, *where: np.ndarray) -> None:
        fit = self.fit[where]
        weights = np.exp(np.maximum(fit - fit.max(axis=1, keepdims=True), -40))
        shape = np.einsum("ls,sx->lx", weights, self.shapes)  # not BLAS, whose rounding depends on the batch
        prior = PRIOR * shape / shape.sum(axis=1, keepdims=True)
        masses = self.masses[where] = kernels.node_masses(
            *self.tree, self.counts[where], prior, self.mean[where]
        )
        self.mean[where] = kernels.leaf_chances(self.tree.parent, masses, shape.shape[1])

    def draw(self, seed: int, rng: np.random.Generator, sharpness: float) -> np.ndarray:
        """[context, x]"""
        weights = rng.standard_gamma(sharpness * self.masses[seed]) + 1e-300
        return kernels.leaf_chances(self.tree.parent, weights, self.mean.shape[-1])


class Adaptive(BatchLearner):
    """Learns the law, its width, and whether it changes by stage or has a memory. Never sees x."""

    name = "adaptive"

    @classmethod
    def on_steps(cls) -> type[BatchLearner]:
        """The class that runs without tables, and in a continuing run."""
        return AdaptiveOnSteps

    def start(self) -> None:
        """Set up a belief for each thing that the law may depend on."""
        members, _ = self.knowledge.revealed_sets
        tree, self.hides_x = set_tree(members), members.sum(axis=1) > 1
        graphs = [self.graph, self.knowledge.graph(Context(per_stage=True))]
        if _can_recall(self.model):
            graphs.append(self.knowledge.recalling_graph)
        self.beliefs = [
            Belief(tree, graph, self.seeds, 0.0 if graph is graphs[0] else -DOUBT) for graph in graphs
        ]
        self.graph = graphs[-1]  # it tells apart all that the others do
        self.same_nodes = [
            graph.node_of[self.graph.node_stage, 0, self.graph.node_state] for graph in graphs[:-1]
        ]
        self.steps, self.hidden_steps = 0, np.zeros(self.seeds)

    def policy(self) -> np.ndarray:
        """Actions `[seed, node]`, planned under the belief that has predicted the feedback best."""
        chosen = np.argmax([belief.evidence for belief in self.beliefs], axis=0)
        actions = np.zeros((self.seeds, self.graph.n_nodes), dtype=np.int32)
        for best in np.unique(chosen):
            belief, seeds = self.beliefs[best], np.flatnonzero(chosen == best)
            planner = Planner(belief.graph, len(seeds))
            plans = planner.greedy(np.array([self._law_to_act_on(belief, seed) for seed in seeds.tolist()]))
            actions[seeds] = plans if belief.graph is self.graph else plans[:, self.same_nodes[best]]
        return actions

    def _law_to_act_on(self, belief: Belief, seed: int) -> np.ndarray:
        """Exploring pays only as far as actions hide x, so the draw is the sharper the less they do."""
        if self.hidden_steps[seed] == 0:
            return belief.mean[seed]
        return belief.draw(seed, self.rngs[seed], self.steps / self.hidden_steps[seed])

    def observe(self, episodes: Episodes) -> None:
        """Update every belief with what `episodes` reveal of x."""
        revealed = self.knowledge.revealed(episodes)
        stages = np.indices(revealed.shape)[1]
        for belief, contexts in zip(
            self.beliefs, (0 * stages, stages, self.contexts(episodes)), strict=False
        ):
            belief.observe(contexts, revealed)
        self.steps += self.model.horizon
        self.hidden_steps += self.hides_x[revealed].sum(axis=1)

    @classmethod
    def bytes_per_seed(cls, model: Model, episodes: int, settings: Settings) -> int:
        """As `BatchLearner.bytes_per_seed`, for the three beliefs and their planners."""
        histories = 1 + model.n_exogenous if _can_recall(model) else 1
        beliefs = 16 * (model.horizon + histories) * (8 * model.n_exogenous + len(MEANS))
        return (
            super().bytes_per_seed(model, episodes, settings)
            + 20 * histories * model.horizon * model.n_states
            + beliefs
        )


class AdaptiveOnSteps(BatchLearner):
    """`adaptive` on a step function."""

    needs_graph = False

    def start(self) -> None:
        """Start with no data, and so with the prior's law."""
        self.counts = CensoredCounts(self.seeds, self.model.horizon, self.model.n_exogenous)
        self.estimate = SmoothEstimate(self.model.exogenous)
        self.planner: Any = self.new_planner()
        self.policies: dict[int, Policy] = {}
        # Base stock fills an empty pipeline with one large order. That is unlikely to sell out at
        # once, and so shows the scale of demand, which small orders would hide for several lead times.
        self.is_probing = self.knowledge.is_censored and has(self.model, StockLevels) and self.model.lead_time
        self.due_at = np.zeros(self.seeds)  # the informative steps at which each seed plans next

    def policy(self) -> list[Policy]:
        """Each seed's plan. Steps that ruled nothing out, such as those with an empty shelf, do not count."""
        informative = self.counts.informative
        for seed in np.flatnonzero(informative >= self.due_at).tolist():
            if informative[seed] == 0 and self.is_probing:
                prior = self.estimate.law(self.counts.samples(seed, pooled=True)[0], HOPEFUL)
                self.policies[seed] = self.knowledge.heuristic("best_base_stock", prior[None])
            else:
                self.policies[seed] = self.planner.plan(seed, self._law(seed), fresh=True)
            self.due_at[seed] = max(informative[seed] + 1, REPLAN_GROWTH * informative[seed])
        return list(self.policies.values())

    def _law(self, seed: int) -> np.ndarray:
        """The law `[stage, x]` to plan on. It has one row unless the stages clearly differ."""
        samples = self.counts.samples(seed, pooled=True)
        if self.model.horizon > 1:
            by_stage = self.counts.samples(seed)
            if sum(map(self.estimate.log_evidence, by_stage)) - DOUBT > self.estimate.log_evidence(*samples):
                samples = by_stage
        return np.array([self.estimate.law(sample) for sample in samples])

    def observe(self, episodes: Steps) -> None:
        """Count what each step of `episodes` showed of x."""
        stages = np.broadcast_to(episodes.stages, episodes.rewards.shape)
        self.counts.add(stages, self.knowledge.possible(episodes))


def _can_recall(model: Model) -> bool:
    work = (1 + model.n_exogenous) * model.horizon * prod(model.tables.shape)
    return model.horizon > 1 and work <= MOST_RECALLING_WORK
