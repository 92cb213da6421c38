"""One long run with no resets."""

import numpy as np
import pytest

import exobench
from examples.greedy import Greedy
from exobench import InputError, evaluate, inventory, laws, simulate, solve
from exobench.baselines import Baseline, find_baseline
from exobench.errors import NotApplicable


def shop(**changes):
    terms = {
        "periods": 600,
        "lead_time": 1,
        "holding_cost": 1,
        "lost_sales_cost": 4,
        "demand": laws.poisson(2),
    }
    return inventory(**terms | changes)


@exobench.vectorised
def up_to(stage, state, level=3):
    return np.maximum(0, level - state)


@pytest.mark.parametrize("evaluation", [None, "simulation"])
def test_a_fixed_rule_loses_its_exact_gap_in_each_period(evaluation):
    gap = evaluate(shop(), up_to) - solve(shop()).value
    regret = simulate(shop(evaluation=evaluation), up_to, seeds=100).regret
    slopes = (regret[:, -1] - regret[:, 99]) / 500
    assert abs(slopes.mean() - gap) < 3.5 * slopes.std() / 10 < 0.1 * gap


@pytest.mark.parametrize("evaluation", [None, "simulation"])
@pytest.mark.parametrize("demand", [laws.poisson(2), laws.stages([laws.poisson(1), laws.poisson(4)])])
def test_the_regret_of_the_optimal_policy_does_not_grow(evaluation, demand):
    scenario = shop(evaluation=evaluation, demand=demand)
    solution = solve(scenario)
    run = simulate(scenario, solution.policy, seeds=40)
    assert np.abs(run.regret).max() < 1e-3
    assert run.measures["average"].mean() == pytest.approx(solution.value, rel=0.03)


def test_a_law_by_stage_repeats():
    week = shop(lead_time=0, demand=laws.stages([[0, 1], [0, 0, 0, 1]]), periods=6)
    assert week.model.horizon == 2 and solve(week).value == pytest.approx(0, abs=1e-9)
    run = simulate(week, lambda stage, state: 1, seeds=1)
    assert run.regret[0] == pytest.approx([0, 8, 8, 16, 16, 24]) and run.measures["fill_rate"] == [0.5]
    assert evaluate(week, lambda stage, state: 1) == pytest.approx(4)


@pytest.mark.parametrize("tables", [None, False])
def test_the_baseline_knows_each_phase(tables):
    demand = laws.phases([(3, [0, 1]), (2, [0, 0, 1])])
    scenario = shop(lead_time=0, demand=demand, periods=None, tables=tables, paths=2)
    run = simulate(scenario, lambda stage, state: 1, seeds=1)
    assert run.regret[0] == pytest.approx([0, 0, 0, 4, 8])
    stored = Baseline.from_arrays(scenario, find_baseline(scenario).to_arrays())
    assert np.array_equal(
        simulate(scenario, lambda stage, state: 1, seeds=1, baseline=stored).values, run.values
    )


def test_updates_divide_the_run():
    each, rarely = (simulate(shop(periods=25, update_every=every), up_to, seeds=2) for every in (1, 10))
    assert rarely.regret == pytest.approx(each.regret[:, [9, 19, 24]])


@pytest.mark.parametrize("options", [{}, {"feedback": "censored"}, {"tables": False, "paths": 20}])
@pytest.mark.parametrize("learner", ["plug-in", "kaplan-meier", Greedy])
def test_learners_learn_and_do_not_depend_on_their_batch(learner, options):
    scenario = shop(periods=300, **options)
    run = simulate(scenario, learner, seeds=3)
    assert run.final.mean() < 1.1 * run.baseline.value
    assert np.array_equal(simulate(scenario, learner, seeds=range(2, 3)).values, run.values[2:])


@pytest.mark.parametrize("tables", [None, False])
def test_a_learner_cannot_see_x_ahead_of_time(tables):
    """Two runs differ only from period 20 on, so all that a learner can reach before then must be equal."""

    def numbers_within_reach(thing, seen):
        if id(thing) in seen or isinstance(thing, type | str):
            return
        seen[id(thing)] = thing
        if isinstance(thing, np.ndarray):
            yield thing.tobytes()
            yield from numbers_within_reach(thing.base, seen)
        inside = (
            thing.values() if isinstance(thing, dict) else thing if isinstance(thing, list | tuple) else ()
        )
        is_ours = type(thing).__module__.startswith(("exobench", "tests"))
        for each in [*inside, *(getattr(thing, "__dict__", {}).values() if is_ours else ())]:
            yield from numbers_within_reach(each, seen)

    class Curious(Greedy):
        sees_exogenous = True
        reached = []

        def observe(self, episode):
            super().observe(episode)
            self.log("x", episode.exogenous[0])
            if self.counts.sum() == pytest.approx(3 + 20):
                Curious.reached.append(set(numbers_within_reach((self, episode), {})))

    low, high = [0.8, 0.1, 0.1], [0.1, 0.1, 0.8]
    curves = [
        simulate(
            shop(demand=laws.phases([(20, high), (20, later)]), periods=None, tables=tables, paths=2),
            Curious,
            seeds=1,
        ).logged["x"]
        for later in (low, [0.7, 0.2, 0.1][::-1])
    ]
    assert np.array_equal(curves[0][:, :20], curves[1][:, :20]) and not np.array_equal(*curves)
    assert Curious.reached[0] == Curious.reached[1]


def test_a_table_of_probabilities_is_played():
    class Uniform(exobench.Learner):
        def policy(self):
            return (self.model.allowed / self.model.allowed.sum(axis=1, keepdims=True))[None]

        def observe(self, episode):
            assert 0 <= episode.rewards[0] <= 1 and episode.states.dtype.kind == "i"

    own, built_in = (
        simulate(shop(), each, seeds=10).measures["average"].mean() for each in (Uniform, "random")
    )
    assert own == pytest.approx(built_in, rel=0.05)


def test_a_drifting_state_is_flagged():
    scenario = shop(tables=False, paths=2)
    assert "grows without bound" in repr(simulate(scenario, lambda stage, state: 3, seeds=3))
    assert not simulate(scenario, up_to, seeds=20).measures["drifts"].any()


def test_a_learner_for_episodes_is_left_out():
    with pytest.raises(NotApplicable, match="only in episodes"):
        simulate(shop(), "hf-ucrl")
    with pytest.raises(InputError, match="cannot hold phases"):
        laws.stages([laws.phases([(1, [1])])])
