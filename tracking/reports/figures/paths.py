"""Where figures are kept. Each stem has a .png and a .pdf."""

from pathlib import Path

from tracking.store.files import slug
from tracking.store.folder import Folder

FIRST = ("regret", "cumulative-cost", "timeline", "gap", "value", "tuning")


def stem(folder: Folder, name: str, scenario: str | None = None) -> Path:
    """Locate a figure's files.

    Args:
        folder: The results folder.
        name: The figure's name, such as "regret".
        scenario: The scenario's name, or None for a figure that spans scenarios.

    Returns:
        The path of its files, without `.png` or `.pdf`.
    """
    return folder.path / "figures" / ("" if scenario is None else slug(scenario)) / name


def pictures(folder: Folder, scenario: str) -> dict[str, Path]:
    """Return the PNG files of `scenario` in `folder`, by the figure's name, with the main ones first."""
    found = {path.stem: path for path in sorted(stem(folder, "", scenario).glob("*.png"))}
    return {name: found[name] for name in [*FIRST, *found] if name in found}
