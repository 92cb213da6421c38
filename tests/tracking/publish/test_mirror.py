"""What is published, as MLflow's own client reads it. `conftest.py` says what the learners score."""

import json
import shutil

import pytest

from tests.commands import mlflow_runs
from tracking.publish.publisher import Publisher
from tracking.store.files import slug
from tracking.store.folder import Folder

SHOP = 'the "shop" holding_cost=2'
MINE, FIRST = f"{SHOP} / mine", f"scale 0.1 ({SHOP} / mine)"
RUNS = 2 * (2 + 3) + 1


def history(destination, run, key):
    return sorted(
        (each.step, each.value) for each in destination.client.get_metric_history(run.info.run_id, key)
    )


def test_a_trial_is_there_before_its_pair_has_finished_and_stays(either):
    first = next(call for call in either.played.calls if call[0] == "add_trial")
    mirror = either.publish([first])
    runs = either.runs()
    assert {name: run.info.status for name, run in runs.items()} == {MINE: "RUNNING", FIRST: "FINISHED"}
    assert runs[FIRST].data.metrics["regret_mean"] == pytest.approx(0.1 * 2 * 20)
    assert runs[FIRST].data.tags["mlflow.parentRunId"] == runs[MINE].info.run_id
    with mirror.store.transaction():
        mirror.abandon()
    assert either.runs()[MINE].info.status == "KILLED"
    either.publish([first])
    assert either.runs()[MINE].info.status == "RUNNING"

    either.publish()
    after = either.runs()
    assert len(after) == RUNS and {run.info.status for run in after.values()} == {"FINISHED"}
    assert all(after[name].info.run_id == runs[name].info.run_id for name in runs)
    chosen = {name for name, run in after.items() if run.data.tags.get("chosen") == "true"}
    assert chosen == {FIRST, FIRST.replace("=2", "=1")}
    assert after[FIRST].data.params.keys() == after[MINE].data.params.keys()
    assert [after[name].info.end_time - after[name].info.start_time for name in (FIRST, MINE)] == [1250, 1250]


def test_runs_hold_the_numbers_and_every_name(either):
    either.publish()
    runs = either.runs()
    result, agent = runs[MINE], runs[f"{SHOP} / deep (estimated)"]
    assert history(either, result, "regret") == [(step, pytest.approx(0.2 * step)) for step in range(1, 21)]
    assert [step for step, _ in history(either, runs[FIRST], "regret")][::10] == [1, 20]
    assert result.data.metrics["regret"] == pytest.approx(4) and result.data.metrics["log10_scale"] == -1

    parameters = result.data.params
    (rate,) = (key for key in parameters if key.startswith("rate"))
    assert (
        parameters.items()
        >= {
            "scenario": SHOP,
            "kind": "result",
            "parameter_parameter_kind": "eager",
            "parameter_kind": "other",
            rate: "5",
            "horizon": "99",
            "scenario_horizon": "2",
            "holding_cost": "2",
            "episodes": "20",
        }.items()
    )
    assert not {"scenario_episodes", "scenario_feedback"} & parameters.keys()
    assert "'rate (%)' is under the key" in result.data.tags["mlflow.note.content"].replace("\\", "")

    (loss,) = (key for key in result.data.metrics if key.startswith("loss_mean"))
    assert history(either, result, loss) == history(either, runs[FIRST], loss) == [(5, 1.5), (10, 7)]
    assert result.data.metrics["logged_regret"] == pytest.approx(-0.2)
    assert (result.data.tags["estimated"], agent.data.tags["estimated"]) == ("false", "true")
    assert "unbiased estimate" in agent.data.tags["mlflow.note.content"]

    tags = either.client.get_experiment_by_name("small").tags
    view = json.loads(json.loads(tags["mlflow.sharedViewState.exobench-results"])["state"])
    listed = either.client.search_runs(
        [result.info.experiment_id], view["searchFilter"], order_by=[f"{view['orderByKey']} ASC"]
    )
    assert [(run.data.params.get("holding_cost"), run.data.params.get("learner")) for run in listed] == [
        (None, None),
        *((cost, learner) for cost in "21" for learner in ("deep", "mine")),
    ]
    assert "params.`holding_cost`" in view["selectedColumns"]
    charts = [json.loads(value) for key, value in tags.items() if key.endswith(("curves", "against-scale"))]
    found = [either.client.search_runs([result.info.experiment_id], each["searchFilter"]) for each in charts]
    assert sorted(map(len, found)) == [2, 2, 3, 3]


class Cut(Exception):
    pass


