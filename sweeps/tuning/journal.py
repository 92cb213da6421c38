"""The Optuna journal: a study for each searched pair, which gains each trial as it ends."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import BaseJournalBackend, JournalFileBackend, JournalFileOpenLock
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from sweeps.tuning.samplers import distributions
from sweeps.tuning.search import Search
from sweeps.tuning.trial import Trial
from tracking.store.folder import StorageError

# No trial is ever marked as running, so no crash leaves one so.
STATES = {
    "open": TrialState.WAITING,
    "complete": TrialState.COMPLETE,
    "pruned": TrialState.PRUNED,
    "failed": TrialState.FAIL,
}


class _FolderIsLocked(JournalFileOpenLock):
    """The folder's lock is enough. Optuna's own would outlive a killed sweep, and hold up the next."""

    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        pass


class _BufferedFile(BaseJournalBackend):
    """Optuna writes, syncs and reads back each line, in case of other writers. There are none."""

    def __init__(self, path: Path) -> None:
        if path.exists() and path.read_bytes()[-1:] not in (b"", b"\n"):
            raise ValueError("the last line was cut off")
        self._file = JournalFileBackend(str(path), _FolderIsLocked(str(path)))
        self._unread = list(self._file.read_logs(0))
        self._unwritten: list[dict[str, Any]] = []

    def read_logs(self, log_number_from: int) -> Iterable[dict[str, Any]]:
        logs, self._unread = self._unread, []
        return logs

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        self._unread += logs
        self._unwritten += logs

    def flush(self) -> None:
        logs, self._unwritten = self._unwritten, []
        if logs:
            self._file.append_logs(logs)


class _Study:
    """Trials have the numbers of trials.csv. One that ends early is preceded by waiting ones."""

    def __init__(self, storage: JournalStorage, name: str, search: Search, found: int | None) -> None:
        self.storage, self.search, self.space = storage, search, distributions(search.pair)
        stored = [] if found is None else storage.get_all_trials(found, deepcopy=False)
        if found is not None and not all(map(self._still_holds, stored)):
            storage.delete_study(found)
            found, stored = None, []
        self.id = storage.create_new_study([StudyDirection.MINIMIZE], name) if found is None else found
        self.length = len(stored)
        self.waiting = {each.number: each._trial_id for each in stored if not each.state.is_finished()}

    def _still_holds(self, stored: FrozenTrial) -> bool:
        if stored.number >= len(self.search.trials):
            return False
        trial = self.search.trials[stored.number]
        if (stored.params, stored.distributions) != (self._point(trial), self.space):
            return False
        if bool(stored.constraints) != bool(trial.unfit):
            return False
        ending = stored.state, stored.value, stored.user_attrs.get("error", "")
        return stored.state == TrialState.WAITING or ending == (
            STATES[trial.state],
            _value(trial),
            trial.answer.error,
        )

    def _point(self, trial: Trial) -> dict[str, Any]:
        return {name: trial.settings[name] for name in self.space}

    def add(self, trial: Trial) -> None:
        if trial.number in self.waiting:
            self._end(self.waiting.pop(trial.number), trial)
        for each in self.search.trials[self.length : trial.number + 1]:
            created = self.storage.create_new_trial(self.id, self._frozen(each))
            self.length += 1
            if each.state == "open":
                self.waiting[each.number] = created

    def _frozen(self, trial: Trial) -> FrozenTrial:
        is_open = trial.state == "open"
        frozen = optuna.trial.create_trial(
            state=STATES[trial.state],
            value=_value(trial),
            params=self._point(trial),
            distributions=self.space,
            user_attrs={} if is_open else _notes(trial),
            intermediate_values={} if is_open else trial.means,
            constraints={"unfit": 1} if trial.unfit else None,
        )
        frozen.datetime_start = datetime.now() - timedelta(seconds=trial.answer.seconds or 0)
        return frozen

    def _end(self, waiting: int, trial: Trial) -> None:
        for seeds, mean in trial.means.items():
            self.storage.set_trial_intermediate_value(waiting, seeds, mean)
        for name, note in _notes(trial).items():
            self.storage.set_trial_user_attr(waiting, name, note)
        value = _value(trial)
        self.storage.set_trial_state_values(waiting, STATES[trial.state], None if value is None else [value])


def _value(trial: Trial) -> float | None:
    return trial.value if trial.state in ("complete", "pruned") else None


def _notes(trial: Trial) -> dict[str, Any]:
    notes = {"seconds": trial.answer.seconds, "error": trial.answer.error, "unfit": trial.unfit}
    return {name: note for name, note in notes.items() if note}


class Journal:
    def __init__(self, path: Path, searches: list[Search]) -> None:
        """Studies are kept as far as the searches have retraced them. Those of no search are dropped."""
        self.path = path
        try:
            try:
                storage = self._open()
            except (ValueError, LookupError, TypeError):  # damaged, but it can be rebuilt
                path.unlink()
                storage = self._open()
        except OSError as error:
            raise StorageError(path, error) from None
        found = {study.study_name: study._study_id for study in storage.get_all_studies()}
        named: dict[str, Search] = {}
        for search in (each for each in searches if each.trials):
            name = f"{search.pair.scenario.name} / {search.pair.learner.name}"
            named[f"{name} ({search.pair.id})" if name in named else name] = search
        for name in found.keys() - named.keys():
            storage.delete_study(found[name])
        self._studies = {
            search: _Study(storage, name, search, found.get(name)) for name, search in named.items()
        }

    def _open(self) -> JournalStorage:
        self._file = _BufferedFile(self.path)
        return JournalStorage(self._file)

    def add(self, search: Search, trial: Trial) -> None:
        """A trial that has ended. One that the journal holds already is left as it is."""
        self._studies[search].add(trial)

    def flush(self) -> None:
        try:
            self._file.flush()
        except OSError as error:
            raise StorageError(self.path, error) from None
