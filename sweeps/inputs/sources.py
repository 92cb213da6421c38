"""The files that a sweep names: where they are, and what has been read from them."""

import os
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Sources:
    folder: Path  # the sweep file's
    copies: dict[Path, bytes] = field(default_factory=dict)  # for the record in the results folder
    notes: list[str] = field(default_factory=list)  # warnings for the user
    records: dict[str, list[int]] = field(default_factory=dict)  # each history, read once for all scenarios
    imported: set[str] = field(default_factory=set)  # the installed modules that users' code imports

    def path(self, given: str) -> Path:
        name = os.path.expanduser(given.replace("\\", "/"))  # noqa: PTH111 (Path raises on an unknown user)
        return Path(os.path.normpath(self.folder / name))

    def keep(self, given: str, contents: dict[Path, bytes]) -> None:
        """Files named by an absolute path are not copied: the recorded sweep finds them where they are."""
        if not given.startswith(("/", "~")):
            self.copies |= contents

    def record(self, sweep_text: str) -> tuple[str, dict[str, bytes]]:
        """The sweep file's place under record/, and all that goes there, laid out as the originals are."""
        root = os.path.commonpath([self.folder, *self.copies])
        sweep = self.folder / "sweep.yaml"
        while sweep in self.copies:
            sweep = sweep.with_name(f"_{sweep.name}")
        contents = self.copies | {sweep: sweep_text.encode()}
        places = {path: f"record/{path.relative_to(root).as_posix()}" for path in contents}
        return places[sweep], {places[path]: content for path, content in contents.items()}
