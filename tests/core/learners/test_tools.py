"""What a user's `Learner` may return, and the tools that it is given."""

import copy
import gc
import runpy
import types

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exobench
from exobench import InputError, Learner, Parameter, laws, simulate, simulation
from exobench.learners import find_learner
from tests.commands import ROOT
from tests.core.cases import LAW_KINDS, random_case, value_of_mixed
from tests.core.driving import shop
from tests.core.learners.test_custom_learner import SHOP, Constant, variant

LEAD = shop([0.4, 0.3, 0.2, 0.1], lead_time=1)
CAPPED = shop([0.25] * 4, horizon=2, max_position=2, max_order=3)


class Counting(Learner, memory="depth"):
    """The plug-in learners, as a user would write them."""

    parameters = {"depth": Parameter(0), "staged": Parameter(False), "look": Parameter(False)}
    sees_exogenous = True

    def start(self):
        self.counts = np.zeros((self.model.horizon, len(self.labels.histories), self.model.n_exogenous))

    def policy(self):
        counts = self.counts if self.depth else self.counts[:, 0]
        counts = counts if self.staged else counts.sum(axis=0)
        counts = counts + ~counts.any(axis=-1, keepdims=True)
        plan = self.plan(counts / counts.sum(axis=-1, keepdims=True))
        return plan + 0 if self.look else plan

    def observe(self, episode):
        histories = episode.histories if self.depth else 0
        self.counts[np.arange(self.model.horizon), histories, episode.exogenous] += 1


def reaches_the_law(holder, scenario):
    """By any chain of references, short of classes and modules."""
    secrets, seen, queue = (scenario, scenario.law, scenario.law.table), set(), [holder]
    while queue:
        each = queue.pop()
        if id(each) in seen or isinstance(each, type | types.ModuleType):
            continue
        seen.add(id(each))
        if any(each is secret for secret in secrets):
            return True
        if isinstance(each, np.ndarray):
            if each.dtype == float and np.isin(scenario.law.table, each).all():
                return True
        else:
            queue += (
                each.__closure__ or () if isinstance(each, types.FunctionType) else gc.get_referents(each)
            )
    return False


def episodes_shown(scenario, learner=Constant, **run):
    shown = []
    watched = type("Watched", (learner,), {"observe": lambda self, episode: shown.append((self, episode))})
    simulate(scenario, watched, **{"episodes": 1, "seeds": 1} | run)
    return shown


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(LAW_KINDS), st.sampled_from([np.float32, float]))
def test_probabilities_are_evaluated_exactly(seed, kind, precision):
    case, table = random_case(seed, kind), np.random.default_rng(seed).dirichlet(np.ones(3), size=(3, 4))
    run = simulate(case.scenario, variant(policy=lambda _: table.astype(precision)), episodes=1, seeds=2)
    assert run.values == pytest.approx(value_of_mixed(case, table), abs=1e-6)
    assert ((run.policy[:, 0] == table.argmax(axis=-1)) | (run.policy[:, 0] == -1)).all()


def test_actions_follow_the_probabilities_and_each_stage_has_its_own_draw():
    chances = np.array([0.5, 0, 0.2, 0.3])
    learner = variant(policy=lambda _: np.broadcast_to(chances, (2, 4, 4)))
    actions = np.array(
        [episode.actions for _, episode in episodes_shown(SHOP, learner, episodes=100, seeds=30)]
    )
    shares = np.bincount(4 * actions[:, 0] + actions[:, 1], minlength=16).reshape(4, 4) / len(actions)
    assert shares == pytest.approx(np.outer(chances, chances), abs=0.03)
    assert 1 not in actions


def test_a_seed_does_not_depend_on_the_form_of_the_others_policies(monkeypatch):
    class Moody(Counting):
        def policy(self):
            self.staged, self.look, soften = self.rng.random(3) < 0.3
            self.log("softened" if soften else "plain", self.counts[0, 0, 0])
            plan = super().policy()
            return 0.6 * np.eye(4)[plan] + 0.1 if soften else plan

    together = simulate(LEAD, Moody, episodes=12, seeds=10)
    monkeypatch.setattr(simulation, "BATCH_SEEDS", 1)
    alone = simulate(LEAD, Moody, episodes=12, seeds=10)
    np.testing.assert_equal((together.values, together.logged), (alone.values, alone.logged))


