"""The contract of a user's `Learner`."""

import numpy as np
import pytest

from exobench import InputError, Learner, Parameter, simulate
from tests import reference
from tests.core.driving import shop

SHOP = shop([0.25] * 4, horizon=2)


class Constant(Learner):
    parameters = {"order": Parameter(1, minimum=0)}

    def policy(self):
        return np.full((self.model.horizon, self.model.n_states), self.order)

    def observe(self, episode):
        pass


def variant(**members):
    return type("Mine", (Constant,), members)


@pytest.mark.parametrize(("parameters", "cost"), [({}, 3.25), ({"order": 0}, 6), ({"order": 3.0}, 1.5)])
def test_parameters_become_attributes(parameters, cost):
    run = simulate(shop([0.25] * 4, horizon=1), Constant, parameters, episodes=2, seeds=3)
    assert run.values.tolist() == [[cost] * 2] * 3


def test_a_plug_in_written_by_a_user_matches_the_built_in_one():
    class Empirical(Learner):
        sees_exogenous = True

        def start(self):
            self.plain = reference.PlugIn(reference.Tables(self.model))

        def policy(self):
            return self.plain.policy()[:, 0]

        def observe(self, episode):
            np.add.at(self.plain.counts(0, (), 0), episode.exogenous, 1)

    scenario = shop([0.4, 0.3, 0.2, 0.1], lead_time=1)
    own, built_in = (simulate(scenario, each, episodes=10, seeds=3).values for each in (Empirical, "plug-in"))
    np.testing.assert_allclose(own, built_in)
    assert len(np.unique(own)) > 1


@pytest.mark.parametrize("sees_exogenous", [False, True])
def test_what_an_episode_shows(sees_exogenous):
    seen = []
    learner = variant(observe=lambda _, episode: seen.append(episode), sees_exogenous=sees_exogenous)
    simulate(shop([0, 1, 0, 0], horizon=2), learner, {"order": 2}, episodes=1, seeds=1)
    (episode,) = seen
    assert (episode.states.tolist(), episode.actions.tolist()) == ([0, 1, 2], [2, 2])
    assert episode.rewards == pytest.approx([11 / 12, 10 / 12])  # costs run from 0 to 12
    assert episode.exogenous.tolist() == [1, 1] if sees_exogenous else episode.exogenous is None


def test_each_seed_has_its_own_reproducible_randomness():
    learner = variant(policy=lambda self: self.rng.integers(4, size=(2, 4)))
    values = simulate(SHOP, learner, episodes=5, seeds=3).values
    assert len(np.unique(values, axis=0)) == 3
    assert np.array_equal(simulate(SHOP, learner, episodes=5, seeds=range(2, 3)).values, values[2:])


@pytest.mark.parametrize("table", ["reward", "next_state"])
def test_the_shared_tables_cannot_be_changed(table):
    with pytest.raises(ValueError, match="read-only"):
        simulate(SHOP, variant(start=lambda self: getattr(self.model, table).fill(0)))


def test_a_parameter_named_like_a_context_reveals_nothing():
    seen = []
    parameters = {"order": Parameter(1), "memory": Parameter(2)}
    learner = variant(parameters=parameters, observe=lambda _, episode: seen.append(episode.exogenous))
    simulate(SHOP, learner, episodes=1, seeds=1)
    assert seen == [None]


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"policy": Learner.policy}, r"Mine has no policy\(\). Define it"),
        ({"observe": Learner.observe}, r"Mine has no observe\(\)"),
        ({"parameters": {"order": 1}}, "must be a dict from names to exobench.Parameter"),
        ({"parameters": {"episodes": Parameter(1)}}, "'episodes', a name that is taken"),
        ({"parameters": {"policy": Parameter(1)}}, "'policy', a name that is taken"),
        ({"policy": lambda _: None}, r"returned None.*shape \(2, 4\)"),
        ({"policy": lambda _: np.zeros((4, 2), int)}, r"of shape \(4, 2\).*shape \(2, 4\)"),
        ({"policy": lambda _: [[0] * 4, [0]]}, "rows of equal length"),
        ({"policy": lambda _: np.full((2, 4), 4)}, "returned 4. Actions are whole, from 0 to 3"),
        ({"policy": lambda _: np.full((2, 4), -1)}, "returned -1"),
        ({"policy": lambda _: np.full((2, 4), 0.5)}, "returned 0.5"),
        ({"policy": lambda _: np.full((2, 4), np.nan)}, "returned NaN"),
    ],
)
def test_a_broken_learner_is_explained(members, message):
    with pytest.raises(InputError, match=message):
        simulate(SHOP, variant(**members), episodes=1, seeds=1)


@pytest.mark.parametrize(
    ("parameter", "given", "expected"),
    [
        (Parameter(0.5), 1, 1.0),
        (Parameter(1), 2.0, 2),
        (Parameter(1, grid=(0.1, 1)), 1, 1.0),
        (Parameter(None), None, None),
        (Parameter("fast"), "slow", "slow"),
        (Parameter(False), True, True),
    ],
)
def test_a_value_takes_its_parameters_type(parameter, given, expected):
    assert repr(parameter.checked("p", given)) == repr(expected)
