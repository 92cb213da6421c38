import copy
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import exobench
from exobench import InputError, laws
from sweeps.inputs.yaml_file import yaml_text
from sweeps.spec.plan import load_plan
from tests.commands import ROOT


def shop(horizon=2):
    return exobench.inventory(horizon=horizon, holding_cost=1, lost_sales_cost=4, demand=[0.5, 0.5])


def ids(plan):
    return [study.id for study in plan.studies]


def from_its_record(plan, folder):
    sweep_file, files = plan.sources.record(yaml_text(plan.resolved()))
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return load_plan(folder / sweep_file)


def test_a_dict_is_read_as_its_file_and_is_left_as_it_was(plan_of, tmp_path):
    entry = {
        "base": "inventory-2",
        "episodes": 9,
        "demand": laws.poisson(2, max=9),
        "vary": {"horizon": (1, 2)},
    }
    sweep = {
        "seeds": np.int64(3),
        "scenarios": (entry,),
        "learners": [{"learner": "ucrl", "scale": np.ones(1)}],
    }
    before = copy.deepcopy(sweep)
    plan = load_plan(sweep, episodes=4)
    written = "[{base: inventory-2, demand: {poisson: 2, max: 9}, vary: {horizon: [1, 2]}}]"
    file = plan_of(
        f"{{seeds: 3, episodes: 4, scenarios: {written}, learners: [{{learner: ucrl, scale: 1}}]}}"
    )
    assert ids(plan) == ids(file) == ids(from_its_record(plan, tmp_path))
    assert repr(sweep) == repr(before)


def test_objects_are_run_and_the_record_says_that_it_lacks_them(tmp_path):
    scenarios = [
        shop(),
        {"base": shop(), "name": "seen", "vary": {"feedback": ["reward", "censored"]}},
        {"problem": shop, "vary": {"horizon": [3]}},
        {"base": "inventory-2", "horizon": 2, "demand": laws.stages([[1, 0], [0, 1]])},
    ]
    plan = load_plan({"scenarios": scenarios, "learners": ["random"]})
    assert [
        (each.scenario.name, each.scenario.feedback, each.settings["horizon"]) for each in plan.scenarios
    ] == [
        ("inventory", "reward", 2),
        ("seen feedback=reward", "reward", 2),
        ("seen feedback=censored", "censored", 2),
        ("shop horizon=3", "reward", 3),
        ("inventory-2", "reward", 2),
    ]
    assert not any(each.built_in for each in plan.scenarios)
    assert json.dumps(plan.resolved()).count("<from Python: ") == 4
    with pytest.raises(InputError, match=r"the scenario inventory, .* Run the script that made it"):
        from_its_record(plan, tmp_path)
    with pytest.raises(InputError, match="horizon cannot change"):
        load_plan({"scenarios": [{"base": shop(), "horizon": 3}]})


@pytest.mark.parametrize("sweep", ["quickstart", "inventory-2", "../studies/one.yaml"])
def test_an_added_learner_is_found_from_the_working_folder_and_is_in_the_record(sweep, tmp_path, monkeypatch):
    for folder in ("work", "studies"):
        (tmp_path / folder).mkdir()
    monkeypatch.chdir(tmp_path / "work")
    Path("../studies/one.yaml").write_text("{scenarios: [inventory-2], learners: [random]}")
    shutil.copy(ROOT / "examples" / "greedy.py", "mine.py")
    plan = load_plan(sweep, learners=["mine.py:Greedy", "random"])
    assert [each.name for each in plan.learners].count("random") == 1
    assert "Greedy" in {pair.learner.name for pair in plan.pairs}
    if sweep != "inventory-2":
        assert set(ids(load_plan(sweep))) < set(ids(plan))
    Path("mine.py").unlink()
    assert ids(from_its_record(plan, tmp_path / "out")) == ids(plan)