@pytest.mark.parametrize(("step", "calls"), [("log", 1), ("set_status", 3)])
def test_publishing_that_was_cut_off_is_completed_and_not_doubled(shared, step, calls):
    store, left = shared.store(), list(range(calls))
    whole = getattr(store, step)

    def cut(*arguments):
        if not left:
            raise Cut
        left.pop()
        whole(*arguments)

    setattr(store, step, cut)
    with pytest.raises(Cut):
        shared.publish(store=store)
    shared.publish()
    runs = shared.runs()
    assert len(runs) == RUNS and {run.info.status for run in runs.values()} == {"FINISHED"}
    assert [len(history(shared, runs[name], "regret")) for name in (MINE, FIRST)] == [20, 11]
    assert runs[FIRST].data.tags["chosen"] == "true"


def test_a_resume_writes_nothing_and_a_deleted_result_comes_back(either):
    figure = either.folder.path / "figures" / slug(SHOP) / "regret.png"
    figure.parent.mkdir(parents=True)
    figure.write_bytes(b"a picture")
    either.publish()
    before = either.database.read_bytes()
    either.publish([call for call in either.played.calls if call[0] == "add"])
    either.publish()
    assert either.database.read_bytes() == before

    experiment = either.client.get_experiment_by_name("small").experiment_id
    either.client.create_run(experiment, run_name="a colleague's")
    either.client.set_experiment_tag(experiment, "mlflow.note.content", "Our notes")
    either.client.delete_run(either.runs()[MINE].info.run_id)
    either.publish()
    runs = either.runs()
    assert len(runs) == RUNS + 1 and runs["a colleague's"].info.status == "RUNNING"
    assert either.client.get_experiment(experiment).tags["mlflow.note.content"] == "Our notes"
    assert runs[FIRST].data.tags["mlflow.parentRunId"] == runs[MINE].info.run_id
    copies = list(either.database.parent.glob("mlartifacts/**/artifacts/regret.png"))
    assert len(copies) == 3 and any(runs[MINE].info.run_id in path.parts for path in copies)
    assert all(path.samefile(figure) for path in copies) != either.is_shared


def test_a_deleted_experiment_comes_back_but_no_colleagues_run_does(either):
    either.publish()
    experiment = either.client.get_experiment_by_name("small").experiment_id
    either.client.delete_experiment(experiment)
    either.publish()
    assert len(either.runs()) == RUNS

    theirs = either.client.create_run(experiment).info.run_id
    either.client.delete_run(theirs)
    either.client.delete_experiment(experiment)
    either.publish()
    assert either.client.get_run(theirs).info.lifecycle_stage == "deleted"
    assert len(either.runs("small (2)" if either.is_shared else "small")) == RUNS


def test_the_leaderboard_is_a_table_and_artifacts_lie_beside_a_database(shared, tmp_path, monkeypatch):
    (working := tmp_path / "working").mkdir()
    monkeypatch.chdir(working)
    shared.publish()
    summary = shared.runs()["summary"]
    monkeypatch.setenv("MLFLOW_TRACKING_URI", shared.client.tracking_uri)  # MLflow 3.16 searches there
    table = shared.client.load_table(summary.info.experiment_id, "leaderboard.json")
    assert table[["learner", "rank"]].to_numpy().tolist() == [["deep", 1], ["mine", 2]]
    assert table.score[1] / table.score[0] == pytest.approx(10)
    assert "| Rank" in summary.data.tags["mlflow.note.content"]
    assert summary.info.artifact_uri.startswith((tmp_path / "shared" / "mlartifacts").as_uri())
    assert not list(working.iterdir())


@pytest.mark.ray
def test_a_damaged_database_is_rebuilt_whatever_the_environment(own, tmp_path, monkeypatch):
    folder = Folder(shutil.copytree(own.folder.path, tmp_path / "moved 100% here?"))
    (folder.path / "mlflow.db").write_bytes(own.database.read_bytes()[:50_000])
    (gone := tmp_path / "gone").mkdir()
    monkeypatch.chdir(gone)
    gone.rmdir()
    for name in (
        "MLFLOW_WORKSPACE",
        "MLFLOW_ENABLE_WORKSPACES",
        "MLFLOW_SQLALCHEMYSTORE_POOL_SIZE",
        "MPLBACKEND",
    ):
        monkeypatch.setenv(name, "theirs")
    with Publisher(folder) as publisher:
        monkeypatch.undo()
        publisher.begin(own.played.manifest)
        for name, arguments in own.played.calls:
            getattr(publisher, name)(*arguments)
        published = publisher.finish()
    assert not published.error and published.message.endswith("is kept as mlflow.db.damaged.")
    assert len(mlflow_runs(folder.path)) == RUNS
