"""Progress on standard error: a bar on a terminal, and plain lines elsewhere."""

import sys
import time
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as Bar

LINE_SECONDS = 5


def say(message: str) -> None:
    """Print `message` for the user on standard error, which leaves standard output to the results."""
    print(message, file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    """Write `seconds` as a person would, such as "3 min 20 s"."""
    minutes, seconds = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


class Progress:
    """A context that shows how many of a sweep's `trials` are done, and the time left. `noun` names them."""

    def __init__(self, trials: int, noun: str = "trials") -> None:
        self.noun = noun
        self.trials = trials
        self.started = time.monotonic()
        self._said = ""
        self._said_at = self.started
        columns = BarColumn(), TextColumn("{task.description}")
        self._bar = Bar(
            *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
        )
        self._task = self._bar.add_task("starting", total=1)

    def show(self, trials_done: int, seconds_left: float | None) -> None:
        """Update the display with `trials_done` and `seconds_left`, which is None while it is unknown."""
        now = time.monotonic()
        text = f"{trials_done}/{self.trials} {self.noun}"
        if seconds_left is not None:
            text += f", about {duration(max(1, seconds_left))} left"
        self._bar.update(self._task, description=text, completed=trials_done / self.trials)
        if self._bar.disable and now - self._said_at >= LINE_SECONDS and text != self._said:
            self._said = text
            self._said_at = now
            say(text)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *error: Any) -> None:
        self._bar.stop()
