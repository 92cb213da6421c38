"""Where figures are kept. Each stem has a .png and a .pdf."""

from pathlib import Path

from tracking.store.files import slug
from tracking.store.folder import Folder

FIRST = ("regret", "gap", "value", "tuning")


def stem(folder: Folder, name: str, scenario: str | None = None) -> Path:
    """Return the path in `folder`, without a suffix, of the figure `name` of a `scenario` or of the sweep."""
    return folder.path / "figures" / ("" if scenario is None else slug(scenario)) / name


def pictures(folder: Folder, scenario: str) -> dict[str, Path]:
    """Return the PNG files of `scenario` in `folder`, by the figure's name, with the main ones first."""
    found = {path.stem: path for path in sorted(stem(folder, "", scenario).glob("*.png"))}
    return {name: found[name] for name in [*FIRST, *found] if name in found}
