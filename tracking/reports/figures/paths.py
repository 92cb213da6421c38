"""Where figures are kept. Each stem has a .png and a .pdf."""

from pathlib import Path

from tracking.store.files import slug
from tracking.store.folder import Folder

FIRST = ("regret", "gap", "value", "tuning")


def stem(folder: Folder, kind: str, scenario: str | None = None) -> Path:
    return folder.path / "figures" / ("" if scenario is None else slug(scenario)) / kind


def pictures(folder: Folder, scenario: str) -> dict[str, Path]:
    """The scenario's PNG files, by kind."""
    found = {path.stem: path for path in sorted(stem(folder, "", scenario).glob("*.png"))}
    return {kind: found[kind] for kind in [*FIRST, *found] if kind in found}
