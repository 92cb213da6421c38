"""The files that a sweep names: where they are, and what has been read from them."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass
class Sources:
    """What is gathered from the user's files while a sweep is read.

    Attributes:
        folder: The sweep file's folder, to which its paths are relative.
        copies: The content of each file that the results folder will keep.
        notes: Warnings for the user.
        cache: What has been read from data files, so that each is parsed once for all scenarios.
        imported: The installed modules that the user's code imports.
        is_preset: Whether the sweep comes with exobench, so that the user cannot act on advice about it.
    """

    folder: Path
    copies: dict[Path, bytes] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cache: dict[str, Any] = field(default_factory=dict)
    imported: set[str] = field(default_factory=set)
    is_preset: bool = False

    def path(self, given: str) -> Path:
        """Return the path of the file that the sweep names as `given`, which may use backslashes or ~."""
        name = os.path.expanduser(given.replace("\\", "/"))  # noqa: PTH111 (Path raises on an unknown user)
        return Path(os.path.normpath(self.folder / name))

    def keep(self, given: str, contents: dict[Path, bytes]) -> None:
        """Keep copies of files for the results folder.

        Args:
            given: The path in the sweep. If it is absolute, nothing is kept, because the recorded sweep will
                find the file where it is.
            contents: The content of that file, and of any that go with it.
        """
        if not given.startswith(("/", "~")):
            self.copies |= contents

    def record(self, sweep_text: str) -> tuple[str, dict[str, bytes]]:
        """Lay out the `record/` folder of the results, in which files lie as the originals do.

        Args:
            sweep_text: The sweep as YAML.

        Returns:
            The sweep file's path, and the content of every file by its path, within the results folder.
        """
        root = os.path.commonpath([self.folder, *self.copies])
        sweep = self.folder / "sweep.yaml"
        while sweep in self.copies:
            sweep = sweep.with_name(f"_{sweep.name}")
        contents = self.copies | {sweep: sweep_text.encode()}
        places = {path: f"record/{path.relative_to(root).as_posix()}" for path in contents}
        return places[sweep], {places[path]: content for path, content in contents.items()}
