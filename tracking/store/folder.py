"""The results folder. The files in trials/ are the truth; all else is derived from them."""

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

FORMAT_VERSION = 1
MOST_LOG_BYTES = 256 * 2**10

# Derived from the manifest, so wrong once that changes.
REPORT = ("summary.csv", "trials.csv", "leaderboard.csv", "report.html", "figures", "tables")
_OWN = (*REPORT, "sweep.json", "trials", "scenarios", "record", "optuna.journal", "mlflow.db", "mlartifacts")


class FolderInUse(InputError):
    """Another process is writing to the folder."""


class Folder:
    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()  # absolute: plug-ins may change the working folder

    @staticmethod
    def for_sweep(name: str) -> "Folder":
        return Folder(Path("results", name if re.fullmatch(r"\w[\w .+-]{,60}", name) else files.slug(name)))

    def identity(self) -> str:
        """Marks this folder's runs in MLflow, wherever the folder is moved to."""
        marker = self.path / "format.json"
        try:
            stamp = json.loads(marker.read_bytes())
            version, identity = int(stamp["format_version"]), stamp["id"]
        except (OSError, ValueError, LookupError, TypeError):
            fix = "Give the folder that `exobench run` wrote."
            raise InputError(
                f"{self.path} is not a results folder: format.json cannot be read. {fix}"
            ) from None
        if version > FORMAT_VERSION:
            raise InputError(f"{self.path} has format version {version}, newer than this. Upgrade exobench.")
        return identity

    def check_usable(self) -> None:
        if (self.path / "format.json").exists():
            self.identity()
        elif self.path.is_file():
            raise InputError(f"{self.path} is a file. Give --out a folder.")
        elif taken := [name for name in _OWN if (self.path / name).exists()]:
            cause = f"{self.path} is not a results folder, and its {taken[0]} would be overwritten"
            raise InputError(f"{cause}. Give --out another folder.")

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Be the folder's only writer. The system frees the lock when its holder dies."""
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
                stamp = {"format_version": FORMAT_VERSION, "id": uuid.uuid4().hex}
                files.write(self.path / "format.json", json.dumps(stamp))
            for place in (".", "trials", "logs"):
                for leftover in list((self.path / place).glob(f".*{files.PARTIAL}")):
                    leftover.unlink()
            yield
        finally:
            lock.release()

    def manifest(self) -> Manifest | None:
        try:
            return Manifest.model_validate_json((self.path / "sweep.json").read_bytes())
        except (OSError, ValueError):
            return None

    def finished_manifest(self) -> Manifest:
        self.identity()
        manifest = self.manifest()
        if manifest is None or not manifest.finished:
            raise InputError(f"the sweep in {self.path} has not finished. `exobench run` resumes it.")
        return manifest

    def announce(self, manifest: Manifest) -> bool:
        """Give a new folder its manifest and journal at once, for those who watch. Says if it was new."""
        is_new = not (self.path / "sweep.json").exists()
        if is_new:
            self._write_manifest(manifest)
        if not self.journal_file.exists():
            files.write(self.journal_file, b"")
        return is_new

    def begin(self, manifest: Manifest, record: dict[str, bytes]) -> None:
        """Take up a plan. What was derived from another plan goes; its result files stay."""
        earlier = self.manifest()
        outdated = set(earlier.record if earlier else []) - record.keys()
        for path in list((self.path / "record").rglob("*")):
            if path.relative_to(self.path).as_posix() in outdated:
                path.unlink()
        if earlier is None or earlier.plan_digest() != manifest.plan_digest():
            self._write_manifest(manifest)  # first: it is unfinished, so the rest no longer counts as current
            self._remove(*REPORT)
        for name, content in record.items():
            self.write(name, content)

    def finish(self, manifest: Manifest) -> None:
        """Record the outcome. What was derived from another, or by another release, goes."""
        path = self.path / "sweep.json"
        if not path.exists() or path.read_bytes() != manifest.model_dump_json(indent=1).encode():
            self._remove(*REPORT)
            self._write_manifest(manifest)

    @property
    def has_report(self) -> bool:
        return all((self.path / name).exists() for name in REPORT)

    def _write_manifest(self, manifest: Manifest) -> None:
        files.write(self.path / "sweep.json", manifest.model_dump_json(indent=1))

    def _remove(self, *names: str) -> None:
        for path in (self.path / name for name in names):
            if path.is_dir():
                shutil.rmtree(path)
            path.unlink(missing_ok=True)

    def write(self, name: str, content: bytes | str) -> None:
        files.write(self.path / name, content)

    def read_trial(self, key: str, *names: str) -> dict[str, np.ndarray]:
        """The arrays named, or all. Empty where the file is missing or damaged."""
        return files.read_arrays(self.trial_file(key), *names)

    def write_trial(self, key: str, arrays: dict[str, Any] | bytes) -> None:
        files.write_arrays(self.trial_file(key), arrays)

    def write_log(self, key: str, output: str, afresh: bool) -> str:
        """Add to what a trial has printed. Gives the file's name within the folder."""
        name = f"logs/{key}.log"
        earlier = b"" if afresh or not (self.path / name).exists() else (self.path / name).read_bytes()
        text = earlier + output.encode(errors="replace")
        if len(text) > MOST_LOG_BYTES:
            text = text[: MOST_LOG_BYTES // 2] + b"\n[cut]\n" + text[-MOST_LOG_BYTES // 2 :]
        self.write(name, text)
        return name

    def logs(self) -> dict[str, str]:
        """The names of the log files, by their trials' keys."""
        return {path.stem: f"logs/{path.name}" for path in (self.path / "logs").glob("*.log")}

    @property
    def journal_file(self) -> Path:
        return self.path / "optuna.journal"

    def trial_file(self, key: str) -> Path:
        return self.path / f"trials/{key}.npz"

    def scenario_file(self, key: str) -> Path:
        return self.path / "scenarios" / f"{key}.npz"

    def array(self, path: Path, name: str) -> np.ndarray:
        """An array that the manifest promises."""
        arrays = files.read_arrays(path, name)
        if name not in arrays:
            raise InputError(f"{path} is missing or damaged. `exobench run` computes it again.")
        return arrays[name]

    def values(self, key: str, seeds: int) -> np.ndarray:
        """[seed, episode]. A file may hold more seeds than the present sweep uses."""
        return self.array(self.trial_file(key), "values")[:seeds]
