import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exobench
from exobench import InputError, laws
from sweeps.inputs.yaml_file import yaml_text
from sweeps.spec.plan import load_plan
from tests.commands import ROOT

OWN = """
import exobench
def build({parameters}):
    return exobench.inventory(horizon=horizon, holding_cost=1, lost_sales_cost={penalty}, demand=[0.5, 0.5])
"""


def varied(levels, options=None, **keys):
    entry = {"name": "grid", "base": "inventory-2", "vary": levels} | keys
    return load_plan({"scenarios": [entry], "learners": ["random"]}, **options or {})


def names(plan):
    return [entry.scenario.name for entry in plan.scenarios]


def test_each_combination_is_the_scenario_that_one_would_write_out():
    plan = varied({"lost_sales_cost": [4, 9.5], "lead_time": [0, 1]}, horizon=2)
    assert names(plan) == [
        "grid lead_time=0 lost_sales_cost=4",
        "grid lead_time=1 lost_sales_cost=4",
        "grid lead_time=0 lost_sales_cost=9.5",
        "grid lead_time=1 lost_sales_cost=9.5",
    ]
    last = plan.scenarios[-1]
    terms = {"horizon": 2, "lead_time": 1, "holding_cost": 3, "lost_sales_cost": 9.5}
    by_hand = exobench.inventory(**terms, demand=laws.poisson(7, max=10))
    assert (last.scenario.model.reward == by_hand.model.reward).all()
    assert (last.group, last.factors, last.built_in) == ("grid", ["lost_sales_cost", "lead_time"], False)
    assert last.settings.items() >= (terms | {"problem": "inventory", "feedback": "reward"}).items()


def test_a_scenario_that_is_not_varied_has_its_settings_too():
    (entry,) = load_plan("airline-1", to_run=False).scenarios
    assert (entry.group, entry.factors, entry.built_in) == ("", [], True)
    assert (entry.settings["capacity"], entry.settings["arrivals"]) == ("[8, 4, 4]", "mean 1 on 0..2")


@settings(max_examples=10)
@given(st.lists(st.integers(1, 30), min_size=2, max_size=4, unique=True))
def test_more_levels_and_another_order_or_spelling_keep_every_pair(costs):
    before = varied({"holding_cost": costs[1:], "feedback": ["censored"]})
    after = varied({"Feedback": ["reward", "Censored"], "HOLDING_COST": [f"{cost}.0" for cost in costs]})
    assert {each.id for each in before.studies} < {each.id for each in after.studies}
    assert len(after.pairs) == 2 * len(costs)


def test_episodes_laws_their_parts_and_bases_are_varied():
    plan = varied({"episodes": [5, 7], "demand": [{"poisson": 2, "max": 9}, [0.5, 0.5]]})
    assert [
        (entry.episodes, entry.scenario.law.size, entry.settings["demand"]) for entry in plan.scenarios
    ] == [
        (5, 10, "{poisson: 2, max: 9}"),
        (5, 2, "[0.5, 0.5]"),
        (7, 10, "{poisson: 2, max: 9}"),
        (7, 2, "[0.5, 0.5]"),
    ]
    plan = varied({"demand.poisson": [1, 2]}, demand={"max": 1, "poisson": 9})
    assert [entry.scenario.law.table.ravel()[1] for entry in plan.scenarios] == pytest.approx([1 / 2, 2 / 3])
    assert [entry.settings["demand.poisson"] for entry in plan.scenarios] == [1, 2]
    plan = varied({"base": ["inventory-2", "airline-1"]})
    assert [entry.settings["problem"] for entry in plan.scenarios] == ["inventory", "airline"]


def test_levels_that_read_alike_get_names_of_their_own():
    long = [[0.01] * 98 + tail for tail in ([0.02, 0], [0, 0.02])]
    one_mean = [laws.probabilities(each) for each in ([0, 1, 0], [0.5, 0, 0.5])]
    plan = varied({"demand": long + one_mean}, max_order=2, max_inventory=2)
    assert len(set(names(plan))) == 4 and max(map(len, names(plan))) < 80


def test_the_record_holds_the_grid_as_the_command_line_left_it(plan_of):
    plan = varied({"episodes": [5, 7], "horizon": [1, 2]}, {"episodes": 3})
    again = plan_of(yaml_text(plan.resolved()))
    assert names(again) == ["grid episodes=3 horizon=1", "grid episodes=3 horizon=2"]
    assert [each.id for each in again.studies] == [each.id for each in plan.studies]
    for one, other in zip(again.scenarios, plan.scenarios, strict=True):
        assert (one.episodes, one.settings, one.factors) == (other.episodes, other.settings, other.factors)


@pytest.mark.parametrize(
    ("parameters", "penalty", "keys", "horizons"),
    [
        ("horizon=1", "4", "vary: {horizon: [2, '3']}", [2, 3]),
        ("horizon=1, **more", "4", "vary: {horizon: [2, 3]}", [2, 3]),
        ("vary, horizon=1", "sum(vary['horizon'])", "vary: {horizon: [1, 3]}", [1]),
        ("horizon=1, **more", "more['vary']", "vary: 4", [1]),
        ("Episodes, horizon=1", "Episodes", "Episodes: 4", [1]),
        ("rates, horizon=1", "rates['gamma']", "rates: {gamma: 4}", [1]),
        ("ends, horizon=1", "ends['uniform'][1]", "ends: {uniform: [0, 4]}", [1]),
        ("law, horizon=1", "law.size", "law: {uniform: [0, 3]}", [1]),
    ],
)
def test_a_users_problem_keeps_its_own_names(plan_of, tmp_path, parameters, penalty, keys, horizons):
    (tmp_path / "own.py").write_text(OWN.format(parameters=parameters, penalty=penalty))
    plan = plan_of(f"{{scenarios: [{{problem: 'own.py:build', {keys}}}], learners: [random]}}")
    assert [entry.scenario.model.horizon for entry in plan.scenarios] == horizons
    assert {(entry.scenario.model.reward.min(), entry.episodes) for entry in plan.scenarios} == {(-4, 500)}


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ([1, 2], "must give keys their levels"),
        ({"horizon": 2}, "horizon is 2, but must be a list"),
        ({"horizon": []}, "one or more levels"),
        ({"horizon": [1, 1.0]}, "gives 'grid horizon=1' twice"),
        ({"horizon": [1, -1]}, "with horizon=-1: horizon is -1"),
        ({"leadtime": [1]}, "Did you mean 'lead_time'?"),
        ({"name": ["a"]}, "cannot be varied"),
        ({"demand.poisson": [1]}, "give demand beside `vary`"),
        ({"horizon": range(1, 101), "holding_cost": range(11)}, "1,100 scenarios, and the limit is 1,000"),
    ],
)
def test_a_mistake_is_named(levels, message):
    with pytest.raises(InputError) as error:
        varied(levels)
    assert message in str(error.value)


def test_the_example_is_short():
    example = ROOT / "examples" / "lead-time.yaml"
    assert len(example.read_text().splitlines()) < 15 and len(load_plan(example).scenarios) == 9
