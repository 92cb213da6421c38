"""Values reach a learner or a problem as the user meant them, from a file or from Python."""

from collections import UserDict, UserList, deque, namedtuple
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import exobench
from exobench import InputError, Parameter
from sweeps.inputs.plugins.fingerprint import Fingerprint
from sweeps.inputs.yaml_file import yaml_text
from sweeps.spec.axes import read_axis
from sweeps.spec.plan import load_plan

SHOP = {"problem": "inventory", "horizon": 1, "holding_cost": 1, "lost_sales_cost": 4}


@pytest.mark.parametrize(
    ("default", "grid", "expected"),
    [
        (4, 2 ** np.arange(1, 4), [2, 4, 8]),
        (4, np.geomspace(1, 16, 5), [1, 2, 4, 8, 16]),
        (np.int32(4), pd.Series([2, 4], index=[7, 9]), [2, 4]),
        (4, (2**power for power in (1, 2)), [2, 4]),
        (4, [0.5, 4], [0.5, 4.0]),
        (np.float32(0.5), np.arange(2), [0.0, 1.0]),
        (np.True_, np.array([True, False]), [True, False]),
        (np.str_("a"), np.array(["a", "b"]), ["a", "b"]),
        ("a", {"c", "a", "b"}, ["a", "b", "c"]),
    ],
)
def test_a_parameter_has_its_defaults_type_wherever_its_grid_came_from(default, grid, expected):
    parameter = Parameter(default, grid=grid)
    assert repr(read_axis("x", parameter, parameter.grid_values).grid) == repr(expected)
    assert type(parameter.checked("x", default)) is type(expected[0])


@pytest.mark.parametrize(
    ("default", "grid"), [((64, 64), ()), (Path("a"), ()), (np.ones(2), ()), (len, ()), (1, [[1]]), (1, 5)]
)
def test_a_parameter_of_another_type_is_refused_when_declared(default, grid):
    with pytest.raises(InputError, match="a Parameter"):
        Parameter(default, grid=grid)


def test_using_a_parameter_does_not_change_the_hash_of_its_class():
    class Mine:
        parameters = {"prior": Parameter(1.0, grid=[0.1, 1.0])}

    before = Fingerprint(Mine).digest
    assert Mine.parameters["prior"].grid_values == Mine.parameters["prior"].grid == [0.1, 1.0]
    assert Fingerprint(Mine).digest == before


@pytest.mark.parametrize(
    "sequence", [UserList, deque, pd.Series, pd.Index, lambda items: dict(enumerate(items)).values()]
)
def test_any_sequence_or_mapping_counts_as_one(sequence):
    def sweep(sequence, mapping):
        shop = SHOP | {"demand": mapping(empirical=sequence([3, 5])), "vary": {"horizon": sequence([1, 2])}}
        learner = mapping(learner="ucrl", scale=sequence([0.1, 1.0]))
        return load_plan(mapping(scenarios=sequence([mapping(shop)]), learners=sequence([learner])))

    plain = sweep(list, dict)
    other = sweep(sequence, dict if sequence in (pd.Series, pd.Index) else UserDict)
    assert [each.id for each in other.studies] == [each.id for each in plain.studies]
    assert other.resolved() == plain.resolved()


def test_a_users_problem_keeps_its_own_containers():
    def shop(costs, prices, demand, horizon):
        return exobench.inventory(
            horizon=horizon, holding_cost=costs.holding, lost_sales_cost=prices["tea"], demand=demand
        )

    entry = {
        "problem": shop,
        "costs": namedtuple("Costs", "holding")(1),
        "prices": pd.Series({"tea": 4.0}),
        "demand": {"probabilities": pd.Series([0.25, 0.75])},
        "vary": {"horizon": UserList([1, 2])},
    }
    plan = load_plan({"scenarios": [entry]}, to_run=False)
    assert [each.scenario.law.table.ravel().tolist() for each in plan.scenarios] == [[0.25, 0.75]] * 2


@pytest.mark.parametrize(
    ("vary", "levels", "demands"),
    [
        (
            "demand.where.item: [1.1, 1.10, NO, 007, null]",
            ["1.1", "1.10", "NO", "007", "null"],
            [1, 2, 3, 4, 5],
        ),
        ("demand.where.item: [1.1, 7]", [1.1, 7], [1, 4]),
        ("demand.where.item: [[1.10, NO]]", ["[1.10, NO]"], [2]),
        ("demand.where: [{item: 1.10}, {item: NO}]", ["{item: 1.10}", "{item: NO}"], [2, 3]),
        ("demand.column: [2.50, on]", ["2.50", "on"], [6, 7]),
    ],
)
def test_codes_stay_as_written_under_vary(plan_of, tmp_path, vary, levels, demands):
    rows = [f"{item},{qty},6,7" for qty, item in enumerate(["1.1", "1.10", "NO", "007", "null"], start=1)]
    (tmp_path / "sales.csv").write_text("\n".join(["item,qty,2.50,on", *rows]))
    entry = (
        f"{{base: inventory-2, demand: {{history: sales.csv, column: qty, where: {{}}}}, vary: {{{vary}}}}}"
    )
    plan = plan_of(f"scenarios: [{entry}]", to_run=False)
    for each in (plan, plan_of(yaml_text(plan.resolved()), to_run=False)):
        assert [entry.settings[entry.factors[0]] for entry in each.scenarios] == levels
        assert [entry.scenario.law.table.argmax() for entry in each.scenarios] == demands


def test_a_code_stays_as_written_beside_merged_keys(plan_of, tmp_path):
    (tmp_path / "sales.csv").write_text("item,qty\n1.1,1\n1.10,2\n")
    text = """scenarios:
    - {name: a, base: inventory-2, demand: &sales {history: sales.csv, column: qty, where: {item: 1.1}}}
    - {name: b, base: inventory-2, demand: {<<: *sales, where: {item: 1.10}}}"""
    assert [each.scenario.law.table.argmax() for each in plan_of(text, to_run=False).scenarios] == [1, 2]


SAVED = """import os, pathlib, exobench
class Saved(exobench.Learner):
    parameters = {{"checkpoint": exobench.Parameter({})}}
    def policy(self): ...
    def observe(self, episode): ...
"""


@pytest.mark.parametrize(
    ("default", "given"),
    [
        ("''", "HOME/policy.pkl"),
        ("''", ["none", "~/policy.pkl"]),
        ("''", "policy.pkl"),
        ("'HOME/policy.pkl'", None),
        ("'', grid=[os.environ['HOME'] + '/pol' + 'icy.pkl']", None),
        ("str(pathlib.Path(__file__).parent / 'policy.pkl')", None),
    ],
)
def test_a_change_to_a_file_that_a_parameter_names_changes_the_key(
    plan_of, tmp_path, monkeypatch, default, given
):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "saved.py").write_text(SAVED.format(default.replace("HOME/", f"{tmp_path}/")))
    learner = {"learner": "saved.py:Saved"} | ({"checkpoint": given} if given else {})
    text = yaml_text({"scenarios": ["inventory-2"], "learners": [learner]}).replace("HOME", str(tmp_path))
    ids = []
    for weights in ("old", "old", "new"):
        (tmp_path / "policy.pkl").write_text(weights)
        ids.append(plan_of(text).studies[0].id)
    assert ids[0] == ids[1] != ids[2]
