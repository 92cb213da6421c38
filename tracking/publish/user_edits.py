"""Telling what a user has changed in a published run, so that the run's replacement can take it over.

Each run carries checksums of its tags as exobench wrote them. (In MLflow, the name and the description are
tags too.) Whatever does not match is the user's. The description is compared line by line, because
MLflow's editor starts from the existing text, and users add to it.
"""

import json
import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

from tracking import legacy
from tracking.publish.stores.base import MAX_TAG_LENGTH
from tracking.publish.tags import CHECKSUMS, DESCRIPTION, RUN_COLOUR, RUN_NAME, TRACKED, WARNINGS


class UserText(NamedTuple):
    """What a user wrote in a description, before and after the text that exobench generated."""

    before: str = ""
    after: str = ""
    replaces_generated: bool = False  # the user deleted all of the generated text

    def around(self, generated: str) -> str:
        """Return the whole description, with the new `generated` text in the place of the earlier one."""
        parts = [self.before, "" if self.replaces_generated else generated, self.after]
        return "\n\n".join(part for part in parts if part)


class UserEdits(NamedTuple):
    """Everything that a user has changed in one run."""

    tags: dict[str, str]  # added or changed, including the run's name and colour
    description: UserText

    @property
    def is_empty(self) -> bool:
        """Whether the user has changed nothing."""
        return not self.tags and self.description == UserText()

    def applied_to(self, tags: dict[str, str]) -> dict[str, str]:
        """Return the tags to set on a run that now has `tags`, so that it shows these edits too.

        Applying them a second time changes nothing, and the run's own edits take precedence.
        """
        existing = find_edits(tags)
        changes = {key: value for key, value in self.tags.items() if key not in existing.tags}
        if existing.description == UserText():
            description = self.description.around(tags.get(DESCRIPTION, ""))
            if len(description) > MAX_TAG_LENGTH and self.description != UserText():
                description = self.description.around("")  # the user's text is never the one to be cut
        else:
            present = tags.get(DESCRIPTION, "")
            missing = [part for part in self.description[:2] if str(part) not in present]
            description = "\n\n".join([present, *map(str, missing)])
        if description != tags.get(DESCRIPTION, ""):
            changes[DESCRIPTION] = description
        return changes


def checksums_tag(tags: dict[str, str]) -> str:
    """Return the value of the tag `CHECKSUMS` for a run that is published with `tags`."""
    return json.dumps(_checksums(tags), separators=(",", ":"))


def find_edits(tags: dict[str, str]) -> UserEdits:
    """Return what a user has changed in the run that now has `tags`."""
    try:
        published = json.loads(tags[CHECKSUMS])
    except (KeyError, ValueError):
        published = _checksums(legacy.generated_tags(tags))
    changed = {
        key: value
        for key, value in tags.items()
        if _is_editable(key) and published.get(key) != _checksum(value)
    }
    return UserEdits(changed, _user_text(tags.get(DESCRIPTION, ""), published.get(DESCRIPTION, [])))


def _is_editable(key: str) -> bool:
    """Whether a change to this tag counts as a user's edit. The description is treated separately."""
    is_internal = key.startswith(("mlflow.", "exobench.")) or key in TRACKED or key == WARNINGS
    return not is_internal or key in (RUN_NAME, RUN_COLOUR)


def _checksum(text: str) -> int:
    return zlib.crc32(text.encode(errors="replace"))


def _checksums(tags: dict[str, str]) -> dict[str, Any]:
    lines = [line.rstrip() for line in tags.get(DESCRIPTION, "").splitlines() if line.strip()]
    checksums = {key: _checksum(value) for key, value in tags.items() if _is_editable(key)}
    return checksums | {DESCRIPTION: [[len(line), _checksum(line)] for line in lines]}


def _user_text(description: str, generated_lines: Iterable[list[int]]) -> UserText:
    """Remove the generated lines, given by length and checksum. Text added to the end of one is kept."""
    unseen = sorted(generated_lines, reverse=True)
    before: list[str] = []
    after: list[str] = []
    found_any = False
    for line in description.splitlines():
        match = next((each for each in unseen if _checksum(line[: each[0]]) == each[1]), None)
        if match:
            unseen.remove(match)
            found_any = True
            if addition := line[match[0] :].strip():
                after.append(addition)
        else:
            (after if found_any else before).append(line)
    if not found_any and not unseen:  # nothing was generated yet, as while a result is being tuned
        return UserText(after=description.strip("\n"))
    return UserText("\n".join(before).strip("\n"), "\n".join(after).strip("\n"), not found_any)
