"""What the publisher needs of a place that keeps MLflow runs."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

FOLDER, OWNER, KEY, FIGURES = (f"exobench.{name}" for name in ("folder", "owner", "key", "figures"))
PARENT, ORDER, NOTE = "mlflow.parentRunId", "scenario_then_regret", "mlflow.note.content"
WATCHED = (OWNER, KEY, FIGURES, PARENT, ORDER, "kind", "chosen", "sees_x")  # the tags that are read back

Point = tuple[str, float, int]  # key, value, step


@dataclass(eq=False)
class StoredRun:
    id: str
    start: int  # milliseconds since 1970
    status: str
    tags: dict[str, str]


class Store(ABC):
    """One experiment, and in it the runs of one results folder."""

    experiment: str  # its id
    is_shared = False  # with other people and other folders
    trusts_results = False  # that a finished result has all its trials, since listing them is slow

    def transaction(self) -> AbstractContextManager[object]:
        return nullcontext()

    @abstractmethod
    def open_experiment(self, name: str) -> dict[str, str]:
        """Find, restore or create it. Returns its tags."""

    @abstractmethod
    def tag_experiment(self, key: str, value: str | None) -> None:
        """None deletes the tag."""

    @abstractmethod
    def runs(self, with_trials: bool) -> list[StoredRun]: ...

    @abstractmethod
    def create(self, name: str, start: int, tags: dict[str, str]) -> str:
        """The id of a new run, which is RUNNING."""

    @abstractmethod
    def log(self, run: StoredRun, parameters: dict[str, str], points: list[Point]) -> None:
        """Each key's points are in order. What an earlier attempt logged is not doubled."""

    @abstractmethod
    def tag(self, run: StoredRun, tags: dict[str, str]) -> None: ...

    @abstractmethod
    def set_status(self, run: StoredRun, status: str, end: int | None) -> None: ...

    @abstractmethod
    def delete(self, run: StoredRun) -> None: ...

    @abstractmethod
    def attach(self, run: StoredRun, name: str, path: Path) -> None: ...
