"""Removing runs that are no longer part of the sweep, without losing what users wrote in them.

MLflow cannot change a run's parameters, so a run whose contents change is replaced by a new one. An outdated
run that nobody edited is deleted at once. An edited one stays, marked as outdated, until a new run for the
same scenario, learner and settings has taken over its edits. If none comes, it stays for good.
"""

from collections import defaultdict
from typing import NamedTuple

from tracking.publish.run_writer import RunWriter
from tracking.publish.stores.base import StoredRun
from tracking.publish.tags import CONTENT_HASH, KIND, SCENARIO_SLUG, SORT_ORDER, WARNINGS
from tracking.publish.user_edits import find_edits

# These take the place of an outdated run's content hash.
KEPT = "outdated"
DELETED = "deleted"  # so an active run with this value is one that a user has restored

_OUTDATED_TAGS = {
    WARNINGS: "outdated: from an earlier version of the sweep",
    SORT_ORDER: "outdated",  # sorts after the current runs
    SCENARIO_SLUG: "(outdated)",  # keeps it out of the charts
}


class Subject(NamedTuple):
    """What a run is about. Unlike its contents, this stays the same when seeds or episodes are added."""

    kind: str
    scenario: str = ""
    learner: str = ""
    tuned: str = ""  # the searched settings, for a tuning trial


class OutdatedRuns:
    """The outdated runs of one experiment, which are changed through `writer`."""

    def __init__(self, writer: RunWriter) -> None:
        self.writer = writer
        self.store = writer.store
        self.waiting: dict[Subject, list[StoredRun]] = defaultdict(list)  # edited, and not yet replaced
        self._newly_kept: set[StoredRun] = set()

    @property
    def newly_kept(self) -> int:
        """The number of runs that became outdated in this sweep, and stay because a user edited them."""
        return len(self._newly_kept)

    def add(self, run: StoredRun) -> None:
        """Delete the outdated `run`, or keep it if a user has edited or restored it."""
        if run.tags.get(CONTENT_HASH) == DELETED:
            if self.store.revived_runs:  # it came back with its experiment, and not by the user's choice
                self.store.delete(run)
            return
        tags = self.store.all_tags(run)
        if find_edits(tags).is_empty:
            self._delete(run)
            return
        if run.tags.get(CONTENT_HASH) != KEPT:
            self._mark(run, KEPT)
            self._newly_kept.add(run)
        kind = tags.get(KIND, "")
        tuned = tags.get("tuned", "") if kind == "trial" else ""
        self.waiting[Subject(kind, tags.get("scenario", ""), tags.get("learner", ""), tuned)].append(run)

    def hand_over(self, subject: Subject, current: StoredRun) -> None:
        """Copy users' edits from the outdated runs about `subject` to the `current` run, and delete those."""
        for run in self.waiting.pop(subject, []):
            edits = find_edits(self.store.all_tags(run))
            if changes := edits.applied_to(self.store.all_tags(current)):
                self.store.set_tags(current, changes)
            self._delete(run)
            self._newly_kept.discard(run)

    def _mark(self, run: StoredRun, fate: str) -> None:
        self.writer.stop(run)
        self.writer.update_tags(run, _OUTDATED_TAGS | {CONTENT_HASH: fate})

    def _delete(self, run: StoredRun) -> None:
        self._mark(run, DELETED)
        self.store.delete(run)
