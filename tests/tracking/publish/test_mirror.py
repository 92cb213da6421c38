"""Publishing that was cut off, on MLflow's real database."""

import pytest

from tests.commands import assert_as_undisturbed, mlflow_runs
from tracking.publish.destinations import FolderStore
from tracking.publish.mirror import Mirror
from tracking.publish.publisher import Publisher
from tracking.store.folder import Folder


class Cut(Exception):
    pass


def publish(path, cut_before=None):
    folder = Folder(path)
    store = FolderStore(folder)
    if cut_before:

        def cut(*arguments, **options):
            raise Cut

        setattr(store.client, cut_before, cut)
    Mirror(folder, folder.manifest(), store).finish(folder.manifest())


@pytest.mark.parametrize("step", ["log_batch", "set_terminated", "set_tag"])
def test_a_run_that_was_cut_off_is_completed_and_not_doubled(moved, undisturbed, step):
    client = FolderStore(Folder(moved)).client
    client.delete_run(
        next(r for r in mlflow_runs(moved) if r.info.run_name == "inventory-2 / hf-ucrl").info.run_id
    )
    with pytest.raises(Cut):
        publish(moved, cut_before=step)
    publish(moved)
    assert_as_undisturbed(moved, undisturbed)
    runs = mlflow_runs(moved)
    result = next(run.info.run_id for run in runs if run.info.run_name == "inventory-2 / hf-ucrl")
    assert len(client.get_metric_history(result, "regret")) == 30
    assert sum(run.data.tags.get("mlflow.parentRunId") == result for run in runs) == 5
    assert (moved / "mlartifacts" / "runs" / result / "artifacts" / "regret.png").exists()


def test_other_peoples_runs_in_the_experiment_are_left_alone(moved):
    client = FolderStore(Folder(moved)).client
    theirs = client.create_run(client.get_experiment_by_name("small").experiment_id).info.run_id
    publish(moved)
    assert client.get_run(theirs).info.lifecycle_stage == "active"


def test_publishing_does_not_need_the_working_folder(moved, undisturbed, tmp_path, monkeypatch):
    (moved / "mlflow.db").unlink()
    folder, gone = Folder(moved), tmp_path / "gone"
    gone.mkdir()
    monkeypatch.chdir(gone)
    gone.rmdir()
    with Publisher(folder) as publisher:
        monkeypatch.undo()
        publisher.begin(folder.manifest())
        assert publisher.finish().error == ""
    assert_as_undisturbed(moved, undisturbed)
    assert {path.name for path in moved.iterdir()} <= {path.name for path in undisturbed.iterdir()}
