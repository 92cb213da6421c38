"""The results folder. The files in trials/ are the truth; all else is derived from them."""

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

# What would be wrong once the sweep changes. Without the manifest, the rest no longer counts as current.
_DERIVED = ("sweep.json", "summary.csv", "trials.csv", "report.html", "figures", "tables")
_OWN = (*_DERIVED, "trials", "scenarios", "record", "optuna.journal", "mlflow.db", "mlartifacts")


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
        lock = FileLock(self.path / ".lock")
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire(blocking=False)
        except Timeout:
            raise FolderInUse(
                f"another sweep is using {self.path}. Wait for it, or give another --out."
            ) from None
        except OSError as error:
            raise StorageError(self.path, error) from None
        try:
            if not (self.path / "format.json").exists():
                stamp = {"format_version": FORMAT_VERSION, "id": uuid.uuid4().hex}
                files.write(self.path / "format.json", json.dumps(stamp))
            for leftover in (
                *self.path.glob(f".*{files.PARTIAL}"),
                *self.path.glob(f"trials/.*{files.PARTIAL}"),
            ):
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

    def begin(self, manifest: Manifest, record: dict[str, bytes]) -> None:
        """Take up a plan. What was derived from another plan goes first; its result files stay."""
        earlier = self.manifest()
        changed = earlier is None or earlier.plan_digest() != manifest.plan_digest()
        if changed:
            self._remove(*_DERIVED)
        outdated = set(earlier.record if earlier else []) - record.keys()
        for path in list((self.path / "record").rglob("*")):
            if path.relative_to(self.path).as_posix() in outdated:
                path.unlink()
        for name, content in record.items():
            self.write(name, content)
        if changed:
            self._write_manifest(manifest)

    def finish(self, manifest: Manifest) -> Manifest:
        """Record the outcome. Where that is unchanged, the versions that computed it stay on record."""
        earlier = self.manifest()
        if earlier and earlier.pairs == manifest.pairs:
            return earlier
        self._remove(*_DERIVED[1:])
        self._write_manifest(manifest)
        return manifest

    def _write_manifest(self, manifest: Manifest) -> None:
        files.write(self.path / "sweep.json", manifest.model_dump_json(indent=1))

    def _remove(self, *names: str) -> None:
        for path in (self.path / name for name in names):
            if path.is_dir():
                shutil.rmtree(path)
            path.unlink(missing_ok=True)

    def write(self, name: str, content: bytes | str) -> None:
        files.write(self.path / name, content)

    def read_trial(self, key: str) -> dict[str, np.ndarray]:
        """Empty where the file is missing or damaged."""
        return files.read_arrays(self.trial_file(key))

    def write_trial(self, key: str, arrays: dict[str, Any]) -> None:
        files.write_arrays(self.trial_file(key), arrays)

    def trial_file(self, key: str) -> Path:
        return self.path / "trials" / f"{key}.npz"

    def scenario_file(self, key: str) -> Path:
        return self.path / "scenarios" / f"{key}.npz"

    def array(self, path: Path, name: str) -> np.ndarray:
        """An array that the manifest promises."""
        arrays = files.read_arrays(path)
        if name not in arrays:
            raise InputError(f"{path} is missing or damaged. `exobench run` computes it again.")
        return arrays[name]

    def values(self, key: str, seeds: int) -> np.ndarray:
        """[seed, episode]. A file may hold more seeds than the present sweep uses."""
        return self.array(self.trial_file(key), "values")[:seeds]
