"""The fast learners choose the same policies as the plain ones, episode by episode, on the same draws."""

import dataclasses

import numpy as np
import pytest

from exobench import Model, Scenario, airline, laws
from exobench.learners.plug_in import PlugIn
from exobench.tabular.planner import Planner
from tests import reference
from tests.core.cases import Case, random_case
from tests.core.driving import policies, shop, start


def iid(scenario):
    return Case(scenario, lambda stage, past, action: scenario.law.table.ravel())


def smooth(case):
    """Rewards that are all different, so that a small error changes some choice."""
    model = case.scenario.model
    model = dataclasses.replace(model, reward=np.random.default_rng(0).random(model.reward.shape))
    return case._replace(scenario=Scenario(model, case.scenario.law))


def low_rank():
    """Eight values of x in two groups that move alike, with rewards in two more directions: n = 4."""
    rng = np.random.default_rng(1)
    next_state = rng.integers(5, size=(5, 4, 2)).repeat(4, axis=-1)
    model = Model(next_state=next_state, reward=rng.random((5, 4, 2)) @ rng.random((2, 8)), horizon=3)
    return iid(Scenario(model, laws.probabilities(rng.dirichlet(np.ones(8)))))


LEAD = shop(laws.poisson(1.5, max=3), lead_time=1, horizon=4)
SEATS = {"capacity": [2, 1], "uses": [[1, 0], [1, 1], [0, 1]], "fares": [1, 6, 2]}
CASES = {
    "lead-time": iid(LEAD),
    "censored": iid(dataclasses.replace(LEAD, feedback="censored")),
    "one-stage": iid(shop(laws.poisson(3, max=6), horizon=1)),
    "wide": iid(shop(laws.geometric(2, max=12), max_inventory=2, max_order=2)),
    "airline": iid(airline(horizon=4, arrivals=[0.5, 0.3, 0.2], **SEATS)),
    "low-rank": low_rank(),
    "stages": smooth(random_case(1, "stages", states=6)),
    "markov": smooth(random_case(2, "markov-1", states=5)),
    "by-action": smooth(random_case(3, "by-action", states=5)),
    "mixed": smooth(random_case(4, "mixed", exogenous=2, horizon=4)),
}
MEMORYLESS = ["lead-time", "censored", "one-stage", "wide", "airline", "low-rank", "stages"]
CONTEXTS = [
    ("markov", {"memory": 1}),
    ("lead-time", {"memory": 1}),
    ("wide", {"memory": 1}),
    ("mixed", {"memory": 2}),
    ("by-action", {"by_action": True}),
    ("low-rank", {"by_action": True}),
    ("mixed", {"memory": 1, "by_action": True}),
    ("mixed", {}),
]


def assert_agree(case, batch, plain_for, seeds=(0, -1)):
    """Runs the whole batch, and `plain_for(tables, seed)` beside some of its seeds. Returns the latter."""
    tables = reference.Tables(case.scenario.seen_model)
    uniforms = np.random.default_rng(7).random((batch.episodes, batch.seeds, tables.horizon))
    plains = {seed: plain_for(tables, seed) for seed in seeds}
    fast = policies(case.scenario, batch, uniforms)
    assert (fast != fast[0]).any(), "the policy never changed, so this compares nothing"
    for seed, plain in plains.items():
        for episode, (chosen, draws) in enumerate(zip(fast[:, seed], uniforms[:, seed], strict=True)):
            policy, reached = plain.policy(), chosen >= 0
            assert np.array_equal(chosen[reached], policy[reached]), f"seed {seed}, episode {episode}"

            def draw(stage, past, action, draws=draws):
                return int((case.chances(stage, past, action).cumsum() <= draws[stage]).sum())

            plain.observe(reference.play(tables, policy, plain.memory, draw))
    return plains


def fitted(batch, seed, level, context=0):
    """theta over x, which does not depend on the choice of basis."""
    block, lane = divmod(seed % batch.seeds, 8)
    return batch.regression.theta[level, block, context, :, lane] @ batch.regression.planner.basis


@pytest.mark.parametrize(("name", "n", "d"), [("wide", 6, 13), ("low-rank", 4, 8)])
def test_some_cases_are_reduced(name, n, d):
    # "wide" shelves at most 4: demands 0 to 3, "4 or more", and one more direction for the sales lost.
    assert CASES[name].scenario.knowledge.basis.shape == (n, d)


@pytest.mark.parametrize("learner", ["plug-in", "plug-in-nh"])
@pytest.mark.parametrize(("name", "context"), [(name, {}) for name in MEMORYLESS] + CONTEXTS)
def test_plug_in(learner, name, context):
    batch = start(CASES[name].scenario, learner, context, episodes=15, seeds=11)
    per_stage = learner == "plug-in-nh"
    assert_agree(CASES[name], batch, lambda tables, _: reference.PlugIn(tables, per_stage, **context))


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        # A small ridge lets the policies move within these few episodes.
        *((name, {"scale": 3e-4, "ridge": 0.01}) for name in MEMORYLESS),
        *((name, {"scale": 3e-4, "ridge": 0.01, **context}) for name, context in CONTEXTS),
        ("lead-time", {"scale": 3e-4}),
        ("markov", {"scale": 3e-4, "memory": 1}),
        ("stages", {"scale": 1e-2, "ridge": 0.01}),  # V is clipped
        ("wide", {"scale": 1e-4, "ridge": 0.01, "reduce_rank": False}),
    ],
)
def test_hf_ucrl(name, parameters):
    batch = start(CASES[name].scenario, "hf-ucrl", parameters, episodes=20, seeds=11)
    plains = assert_agree(CASES[name], batch, lambda tables, _: reference.HfUcrl(tables, 20, **parameters))
    for seed, plain in plains.items():
        expected = [level.theta @ plain.basis for level in plain.levels((), 0)]
        assert len(batch.regression.theta) == len(expected)
        found = [fitted(batch, seed, level) for level in range(len(expected))]
        np.testing.assert_allclose(found, expected, atol=1e-9)