@pytest.mark.parametrize("look", [False, True])
@pytest.mark.parametrize("depth", [0, 1])
@pytest.mark.parametrize("built_in", ["plug-in", "plug-in-nh"])
def test_a_learner_on_plan_gives_the_plug_ins_numbers(built_in, depth, look):
    own = {"depth": depth, "staged": built_in == "plug-in-nh", "look": look}
    ours, theirs = (
        simulate(LEAD, *learner, episodes=10, seeds=9)
        for learner in [(Counting, own), (built_in, {"memory": depth})]
    )
    np.testing.assert_allclose(ours.values, theirs.values)
    assert np.array_equal(ours.policy, theirs.policy) and len(np.unique(ours.values)) > 1


def test_a_plan_acts_as_its_array():
    ((learner, _),) = episodes_shown(CAPPED, parameters={"order": 0})
    law = np.array([0.0, 0, 0, 1])
    plan, orders = learner.plan(law), [[2, 0, 0], [2, 1, 0]]  # up to the cap; 0 where no policy leads
    law[:] = [1, 0, 0, 0]  # too late to matter
    assert plan.tolist() == np.asarray(plan).tolist() == [row.tolist() for row in plan] == orders
    assert (plan.shape, len(plan), plan[1, 1], (1 + plan).max()) == ((2, 3), 2, 1, 3)
    plan[0, 0] = 1
    plan *= 2
    assert copy.deepcopy(plan)[0, 0] == 2


def test_a_plan_that_was_changed_is_played_as_changed():
    def policy(self):
        plan = self.plan([0, 0, 0, 1])
        plan[:] = 0
        return plan

    assert simulate(SHOP, variant(policy=policy), episodes=1, seeds=1).values == pytest.approx(12)


@pytest.mark.parametrize(("feedback", "last"), [("reward", [0, 0, 0, 1]), ("censored", [0, 0, 1, 1])])
def test_possible_and_sales_by_hand(feedback, last):
    scenario = shop(laws.stages([[0, 1, 0, 0], [0, 0, 0, 1]]), horizon=2, feedback=feedback)
    learner = variant(policy=lambda _: [[2] * 4, [1] * 4])
    shown = episodes_shown(scenario, learner, episodes=2, seeds=2)
    for learner, episode in (shown[0], shown[-1]):  # an old episode, and the latest
        assert learner.possible(episode).tolist() == [[0, 1, 0, 0], last]
        assert (episode.sales.tolist(), episode.shelf.tolist(), episode.exogenous) == ([1, 2], [2, 2], None)


def test_numbers_have_their_meaning_in_the_problems_terms():
    class Remembering(Constant, memory=1):
        pass

    ((learner, episode),) = episodes_shown(shop(laws.empirical([0, 6], unit=6), lead_time=1), Remembering)
    labels = learner.labels
    assert (labels.actions, labels.exogenous, labels.histories) == ((0, 6), (0, 6), ((), (0,), (6,)))
    assert labels.states[episode.states[1]]._asdict() == {"stock": 0, "in_transit_1": 6}
    assert episode.histories.tolist() == [0, *(1 + episode.exogenous[:-1])]
    assert find_learner(Remembering).is_given_exogenous({"order": 1})
    ((_, flight),) = episodes_shown(exobench.scenario("airline-1"))
    assert flight.sales is flight.histories is None


def test_logged_curves_are_nan_where_nothing_was_logged():
    class Talker(Constant):
        def start(self):
            self.k = 0
            self.log("start", 7)

        def observe(self, episode):
            self.k += 1
            if self.k % 2 == 0:
                self.log("even", np.float32(self.k))

    logged = simulate(SHOP, Talker, episodes=3, seeds=2).logged
    np.testing.assert_equal(logged, {"even": [[np.nan, 2, np.nan]] * 2, "start": [[7, np.nan, np.nan]] * 2})


