"""A folder's `mlflow.db` opens with the installed MLflow, whichever one wrote it."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from alembic import command
from alembic.script import ScriptDirectory
from mlflow.store.db.utils import _get_alembic_config

from tests.tracking.publish.test_mirror import MINE, RUNS
from tracking.publish import destinations
from tracking.publish.background_process import open_store
from tracking.publish.stores import database_file
from tracking.publish.stores.client_store import FolderClientStore


@pytest.mark.parametrize("written_by", ["older", "newer"])
def test_another_schema_is_converted_with_the_users_tags(own, written_by):
    own.publish()
    own.client.set_tag(own.runs()[MINE].info.run_id, "paper", "figure 3")
    installed = database_file.schema_of(own.database)
    assert installed in database_file.TESTED_SCHEMAS
    if written_by == "older":
        config = _get_alembic_config(own.uri)
        command.downgrade(config, ScriptDirectory.from_config(config).get_revision(installed).down_revision)
    else:
        with closing(sqlite3.connect(own.database)) as connection, connection:
            connection.execute("UPDATE alembic_version SET version_num = '0123456789ab'")
            connection.execute("ALTER TABLE runs ADD COLUMN added_later TEXT")
    before = own.database.read_bytes()

    notices = []
    assert database_file.prepare(own.database, notices.append) == installed
    assert database_file.schema_of(own.database) == installed
    (backup,) = own.folder.path.glob("mlflow.db.schema-*")
    (notice,) = notices
    assert backup.read_bytes() == before and backup.name in notice
    assert (
        "has been upgraded" if written_by == "older" else "rebuilt with its runs, notes and tags"
    ) in notice
    with closing(sqlite3.connect(own.database)) as connection:
        assert connection.execute("SELECT value FROM tags WHERE key = 'paper'").fetchall() == [("figure 3",)]
        assert connection.execute("SELECT count(*) FROM runs").fetchone() == (RUNS,)


def test_an_untested_schema_is_written_through_the_client(own, monkeypatch):
    monkeypatch.setattr(database_file, "TESTED_SCHEMAS", {})
    store = open_store(own.folder, None, [])
    assert isinstance(store, FolderClientStore)
    own.publish(store=store)
    runs = own.runs()
    artifacts = runs["summary"].info.artifact_uri.removeprefix(destinations.ARTIFACT_ROOT)
    assert len(runs) == RUNS and (own.folder.mlflow_artifacts / artifacts / "leaderboard.json").is_file()


def test_a_backport_beside_exobench_does_not_hide_the_standard_library(tmp_path):
    launcher = tmp_path / "tracking" / "publish" / "launcher.py"
    launcher.parent.mkdir(parents=True)
    launcher.write_bytes(Path(destinations.python_command("")[2]).read_bytes())
    (tmp_path / "dataclasses.py").write_text("raise AttributeError('an old backport')")
    (tmp_path / "installed.py").write_text("import dataclasses, sys; print(sys.argv[1:])")
    done = subprocess.run([sys.executable, "-P", launcher, "installed", "a"], capture_output=True, text=True)
    assert done.stdout == "['a']\n", done.stderr
