import dataclasses
import json

import numpy as np
import pytest

import exobench
from exobench import scenario_arrays
from exobench.labels import Labels
from tests.tracking.made_up import solved_record
from tracking.store import files, scenario_files
from tracking.store.folder import Folder


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize(
    "values", [np.array([[0, 1], [2, 3]]), [(0, 1), (2, 3)], [("a", 1), ("b", 3)], [((0, 1), 1), (2, 3)]]
)
def test_labels_are_kept_as_given_and_name_the_file(tmp_path, monkeypatch, values, is_large):
    if is_large:
        monkeypatch.setattr(scenario_arrays, "RELEASED_SIZE", 0)
    model = exobench.Model(next_state=[[[1]], [[0]]], reward=[[[1]], [[2]]], horizon=2)
    scenario, folder = exobench.Scenario(model, [1.0]), Folder(tmp_path)
    keys = [
        solved_record(
            folder, dataclasses.replace(scenario, labels={"state": Labels(("u", "v"), each)}), 1
        ).key
        for each in (values, values[::-1])
    ]
    states = scenario_files.stored_labels(folder, folder.scenario_file(keys[0]))["state"]
    assert keys[0] != keys[1] and states.columns == ["u", "v"]
    assert [states.text(number) for number in (0, 1)] == [f"{u}, {v}" for u, v in values]


def test_policies_share_one_file_and_keep_columns_of_one_name(tmp_path):
    model = exobench.Model(next_state=[[[0], [0]]], reward=[[[1], [2]]], horizon=1)
    same = {"state": Labels(("level",), [5]), "action": Labels(("level",), ["low", "high"])}
    scenarios = [exobench.Scenario(model, [1.0], "a", labels=same), exobench.Scenario(model, [1.0], "b")]
    policies = [(each, exobench.solve(each).policy) for each in scenarios]
    scenario_files.write_policies(tmp_path / "both.csv", policies, by_stage=False)
    scenario_files.write_policies(tmp_path / "one.csv", policies[:1], by_stage=True)
    assert (tmp_path / "both.csv").read_text() == "scenario,level,level,state,action\na,5,high,,\nb,,,0,1\n"
    assert (tmp_path / "one.csv").read_text() == "stage,level,level\n1,5,high\n"


def test_heuristics_from_an_older_search_are_computed_again(tmp_path):
    scenario, folder = exobench.scenario("lost-sales-2"), Folder(tmp_path)
    right = solved_record(folder, scenario, 1)
    path = folder.scenario_file(right.key)
    old = {key: value for key, value in right.facts.items() if key != "warnings"}
    old |= {
        "best_constant_order": 574.9,
        "best_constant_order_order": 4,
        "optimal": right.baseline.value + 1e-12,
    }
    files.write_arrays(path, {"facts": np.array(json.dumps(old))})

    again = solved_record(folder, scenario, 1)
    assert again.facts == right.facts | {"optimal": old["optimal"]}
    assert again.facts["best_constant_order"] == pytest.approx(383.9, abs=0.05)
    written = path.stat().st_mtime_ns
    solved_record(folder, scenario, 1)
    assert path.stat().st_mtime_ns == written