def test_a_learner_is_not_handed_the_law():
    scenario = shop([0.137, 0.291, 0.572])
    ((learner, episode),) = episodes_shown(scenario, Counting)
    assert not reaches_the_law((learner, episode, learner.possible(episode), learner.policy()), scenario)
    learner.leak = {"copy": lambda table=None: scenario}
    assert reaches_the_law(learner, scenario)


def test_tools_yield_to_mixins_and_work_under_an_own_init_and_outside_a_run():
    class Diary:
        def log(self, line):
            self.lines = [line]

    class Mine(Constant, Diary):
        def __init__(self, model, episodes, rng, order):
            super().__init__(model, episodes, rng, order=order)

        def start(self):
            self.log(self.plan([0, 0, 1, 0])[0, 0])

    ((learner, _),) = episodes_shown(SHOP, Mine)
    assert learner.lines == Mine(SHOP.model, 1, None, order=1).lines == [2]


@pytest.mark.parametrize(
    ("method", "calls", "note"),
    [
        ("start", 2, "seed 5, before the first episode"),
        ("policy", 4, "seed 4, episode 2"),
        ("observe", 3, "seed 6, episode 1"),
    ],
)
def test_a_failure_names_its_seed_and_episode(method, calls, note):
    left = iter(range(calls - 1, -1, -1))

    def failing(self, *arguments):
        1 / next(left)
        return getattr(Constant, method)(self, *arguments)

    with pytest.raises(ZeroDivisionError) as caught:
        simulate(SHOP, variant(**{method: failing}), seeds=range(4, 7))
    assert caught.value.__notes__ == [f"In {note}."]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda _: np.full((2, 3, 4), 0.3), r"returned \[0.3 0.3 0.3 0.3\]. Probabilities"),
        (lambda _: np.tile([1.5, -0.5, 0, 0], (2, 3, 1)), "Probabilities are 0 or more"),
        (lambda _: np.full((2, 3, 4), np.nan), r"returned \[nan"),
        (lambda _: np.full((2, 3, 3), 1 / 3), "probabilities with a last axis of 4"),
        (lambda _: np.full((2, 3, 4), 0.25), "action 3, which is forbidden in state 0"),
        (lambda _: np.full((2, 3), 2), "action 2, which is forbidden in state [12]"),
        (lambda self: self.plan([0.5, 0.5]), r"plan\(\) was given shape \(2,\).*\(4,\) or \(2, 4\)"),
        (lambda self: self.plan([1, 1, 1, 1]), "sum to 1 over x"),
        (lambda self: self.plan([np.nan, 1, 0, 0]), "sum to 1 over x"),
        (lambda self: self.log("loss", [1, 2]), "given list for 'loss'. Give one number"),
        (lambda self: self.log(0.5, "loss"), "given the name 0.5"),
        (lambda self: [self.log(str(name), 0) for name in range(51)], "over 50 names"),
    ],
)
def test_misuse_is_explained(policy, message):
    with pytest.raises(InputError, match=message):
        simulate(CAPPED, variant(policy=policy), episodes=1, seeds=1)


def test_a_memory_that_names_no_parameter_is_explained():
    with pytest.raises(InputError, match=r"unknown parameter for memory 'oder'. Did you mean 'order'"):
        simulate(SHOP, type("Mine", (Constant,), {}, memory="oder"))


def test_the_example_is_short_and_learns():
    path = ROOT / "examples" / "greedy.py"
    run = simulate(shop([0.7, 0.2, 0.1, 0], horizon=1), runpy.run_path(path)["Greedy"], episodes=200, seeds=2)
    assert run.values[:, -1] == pytest.approx(1.1) and len(path.read_text().splitlines()) <= 20
    assert repr(run).startswith("Run('inventory', 2 seeds, 200 episodes: regret ")
    assert repr(run).endswith(", final cost 1.1, optimal 1.1)")
