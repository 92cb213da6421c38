"""Joining results folders."""

import hashlib
import shutil

import pytest

import tracking
from exobench import InputError
from tests.commands import ROOT, exobench, mlflow_runs, rows
from tests.sweeps.searching import finished_here

GREEDY = (ROOT / "examples" / "greedy.py").read_text()


def folder(home, name, learners, code=GREEDY, **keys):
    (home / name).mkdir()
    (home / name / "mine.py").write_text(code)
    sweep = {
        "name": name,
        "episodes": 30,
        "seeds": 4,
        "scenarios": ["inventory-2"],
        "learners": learners,
    } | keys
    return finished_here(sweep, home / name)


def contents(path):
    return {file: hashlib.sha256(file.read_bytes()).digest() for file in path.rglob("*") if file.is_file()}


@pytest.mark.ray
def test_a_merged_folder_equals_one_sweep_of_both_and_needs_neither(tmp_path):
    a = folder(tmp_path, "a", ["plug-in", "mine.py:Greedy"])
    b = folder(tmp_path, "b", ["random", "plug-in", "adaptive"], seeds=6)
    whole = folder(tmp_path, "whole", ["plug-in", "mine.py:Greedy", "random", "adaptive"])
    (a / "record" / "mine.py").write_text("raise SystemExit('a merge must run nothing')")
    before = contents(a) | contents(b)
    said = exobench("merge", a, b, "--out", tmp_path / "both").stdout
    assert contents(a) | contents(b) == before and "only the first 4" in said
    shutil.rmtree(a)
    shutil.rmtree(b)
    merged, direct = (tracking.load(each) for each in (tmp_path / "both", whole))
    columns = ["learner", "rank", "score", "score_low", "beats"]
    assert merged.leaderboard[columns].equals(direct.leaderboard[columns])
    assert merged.curves().equals(direct.curves()) and len(rows(tmp_path / "both/summary.csv")) == 4
    assert {"inventory-2 / Greedy", "inventory-2 / adaptive"} <= {
        run.info.run_name for run in mlflow_runs(tmp_path / "both", "both")
    }


@pytest.mark.ray
def test_what_cannot_be_compared_is_said_and_a_learner_can_be_renamed(tmp_path):
    a = folder(tmp_path, "a", ["mine.py:Greedy"])
    b = folder(
        tmp_path,
        "b",
        ["mine.py:Greedy"],
        GREEDY.replace("self.prior)", "2 * self.prior)"),
        episodes=31,
        seed=5,
    )
    with pytest.raises(InputError, match=r"their code differs.*--rename .*b/out:Greedy=Greedy-2"):
        tracking.merge([a, b], tmp_path / "both")
    assert not (tmp_path / "both").exists()
    notes = " ".join(tracking.merge([a, b], tmp_path / "both", {b: {"Greedy": "Doubled"}}))
    for words in ("another number of episodes", "different root seeds", "compared only on their own"):
        assert words in notes and words in (tmp_path / "both/report.html").read_text()
    summary = tracking.load(tmp_path / "both").summary
    assert list(zip(summary.scenario, summary.learner, strict=True)) == [
        ("inventory-2", "Greedy"),
        ("inventory-2 (version 2)", "Doubled"),
    ]


def test_a_wrong_merge_is_refused_before_anything_is_written(tmp_path):
    a = folder(tmp_path, "a", [{"learner": "posterior", "prior": 1}])
    b = folder(tmp_path, "b", [{"learner": "posterior", "prior": 2}])
    for folders, out, message in [
        ([a, b], tmp_path / "new", "their parameters differ"),
        ([a, a], tmp_path / "new", "at least two different"),
        ([a, tmp_path], tmp_path / "new", "not a results folder"),
        ([a, b], a / "inside", "lies in, a folder that is to be merged"),
        ([a, b], tmp_path, "not empty"),
    ]:
        with pytest.raises(InputError, match=message):
            tracking.merge(folders, out)
    assert not (tmp_path / "new").exists() and not (a / "inside").exists()
