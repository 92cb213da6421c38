"""The interface between the publisher and a place that keeps MLflow runs."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from tracking.store.files import digest

MetricPoint = tuple[str, float, int]  # key, value, step

# The longest tag that every MLflow server accepts. Before 3.16, that is also the limit for an experiment.
MAX_TAG_LENGTH = 5000


def experiment_marker(folder_id: str, name: str) -> tuple[str, str]:
    """Return the key and value of the tag that finds an experiment after a user has renamed it.

    `folder_id` is the identity of the results folder, and `name` the name of its sweep.
    """
    return f"mlflow.exobench.folder.{folder_id}", digest(name)


@dataclass(eq=False)
class StoredRun:
    """A run that exists in MLflow."""

    id: str
    start: int  # milliseconds since 1970
    status: str  # MLflow's: RUNNING, FINISHED, FAILED or KILLED
    tags: dict[str, str]  # only those in `tags.TRACKED`

    @property
    def is_complete(self) -> bool:
        """Whether all of the run has been written. Its final status is set last."""
        return self.status in ("FINISHED", "FAILED")


class Store(ABC):
    """One MLflow experiment, and in it the runs of one results folder. Call `open_experiment` first."""

    experiment_id: str
    folder_id: str
    is_shared = False  # whether other people and other folders publish here too
    lists_slowly = False  # if so, a complete result is assumed to have all its trials
    revived_runs = False  # whether `open_experiment` restored a deleted experiment with all its runs
    max_description_length = 19_000  # of the experiment

    def transaction(self) -> AbstractContextManager[object]:
        """Return a context manager that commits all writes inside it together, where the store can."""
        return nullcontext()

    @abstractmethod
    def open_experiment(self, name: str) -> dict[str, str]:
        """Find, restore or create the experiment of the sweep called `name`, and return its tags."""

    @abstractmethod
    def experiment_tags(self) -> dict[str, str]:
        """Return the experiment's tags as they are now."""

    @abstractmethod
    def set_experiment_tag(self, key: str, value: str | None) -> None:
        """Set the experiment's tag `key` to `value`, or delete it if that is None."""

    @abstractmethod
    def runs(self, with_trials: bool) -> list[StoredRun]:
        """Return the folder's active runs: results and summaries, and tuning trials if `with_trials`."""

    @abstractmethod
    def create_run(self, start: int, tags: dict[str, str]) -> str:
        """Create a RUNNING run with a `start` time in milliseconds and `tags`, and return its id.

        The tags include its name.
        """

    @abstractmethod
    def log(self, run: StoredRun, parameters: dict[str, str], points: list[MetricPoint]) -> None:
        """Log `parameters` and metric `points`, in order of step, to `run`. Repeating it adds nothing."""

    @abstractmethod
    def all_tags(self, run: StoredRun) -> dict[str, str]:
        """Return every tag of `run` as it is now, including its name and description."""

    @abstractmethod
    def set_tags(self, run: StoredRun, tags: dict[str, str]) -> None:
        """Set `tags` on `run`, which is renamed if they include a name."""

    @abstractmethod
    def set_status(self, run: StoredRun, status: str, end: int | None) -> None:
        """Set the `status` of `run`, and its `end` time in milliseconds if it has ended."""

    @abstractmethod
    def delete(self, run: StoredRun) -> None:
        """Move `run` to MLflow's deleted runs, from where a user can restore it."""

    @abstractmethod
    def attach(self, run: StoredRun, name: str, path: Path) -> None:
        """Store the file at `path` as the artifact `name` of `run`. Both end in the same file name."""
