"""The Optuna journal, which has a study for each search and gains each trial as it ends.

Our studies are derived from the result files, and are replaced when the sweep changes. Users can write to
the journal too, from Python or optuna-dashboard. A study that they made or added to is never deleted.
"""

from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from typing import Any

import optuna
from optuna.storages import JournalStorage
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from sweeps.tuning.journal_file import BufferedJournalFile
from sweeps.tuning.samplers import distributions
from sweeps.tuning.search import Search
from sweeps.tuning.trial import Trial
from tracking.store import files

# No trial is ever marked as running, so a crash cannot leave one in that state.
STATES = {
    "open": TrialState.WAITING,
    "complete": TrialState.COMPLETE,
    "pruned": TrialState.PRUNED,
    "failed": TrialState.FAIL,
}
# A system attribute of each study and trial that we write. It holds the study's name, so that a copy under
# another name is recognised as the user's.
GENERATED = "exobench:study"


class Journal:
    """Keeps the journal's studies in step with a sweep's searches.

    Args:
        path: The journal file, which need not exist.
        searches: The sweep's searches, taken as far as the stored results allow.

    Attributes:
        notices: Messages for the user about anything that was kept under another name.
    """

    def __init__(self, path: Path, searches: list[Search]) -> None:
        self.path = path
        self.notices: list[str] = []
        try:
            self._open()
        except OSError as error:
            raise files.StorageError(path, error) from None
        by_name: dict[str, Search] = {}
        for search in (each for each in searches if each.trials):
            name = f"{search.study.scenario_name} / {search.study.learner.name}"
            by_name[f"{name} ({search.study.id})" if name in by_name else name] = search
        for name in self._study_names():
            self._remove_if_outdated(name, by_name.get(name))
        kept = self._study_names()
        self._studies = {
            search: _Study(self._storage, name, search, exists=name in kept)
            for name, search in by_name.items()
        }

    def _open(self) -> None:
        try:
            self._file = BufferedJournalFile(self.path)
            self._storage = JournalStorage(self._file)
        except (ValueError, LookupError, TypeError):
            backup = files.set_aside(self.path, "damaged")
            self.notices.append(
                f"{self.path} was damaged, and is rebuilt from the result files. "
                f"The damaged file, with any studies of your own, is kept as {backup.name}."
            )
            self._file = BufferedJournalFile(self.path)
            self._storage = JournalStorage(self._file)

    def _study_names(self) -> set[str]:
        return {study.study_name for study in self._storage.get_all_studies()}

    def _remove_if_outdated(self, name: str, search: Search | None) -> None:
        """Delete a study that disagrees with its search, or has none. One with a user's work is kept."""
        study_id = self._storage.get_study_id_from_name(name)
        stored = self._storage.get_all_trials(study_id, deepcopy=False)
        if search and all(_agrees(trial, search) for trial in stored):
            return
        if not self._is_only_generated(study_id, name, stored):
            if search is None:
                return
            taken = self._study_names()
            candidates = (f"{name} (earlier{f' {number}' if number > 1 else ''})" for number in count(1))
            new_name = next(each for each in candidates if each not in taken)
            storage = self._storage
            optuna.copy_study(
                from_study_name=name, from_storage=storage, to_storage=storage, to_study_name=new_name
            )
            self.notices.append(
                f"The Optuna study {name!r} no longer matches the sweep, and is written again. "
                f"It may hold notes or trials of yours, so it is kept as {new_name!r}."
            )
        self._storage.delete_study(study_id)

    def _is_only_generated(self, study_id: int, name: str, trials: list[FrozenTrial]) -> bool:
        """Whether we wrote all of a study. optuna-dashboard keeps notes in its system attributes."""
        return (
            self._storage.get_study_system_attrs(study_id) == {GENERATED: name}
            and not self._storage.get_study_user_attrs(study_id)
            and all(trial.system_attrs.get(GENERATED) == name for trial in trials)
            and all(trial.user_attrs.keys() <= {"seconds", "error", "unfit"} for trial in trials)
        )

    def add(self, search: Search, trial: Trial) -> None:
        """Record that `trial` of `search` has ended. Nothing changes if the journal has that already."""
        self._studies[search].add(trial)

    def flush(self) -> None:
        """Write what has been added to the file, where optuna-dashboard can read it."""
        try:
            self._file.flush()
        except OSError as error:
            raise files.StorageError(self.path, error) from None


