"""The user's choices for how figures and tables look: the sweep file's key `report`, or its overrides."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from exobench.errors import InputError
from exobench.wording import in_words
from tracking.reports.tables.marks import MARKS, heading
from tracking.store.manifest import Manifest

WIDTHS = 2, 30  # the least and the most, in inches
AVERAGED_OVER = "Mean over "

# A name may follow `AVERAGED_OVER`, and may be followed by its level, or by a learner's marks and slope.
_NAME_IN_TEXT = re.compile(
    rf"({AVERAGED_OVER})?(.*?)( = .*|(?: (?:{'|'.join(map(re.escape, MARKS))}))*(?:: slope .*)?)"
)


@dataclass(frozen=True)
class Appearance:
    """The width of saved figures, and the labels that replace names in figures and tables."""

    width: float | None = None  # in inches; None for each figure's default
    labels: Mapping[str, str] = field(default_factory=dict)
    _used: set[str] = field(default_factory=set, repr=False, compare=False)

    @classmethod
    def of(cls, manifest: Manifest) -> "Appearance":
        """Return the appearance that the sweep file behind `manifest` asks for."""
        options = manifest.sweep.get("report", {})
        return cls(options.get("width"), options.get("labels", {}))

    def overridden(self, width: float | None = None, labels: Mapping[str, str] | None = None) -> "Appearance":
        """Return a copy with another `width`, if one is given, and with `labels` added."""
        least, most = WIDTHS
        if width is not None and not (math.isfinite(width) and least <= width <= most):
            raise InputError(f"the width is {width:g}, but must be from {least} to {most}. It is in inches.")
        return Appearance(width or self.width, {**self.labels, **(labels or {})})

    def relabel(self, text: str) -> str:
        """Return `text` with the user's label in place of the key, learner or phrase on each of its lines."""
        return "\n".join(map(self._relabel_line, text.split("\n"))) if self.labels else text

    def unused_labels(self) -> list[str]:
        """Return the names in `labels` that no text passed to `relabel` has had."""
        return [name for name in self.labels if name not in self._used]

    def _relabel_line(self, line: str) -> str:
        match = _NAME_IN_TEXT.fullmatch(line)
        for before, shown, after in [("", line, ""), *([match.groups("")] if match else [])]:
            # The last one wins, so that the command line overrides the sweep file.
            if names := [name for name in self.labels if shown in (name, heading(name), in_words(name))]:
                self._used.update(names)
                return f"{before}{self.labels[names[-1]]}{after}"
        return line
