"""Passes trials and pairs on to the Optuna journal and to MLflow, as they end."""

from functools import cache

from sweeps.execution.driving.driver import Driver
from sweeps.execution.progress import say
from sweeps.tuning import records
from sweeps.tuning.journal import Journal
from tracking.publish.publisher import Publisher


class LiveTracking:
    """Keeps the journal and, through `publisher`, MLflow up to date with what `driver` has finished."""

    def __init__(self, driver: Driver, publisher: Publisher) -> None:
        self.driver = driver
        self.publisher = publisher
        self.journal = Journal(driver.folder.journal_file, driver.searches)
        for notice in self.journal.notices:
            say(notice)
        self._initial_record = cache(records.initial_record)
        self.update()

    def update(self) -> None:
        """Pass on the trials and pairs that have ended since the last update."""
        for search, trial in self.driver.ended:
            self.journal.add(search, trial)
            if (
                trial.record and not search.is_done and not trial.answer.is_left_out
            ):  # a finished pair brings its trials along
                self.publisher.add_trial(self._initial_record(search.study), trial.number, trial.record)
        for record in self.driver.finished:
            self.publisher.add(record)
        self.driver.ended.clear()
        self.driver.finished.clear()
        self.journal.flush()
