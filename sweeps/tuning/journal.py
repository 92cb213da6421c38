"""The Optuna journal. Studies are copied into it whole, so no crash leaves a trial running."""

from pathlib import Path

import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock

from tracking.store.folder import StorageError
from tracking.store.manifest import PairRecord


class _FolderIsLocked(JournalFileOpenLock):
    """The folder's lock is enough. Optuna's own would outlive a killed sweep, and hold up the next."""

    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        pass


class Journal:
    def __init__(self, path: Path, planned: list[str]) -> None:
        """Studies that belong to no planned pair are dropped."""
        self.path = path
        try:
            try:
                self._open()
            except (ValueError, LookupError, TypeError):  # damaged, but it can be rebuilt
                path.unlink()
                self._open()
            self.known = {study.study_name: study.user_attrs for study in self.storage.get_all_studies()}
            for name in [name for name, marks in self.known.items() if marks.get("pair") not in planned]:
                self._delete(name)
        except OSError as error:
            raise StorageError(path, error) from None

    def _open(self) -> None:
        if self.path.exists() and self.path.read_bytes()[-1:] not in (b"", b"\n"):
            raise ValueError("the last line was cut off")
        self.storage = JournalStorage(JournalFileBackend(str(self.path), _FolderIsLocked(str(self.path))))

    def _delete(self, name: str) -> None:
        optuna.delete_study(study_name=name, storage=self.storage)
        del self.known[name]

    def record(self, pair: PairRecord, study: optuna.Study) -> None:
        name, marks = f"{pair.scenario} / {pair.learner}", {"contents": pair.digest(), "pair": pair.id}
        if not pair.trials or self.known.get(name) == marks:
            return
        try:
            if name in self.known:
                self._delete(name)
            copy = optuna.create_study(study_name=name, storage=self.storage, direction="minimize")
            copy.add_trials(study.trials)
            for key, value in marks.items():  # last, so that a partial copy is known for one
                copy.set_user_attr(key, value)
        except OSError as error:
            raise StorageError(self.path, error) from None
        self.known[name] = marks
