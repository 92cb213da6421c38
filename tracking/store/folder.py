"""The results folder. The result files in `trials/` are the primary data, and the rest is derived."""

import errno
import json
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from exobench.errors import InputError
from tracking.store import files
from tracking.store.files import StorageError
from tracking.store.manifest import Manifest
from tracking.store.record import archive_record, left_out_notice

FORMAT_VERSION = 2  # the newest that can be read. A folder gets the oldest that can hold its sweep
MAX_LOG_BYTES = 256 * 2**10

# The report's files are derived from the manifest, so they are removed whenever that changes.
REPORT = ("summary.csv", "trials.csv", "leaderboard.csv", "report.html", "figures", "tables")
_RESERVED = (
    *REPORT,
    "sweep.json",
    "trials",
    "scenarios",
    "record",
    "optuna.journal",
    "mlflow.db",
    "mlartifacts",
)


class FolderInUse(InputError):
    """Another process is writing to the folder."""


class Folder:
    """The results folder at `path`, which need not exist yet. It knows where each file belongs."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()  # absolute: plug-ins may change the working folder

    @staticmethod
    def for_sweep(name: str) -> "Folder":
        """Return the default folder of the sweep called `name`, which is `results/NAME`."""
        return Folder(Path("results", name if re.fullmatch(r"\w[\w .+-]{,60}", name) else files.slug(name)))

    def identity(self) -> str:
        """Return the id that marks this folder's runs in MLflow. A moved or copied folder keeps it.

        Raises:
            InputError: If this is not a results folder, or one of a later format.
        """
        marker = self.path / "format.json"
        try:
            stamp = json.loads(marker.read_bytes())
            version = int(stamp["format_version"])
            identity = stamp["id"]
        except (OSError, ValueError, LookupError, TypeError):
            fix = "Give the folder that `exobench run` wrote."
            raise InputError(
                f"{self.path} is not a results folder: format.json cannot be read. {fix}"
            ) from None
        if version > FORMAT_VERSION:
            raise InputError(f"{self.path} has format version {version}, newer than this. Upgrade exobench.")
        return identity

    def copy_id(self) -> str:
        """Return an id that tells this folder from its copies, and that a move within a file system keeps.

        Anything stored in the folder would be copied with it, so the id is made of inode numbers.
        """
        directories = (self.path, self.path / "record")
        return files.digest([path.stat().st_ino for path in directories if path.exists()])[:10]

    def check_usable(self) -> None:
        """Raise `InputError` if writing results here would overwrite files that are not ours."""
        if (self.path / "format.json").exists():
            self.identity()
        elif self.path.is_file():
            raise InputError(f"{self.path} is a file. Give --out a folder.")
        elif taken := [name for name in _RESERVED if (self.path / name).exists()]:
            cause = f"{self.path} is not a results folder, and its {taken[0]} would be overwritten"
            raise InputError(f"{cause}. Give --out another folder.")

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Create the folder if need be, and lock it against other sweeps for as long as the context lasts.

        The operating system releases the lock if this process dies.

        Raises:
            FolderInUse: If another process holds the lock.
        """
        self.check_usable()
        lock = FileLock(self.path / ".lock", fallback_to_soft=False)  # a soft one outlives a killed sweep
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire(blocking=False)
        except Timeout:
            raise FolderInUse(
                f"another sweep is using {self.path}. Wait for it, or give another --out."
            ) from None
        except OSError as error:
            if error.errno in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                cause = f"the file system of {self.path} has no file locks, which a results folder needs"
                fix = "Give --out a folder on another one, or have it mounted with locks (Lustre: flock)."
                raise InputError(f"{cause}. {fix}") from None
            raise StorageError(self.path, error) from None
        try:
            if not (self.path / "format.json").exists():
                stamp = {"format_version": 1, "id": uuid.uuid4().hex}
                files.write(self.path / "format.json", json.dumps(stamp))
            for place in (".", "trials", "logs"):
                for leftover in list((self.path / place).glob(f".*{files.PARTIAL}")):
                    leftover.unlink()
            yield
        finally:
            lock.release()

    def manifest(self) -> Manifest | None:
        """Return the contents of `sweep.json`, or None if it is missing or damaged."""
        try:
            return Manifest.model_validate_json((self.path / "sweep.json").read_bytes())
        except (OSError, ValueError):
            return None

    def finished_manifest(self) -> Manifest:
        """Return the contents of `sweep.json`, or raise `InputError` if the sweep has not finished."""
        self.identity()
        manifest = self.manifest()
        if manifest is None or not manifest.finished:
            raise InputError(f"the sweep in {self.path} has not finished. `exobench run` resumes it.")
        return manifest

    def announce(self, manifest: Manifest) -> bool:
        """Give a new folder its `manifest` and journal, for a UI to open. Return whether it was new."""
        is_new = not (self.path / "sweep.json").exists()
        if is_new:
            self._write_manifest(manifest)
        if not self.journal_file.exists():
            files.write(self.journal_file, b"")
        return is_new

    def begin(self, manifest: Manifest, record: dict[str, bytes]) -> str:
        """Start or resume a sweep. An earlier sweep loses its report, but keeps its results and record.

        Args:
            manifest: The sweep's plan.
            record: The sweep file and the copies of its inputs, by path within the folder.

        Returns:
            A message for the user if the earlier sweep had learners or scenarios that this one lacks.
        """
        earlier = self.manifest()
        notice = ""
        if earlier:
            earlier_file = archive_record(self.path, earlier, record)
            notice = left_out_notice(self.path, earlier, manifest, earlier_file)
        if earlier is None or earlier.plan_digest() != manifest.plan_digest():
            self._write_manifest(manifest)  # first: it is unfinished, so the rest no longer counts as current
            self._remove(*REPORT)
        for name, content in record.items():
            path = self.path / name
            if not path.is_file() or path.read_bytes() != content:
                self.write(name, content)
        return notice

    def finish(self, manifest: Manifest) -> None:
        """Store the `manifest` of the finished sweep. If it differs from the last one, remove the report."""
        path = self.path / "sweep.json"
        if not path.exists() or path.read_bytes() != manifest.model_dump_json(indent=1).encode():
            self._remove(*REPORT)
            self._write_manifest(manifest)

    @property
    def has_report(self) -> bool:
        """Whether the report, with all its tables and figures, is there."""
        return all((self.path / name).exists() for name in REPORT)

    def _write_manifest(self, manifest: Manifest) -> None:
        if manifest.format_version > 1:
            stamp = {"format_version": manifest.format_version, "id": self.identity()}
            files.write(self.path / "format.json", json.dumps(stamp))
        files.write(self.path / "sweep.json", manifest.model_dump_json(indent=1))

    def _remove(self, *names: str) -> None:
        for path in (self.path / name for name in names):
            if path.is_dir():
                shutil.rmtree(path)
            path.unlink(missing_ok=True)

    def write(self, name: str, content: bytes | str) -> None:
        """Write `content` atomically to the file whose path within the folder is `name`."""
        files.write(self.path / name, content)

    def read_trial(self, key: str, *names: str) -> dict[str, np.ndarray]:
        """Return the arrays `names`, or all, of the trial `key`; none if its file is missing or damaged."""
        return files.read_arrays(self.trial_file(key), *names)

    def write_trial(self, key: str, arrays: dict[str, Any] | bytes) -> None:
        """Store `arrays` (by name, or already packed as bytes) as the result of the trial `key`."""
        files.write_arrays(self.trial_file(key), arrays)

    def write_log(self, key: str, output: str, afresh: bool) -> str:
        """Add to a trial's log. A log that grows too long loses its middle.

        Args:
            key: The trial's key.
            output: What the trial has printed.
            afresh: Whether to discard what the log held before.

        Returns:
            The log's path within the folder.
        """
        name = f"logs/{key}.log"
        earlier = b"" if afresh or not (self.path / name).exists() else (self.path / name).read_bytes()
        text = earlier + output.encode(errors="replace")
        if len(text) > MAX_LOG_BYTES:
            text = text[: MAX_LOG_BYTES // 2] + b"\n[cut]\n" + text[-MAX_LOG_BYTES // 2 :]
        self.write(name, text)
        return name

    def logs(self) -> dict[str, str]:
        """Return the path within the folder of each trial's log, by the trial's key."""
        return {path.stem: f"logs/{path.name}" for path in (self.path / "logs").glob("*.log")}

    @property
    def journal_file(self) -> Path:
        """The Optuna journal."""
        return self.path / "optuna.journal"

    @property
    def mlflow_database(self) -> Path:
        """The folder's own MLflow database."""
        return self.path / "mlflow.db"

    @property
    def mlflow_artifacts(self) -> Path:
        """The folder that holds the artifacts of that database's runs."""
        return self.path / "mlartifacts"

    def trial_file(self, key: str) -> Path:
        """Return the path of the result file of the trial `key`."""
        return self.path / f"trials/{key}.npz"

    def scenario_file(self, key: str) -> Path:
        """Return the path of the file with the facts and the optimal policy of the scenario `key`."""
        return self.path / "scenarios" / f"{key}.npz"

    def array(self, path: Path, name: str) -> np.ndarray:
        """Return the array `name` from the file at `path`, or raise `InputError` if it cannot be read."""
        arrays = files.read_arrays(path, name)
        if name not in arrays:
            raise InputError(f"{path} is missing or damaged. `exobench run` computes it again.")
        return arrays[name]

    def values(self, key: str, seeds: int) -> np.ndarray:
        """Return `values[seed, episode]` of the trial `key` for the first `seeds` seeds. It may have more."""
        return self.array(self.trial_file(key), "values")[:seeds]
