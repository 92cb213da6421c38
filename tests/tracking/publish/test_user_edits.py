"""Whatever users do in MLflow survives later sweeps, and so do the runs of other copies of a folder."""

import json
import shutil
import sqlite3
import tarfile
from contextlib import closing

from hypothesis import given
from hypothesis import strategies as st

from tests.commands import ROOT, mlflow_runs
from tests.tracking.publish.test_mirror import FIRST, MINE, RUNS
from tracking.publish.tags import CHECKSUMS, DESCRIPTION
from tracking.publish.user_edits import checksums_tag, find_edits
from tracking.store.folder import Folder


def ask_for_more(manifest):
    """As adding a seed does, give every pair another id."""
    for pair in manifest.pairs:
        pair.id += "-more"
    manifest.planned = [pair.id for pair in manifest.pairs]


def drop_mine(manifest):
    manifest.pairs = [pair for pair in manifest.pairs if pair.learner != "mine"]
    manifest.planned = [pair.id for pair in manifest.pairs]
    del manifest.sweep["learners"][0]


def test_names_notes_tags_and_views_survive_a_changed_sweep(either):
    either.publish()
    client = either.client
    before = either.runs()
    experiment = client.get_experiment_by_name("small")
    trials_view = "mlflow.sharedViewState.exobench-trials"
    saved_view = json.dumps({"name": "Trials", "createdAt": 0, "state": "deflate;abc"})
    client.set_experiment_tag(experiment.experiment_id, trials_view, saved_view)
    client.set_experiment_tag(
        experiment.experiment_id, DESCRIPTION, f"Aim.\n{experiment.tags[DESCRIPTION]} End."
    )
    client.rename_experiment(experiment.experiment_id, "for the paper")
    for name in (MINE, FIRST, "summary"):
        run = before[name]
        client.set_tag(run.info.run_id, DESCRIPTION, f"{run.data.tags[DESCRIPTION]}\n\nOn {name}.")
        client.set_tag(run.info.run_id, "paper", name)
    client.update_run(before[MINE].info.run_id, name="the winner")

    for _ in range(2):
        assert not either.change_sweep(ask_for_more).notices()
        after = either.runs("for the paper")
        assert after.keys() == before.keys() - {MINE} | {"the winner"}
        for name, new_name in [(MINE, "the winner"), (FIRST, FIRST), ("summary", "summary")]:
            assert after[new_name].info.run_id != before[name].info.run_id
            assert after[new_name].data.tags["paper"] == name
            expected = f"{before[name].data.tags[DESCRIPTION]}\n\nOn {name}."
            assert after[new_name].data.tags[DESCRIPTION].split() == expected.split()
    tags = client.get_experiment(experiment.experiment_id).tags
    assert client.get_experiment_by_name("small") is None
    assert tags[trials_view] == saved_view
    assert tags[DESCRIPTION].startswith("Aim.") and tags[DESCRIPTION].endswith("End.")
    assert tags[DESCRIPTION].count("[Leaderboard]") == 1 and after["summary"].info.run_id in tags[DESCRIPTION]


def test_an_edited_run_outlives_its_learner_and_rejoins_it(either):
    either.publish()
    either.client.set_tag(either.runs()[MINE].info.run_id, "paper", "figure 3")
    (notice,) = either.change_sweep(drop_mine).notices()
    assert "keeps 1 run that you edited" in notice
    runs = either.runs()
    assert len(runs) == 4 and runs[MINE].data.tags["warnings"].startswith("outdated")

    either.change_sweep(lambda manifest: None)
    runs = either.runs()
    assert len(runs) == RUNS and runs[MINE].data.tags["paper"] == "figure 3"
    assert "outdated" not in runs[MINE].data.tags["warnings"]
    assert runs[FIRST].data.tags["mlflow.parentRunId"] == runs[MINE].info.run_id


def test_a_run_is_removed_only_when_no_copy_of_the_folder_uses_it(shared, tmp_path):
    def run_ids():
        return {run.info.run_id for run in mlflow_runs(shared.uri)}

    shared.publish()
    original = shared.folder
    first = run_ids()
    shared.folder = Folder(shutil.copytree(original.path, tmp_path / "copy"))
    shared.publish()
    assert run_ids() == first
    shared.change_sweep(ask_for_more)
    both = run_ids()
    assert first < both and len(both) == 2 * RUNS

    shared.folder = Folder(original.path.rename(tmp_path / "moved"))
    shared.change_sweep(ask_for_more)
    assert run_ids() == both - first


LINES = st.lists(st.text("ab |.", min_size=1).map(str.strip).filter(bool), min_size=1, max_size=4)


@given(LINES, LINES, LINES)
def test_a_users_lines_are_carried_over_once(old, new, written):
    def published(lines):
        tags = {DESCRIPTION: "\n".join(lines)}
        return tags | {CHECKSUMS: checksums_tag(tags)}

    written = [f"Note: {line}" for line in written]
    assert find_edits(published(old)).is_empty
    edits = find_edits(published(old) | {DESCRIPTION: "\n".join([*old, *written])})
    replacement = published(new) | edits.applied_to(published(new))
    assert [line for line in replacement[DESCRIPTION].splitlines() if line] == [*new, *written]
    assert not edits.applied_to(replacement)


def test_a_released_run_counts_as_edited_only_if_it_was(tmp_path):
    with tarfile.open(ROOT / "tests" / "release-0.1.0.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    runs = {}
    with closing(sqlite3.connect(next(tmp_path.rglob("mlflow.db")))) as database:
        for run_id, key, value in database.execute("SELECT run_uuid, key, value FROM tags"):
            runs.setdefault(run_id, {})[key] = value
    assert {tags["kind"] for tags in runs.values()} == {"result", "trial", "summary"}
    for tags in runs.values():
        assert find_edits(tags).is_empty, find_edits(tags)
        changes = {"mlflow.runName": "mine", "paper": "figure 3"}
        edits = find_edits(tags | changes | {DESCRIPTION: f"{tags[DESCRIPTION]}\n\nMy remark."})
        assert edits.tags == changes and edits.description.around("") == "My remark."
