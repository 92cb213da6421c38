"""Where figures are kept. Each stem has a .png and a .pdf."""

from pathlib import Path

from tracking.store.files import slug
from tracking.store.folder import Folder

KINDS = {
    "regret": "Cumulative regret by episode, with 95% bands",
    "tuning": "Regret against each tuned parameter",
    "value": "Expected cost or reward by episode, with 95% bands",
}


def scenario_stem(folder: Folder, scenario: str, kind: str) -> Path:
    return folder.path / "figures" / slug(scenario) / kind


def rates_stem(folder: Folder, family: str) -> Path:
    return folder.path / "figures" / f"rates.{slug(family)}"


def pictures(folder: Folder, scenario: str) -> dict[str, Path]:
    """The scenario's PNG files, by kind."""
    found = {path.stem: path for path in sorted((folder.path / "figures" / slug(scenario)).glob("*.png"))}
    return {kind: found[kind] for kind in [*KINDS, *found] if kind in found}
