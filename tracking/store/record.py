"""Keeping a results folder's `record/` when its sweep changes, and saying what the change leaves out.

`record/` holds the sweep file, with copies of the code and data that it names. The results of an earlier
sweep stay in the folder, so its record stays too: each is kept whole under `record/earlier/`, and can be run.
"""

import hashlib
import shlex
from contextlib import suppress
from pathlib import Path

from exobench.wording import some_of
from tracking.store import files
from tracking.store.manifest import Manifest

LARGE_FILE_BYTES = 2**20  # a file this large is shared between records by a hard link, and not copied


def archive_record(folder: Path, earlier: Manifest, record: dict[str, bytes]) -> Path | None:
    """Keep an earlier sweep's record if a new one would change it, and remove the files that are outdated.

    Args:
        folder: The results folder.
        earlier: The manifest of the sweep that the folder holds now.
        record: The contents of the new sweep's record, by path within the folder.

    Returns:
        Where the earlier sweep file is kept, or None if the new record changes none of the earlier files.
    """
    present = {
        path.relative_to(folder).as_posix() for path in (folder / "record").rglob("*") if path.is_file()
    }
    contents = {name: (folder / name).read_bytes() for name in present.intersection(earlier.record)}
    if contents.items() <= record.items():
        return None
    version = files.digest({name: hashlib.sha256(content).hexdigest() for name, content in contents.items()})
    archive = folder / "record" / "earlier" / version[:10]
    for name, content in contents.items():
        target = archive / name.removeprefix("record/")
        if len(content) >= LARGE_FILE_BYTES:
            with suppress(OSError):
                target.parent.mkdir(parents=True, exist_ok=True)
                target.hardlink_to(folder / name)
        if not target.exists():
            files.write(target, content)
    for name in contents.keys() - record.keys():
        (folder / name).unlink()
    return archive / earlier.sweep_file.removeprefix("record/")


def left_out_notice(folder: Path, earlier: Manifest, current: Manifest, earlier_file: Path | None) -> str:
    """Tell the user which learners and scenarios a sweep no longer has, and how to get them back.

    Args:
        folder: The results folder.
        earlier: The manifest of the sweep that the folder held.
        current: The manifest of the sweep that replaces it.
        earlier_file: Where the earlier sweep file is kept, if anywhere.

    Returns:
        The message, which is empty if nothing is left out.
    """
    current_scenarios = {scenario.name for scenario in current.scenarios}
    missing = {
        "learner": [name for name in earlier.learners if name not in current.learners],
        "scenario": [each.name for each in earlier.scenarios if each.name not in current_scenarios],
    }
    named = [
        f"the {noun}{'s' if len(names) > 1 else ''} {some_of(names, 8)}"
        for noun, names in missing.items()
        if names
    ]
    if not named:
        return ""
    notice = (
        f"Left out of the tables, the report and MLflow, since this sweep no longer has them: "
        f"the results of {' and of '.join(named)}. They stay in the folder, and return without computing "
        "if you add what is missing to the sweep (or give `--learner` again)."
    )
    if earlier_file and earlier_file.exists():
        command = shlex.join(["exobench", "run", str(earlier_file), "--out", str(folder)])
        notice += f" The earlier sweep is kept with its code: {command}"
    return notice