class _Study:
    """The study of one search. Its trials have the same numbers as in trials.csv.

    So if a trial ends before an earlier one, that one is written first, as waiting.
    """

    def __init__(self, storage: JournalStorage, name: str, search: Search, exists: bool) -> None:
        self.storage = storage
        self.name = name
        self.search = search
        self.space = distributions(search.study)
        if exists:
            self.id = storage.get_study_id_from_name(name)
        else:
            self.id = storage.create_new_study([StudyDirection.MINIMIZE], name)
            storage.set_study_system_attr(self.id, GENERATED, name)
        stored = storage.get_all_trials(self.id, deepcopy=False)
        self.length = len(stored)
        self.waiting = {trial.number for trial in stored if not trial.state.is_finished()}

    def add(self, trial: Trial) -> None:
        """Record that `trial` has ended."""
        if trial.number in self.waiting:
            self._finish_waiting(trial)
        for each in self.search.trials[self.length : trial.number + 1]:
            self.storage.create_new_trial(self.id, self._as_optuna_trial(each))
            self.length += 1
            if each.state == "open":
                self.waiting.add(each.number)

    def _as_optuna_trial(self, trial: Trial) -> FrozenTrial:
        is_open = trial.state == "open"
        frozen = optuna.trial.create_trial(
            state=STATES[trial.state],
            value=_value(trial),
            params={name: trial.settings[name] for name in self.space},
            distributions=self.space,
            user_attrs={} if is_open else _user_attributes(trial),
            system_attrs={GENERATED: self.name},
            intermediate_values={} if is_open else trial.means,
            constraints={"unfit": 1} if trial.unfit else None,
        )
        frozen.datetime_start = datetime.now() - timedelta(seconds=trial.answer.seconds or 0)
        return frozen

    def _finish_waiting(self, trial: Trial) -> None:
        self.waiting.remove(trial.number)
        trial_id = self.storage.get_trial_id_from_study_id_trial_number(self.id, trial.number)
        for seeds, mean in trial.means.items():
            self.storage.set_trial_intermediate_value(trial_id, seeds, mean)
        for name, attribute in _user_attributes(trial).items():
            self.storage.set_trial_user_attr(trial_id, name, attribute)
        value = _value(trial)
        self.storage.set_trial_state_values(trial_id, STATES[trial.state], None if value is None else [value])


def _agrees(stored: FrozenTrial, search: Search) -> bool:
    """Whether a trial in the journal has the same settings and outcome as the search's of that number."""
    if stored.number >= len(search.trials):
        return False
    trial = search.trials[stored.number]
    space = distributions(search.study)
    if stored.distributions != space or stored.params != {name: trial.settings[name] for name in space}:
        return False
    if bool(stored.constraints) != bool(trial.unfit):
        return False
    stored_outcome = (stored.state, stored.value, stored.user_attrs.get("error", ""))
    outcome = (STATES[trial.state], _value(trial), trial.answer.error)
    return stored.state == TrialState.WAITING or stored_outcome == outcome


def _value(trial: Trial) -> float | None:
    return trial.value if trial.state in ("complete", "pruned") else None


def _user_attributes(trial: Trial) -> dict[str, Any]:
    attributes = {"seconds": trial.answer.seconds, "error": trial.answer.error, "unfit": trial.unfit}
    return {name: value for name, value in attributes.items() if value}
