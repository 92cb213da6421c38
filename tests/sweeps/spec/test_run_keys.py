"""The keys that say how a scenario is run, with phases, replays, files and rules."""

import pytest

import exobench
from sweeps.spec.plan import load_plan
from tests.core.problems.test_airline import FILE

SHOP = {"problem": "inventory", "holding_cost": 1, "lost_sales_cost": 4, "demand": {"poisson": 2}}


def plan_of(*scenarios, learners=("random",), **keys):
    return load_plan({"scenarios": list(scenarios), "learners": list(learners), **keys})


def test_a_scenarios_own_key_wins_and_any_can_be_varied():
    plan = plan_of(
        SHOP, SHOP | {"name": "b", "vary": {"periods": [10, 30]}}, "inventory-1", periods=50, update_every=4
    )
    assert [(each.scenario.periods, each.episodes) for each in plan.scenarios] == [
        (50, 13),
        (10, 3),
        (30, 8),
        (50, 13),
    ]
    assert {each.scenario.model.horizon for each in plan.scenarios} == {1} and not plan.scenarios[-1].built_in


def test_a_users_parameter_keeps_its_name():
    def shop(periods=2):
        return exobench.inventory(horizon=periods, holding_cost=1, lost_sales_cost=4, demand=[0.5, 0.5])

    (entry,) = plan_of({"problem": shop, "periods": 7, "evaluation": "simulation"}).scenarios
    assert (entry.scenario.model.horizon, entry.scenario.periods, entry.scenario.evaluation) == (
        7,
        None,
        "simulation",
    )


def test_phases_set_the_length_of_the_run():
    phases = {"phases": [{"periods": 10, "poisson": 1}, {"periods": 5, "probabilities": [0, 1]}]}
    (entry,) = plan_of(SHOP | {"demand": phases}).scenarios
    assert entry.episodes == 15 and [first for first, _ in entry.scenario.law.in_phases()] == [0, 10]


def test_a_large_problem_is_simulated_with_a_line_and_learners_on_tables_are_left_out():
    plan = plan_of(SHOP | {"horizon": 20, "lead_time": 12}, learners=["plug-in", "ucbvi", "forecast"])
    assert [pair.learner.name for pair in plan.pairs] == ["plug-in"]
    assert [note.split(":")[0] for note in plan.sources.notes] == [
        "Simulated, since tables would not fit",
        "Left out ucbvi on inventory",
        "Left out forecast on inventory",
    ]


def test_files_are_found_beside_the_sweep_and_recorded(tmp_path):
    (tmp_path / "network.txt").write_text(FILE)
    exobench.save_policy(
        exobench.solve(exobench.airline(file=tmp_path / "network.txt")).policy, tmp_path / "best.npz"
    )
    (tmp_path / "s.yaml").write_text(
        "scenarios: [{problem: airline, file: network.txt}]\nlearners: [best.npz]"
    )
    plan = load_plan(tmp_path / "s.yaml")
    assert plan.learners[0].name == "best" and plan.scenarios[0].settings["file"] == "network.txt"
    assert {path.name for path in plan.sources.copies} == {"network.txt", "best.npz"}


def test_one_entry_replays_every_item_with_its_own_cost(tmp_path):
    rows = [
        f"2024-01-0{day},{item},{day * size},{size}"
        for day in range(1, 7)
        for item, size in [("a", 1), ("b", 3)]
    ]
    (tmp_path / "sales.csv").write_text("\n".join(["date,item,qty,margin", *rows]))
    replay = {
        "replay": str(tmp_path / "sales.csv"),
        "column": "qty",
        "each": "item",
        "test_from": "2024-01-05",
    }
    entry = SHOP | {"name": "shop", "demand": replay, "lost_sales_cost": {"column": "margin"}}
    plan = plan_of(entry | {"vary": {"lead_time": [0, 1]}}, learners=["kaplan-meier"])
    found = {
        each.scenario.name: (each.scenario.law.demand[-1], each.scenario.model.lost_sales_cost)
        for each in plan.scenarios
    }
    assert found["shop item=a lead_time=0"] == (6, 1) and found["shop item=b lead_time=1"] == (18, 3)
    assert len(found) == 4 and plan.sweep.seeds == 1
    assert [len(study.tuning[0].scenario.law.demand) for study in plan.studies] == [4] * 4


def test_an_edit_to_a_simulated_problem_changes_its_keys_and_an_edit_to_a_tabled_one_does_not(tmp_path):
    code = "import exobench\ndef shop(tables):\n"
    code += "    return exobench.problem(start=0, actions=[0, 1], law=[1], horizon=2,"
    code += " tables=tables, next_state=lambda s, a, x: a, cost=lambda s, a, x: 1 if s < 5 else {})"
    (tmp_path / "s.yaml").write_text(
        "scenarios: [{problem: 'p.py:shop', vary: {tables: [true, false]}}]\nlearners: [random]"
    )
    keys = []
    for unreached_cost in (2, 3):
        (tmp_path / "p.py").write_text(code.format(unreached_cost))
        keys.append([pair.key({}, "evaluation") for pair in load_plan(tmp_path / "s.yaml").pairs])
    assert keys[0][0] == keys[1][0] and keys[0][1] != keys[1][1]


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (SHOP, "horizon must be given"),
        (SHOP | {"periods": 0}, "periods is 0"),
        (SHOP | {"periods": 10**7}, "the limit is 1,000,000"),
        (SHOP | {"periods": 9, "against": "base_stock"}, "Did you mean 'best_base_stock'"),
        ({"base": "airline-1", "periods": 9}, "has no long run"),
        (SHOP | {"demand": {"phases": [{"poisson": 1}]}}, "phase 1: periods must be given"),
        (SHOP | {"horizon": 20, "lead_time": 12, "evaluation": "exact"}, "has no tables"),
    ],
)
def test_a_mistake_is_explained(scenario, message):
    with pytest.raises(exobench.InputError, match=message):
        plan_of(scenario)