def test_hf_ucrl_with_too_few_episodes_for_its_logarithm():
    # n = ridge = 4 and K = H = 1, so alpha = 2, gamma^2 = 1 / 2, and log(gamma^2 / alpha) counts as 0.
    batch = start(shop([0.25] * 4, horizon=1), "hf-ucrl", {"scale": 1}, episodes=1)
    eta, tau = np.log(1 + 1 / 64), np.log(32 / 0.05)
    assert batch.beta() == pytest.approx(12 * np.sqrt(4 * eta * tau) + 60 * tau + 2)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        *((name, {"scale": 1e-3}) for name in MEMORYLESS),
        ("stages", {"scale": 0.1, "ridge": 1.0}),
        ("wide", {"scale": 1e-3, "reduce_rank": False}),
    ],
)
def test_ucrl(name, parameters):
    batch = start(CASES[name].scenario, "ucrl", parameters, episodes=25, seeds=13)
    plains = assert_agree(CASES[name], batch, lambda tables, _: reference.Ucrl(tables, **parameters))
    for seed, plain in plains.items():
        for level, by_stage in enumerate([plain.means, plain.squares]):
            found = [fitted(batch, seed, level, stage) for stage in range(len(by_stage))]
            np.testing.assert_allclose(found, [each.theta @ plain.basis for each in by_stage], atol=1e-8)


@pytest.mark.parametrize("scale", [0.0, 0.01, 0.05])
@pytest.mark.parametrize("name", ["lead-time", "censored", "airline", "mixed"])
def test_q_learning(name, scale):
    batch = start(CASES[name].scenario, "q-learning", {"scale": scale}, episodes=120, seeds=3)

    def plain_for(tables, seed):
        return reference.QLearning(tables, 120, scale, batch.priority[seed][batch.graph.node_of[:-1, 0]])

    assert_agree(CASES[name], batch, plain_for)


@pytest.mark.parametrize("scale", [1e-5, 1e-3, 1e-2])
@pytest.mark.parametrize(("name", "lead_time"), [("lead-time", 1), ("censored", 1), ("one-stage", 0)])
def test_online_base_stock(name, lead_time, scale):
    scenario = CASES[name].scenario
    position = np.array([np.sum(state) for state in scenario.labels_of("state").plain()])
    batch = start(scenario, "online-base-stock", {"scale": scale}, episodes=200, seeds=3)
    assert_agree(
        CASES[name],
        batch,
        lambda tables, _: reference.OnlineBaseStock(tables, 200, scale, position, lead_time),
    )


class ReducedPlugIn(PlugIn):
    """Keeps only the n coordinates of the empirical law, and plans on projected features."""

    def policy(self):
        basis, counts = self.knowledge.basis, self.counts + (not self.counts.any())
        theta = (counts / counts.sum(axis=-1, keepdims=True)) @ basis.T
        lanes = np.ascontiguousarray(theta.transpose(1, 2, 0)[None])
        return Planner(self.graph, self.seeds, basis).optimistic(lanes, lanes, radius=0)


@pytest.mark.parametrize("name", ["wide", "low-rank"])
def test_the_reduced_plug_in_chooses_as_the_plain_one(name):
    batch = start(CASES[name].scenario, ReducedPlugIn, episodes=15, seeds=8)
    assert_agree(CASES[name], batch, lambda tables, _: reference.PlugIn(tables), seeds=range(8))


@pytest.mark.parametrize("radius", [0.0, 0.05, 5.0])
def test_one_optimistic_pass(radius):
    knowledge, rng = LEAD.knowledge, np.random.default_rng(0)
    model, batch = knowledge.model, start(LEAD, "hf-ucrl", episodes=1)
    theta, diagonal = rng.dirichlet(np.ones(4)) - 0.05, rng.random(4)
    upper = np.eye(4) + np.triu(rng.normal(size=(4, 4)), 1)
    batch.regression.theta[0, 0, 0, :, 0] = theta
    batch.regression.factor[0, 0, 0, :, 0] = (np.triu(upper, 1) + np.diag(diagonal)).T[np.tril_indices(4)]
    chosen = batch.graph.table(batch.regression.plan(radius)[0])[:, 0]

    inverse = upper @ np.diag(diagonal) @ upper.T
    policy, values = reference.optimistic_pass(model.next_state, model.reward, 4, theta, inverse, radius)
    reached, nodes = chosen >= 0, batch.graph.node_of[:-1, 0]
    assert np.array_equal(chosen[reached], policy[reached])
    np.testing.assert_allclose(batch.regression.planner.values[0, nodes[reached], 0], values[:-1][reached])
