"""Where figures are kept. Each stem has a .png and a .pdf."""

from pathlib import Path

from tracking.files import slug
from tracking.folder import Folder

KINDS = {
    "regret": "Cumulative regret by episode, with 95% bands",
    "tuning": "Regret against each tuned parameter",
    "value": "Expected cost or reward by episode, with 95% bands",
    "base-stock": "Cost against the base-stock level",
}


def scenario_stem(folder: Folder, scenario: str, kind: str) -> Path:
    return folder.path / "figures" / slug(scenario) / kind


def rates_stem(folder: Folder, family: str) -> Path:
    return folder.path / "figures" / f"rates.{slug(family)}"


def pictures(folder: Folder, scenario: str) -> dict[str, Path]:
    """The scenario's PNG files, by kind."""
    paths = {kind: scenario_stem(folder, scenario, kind).with_suffix(".png") for kind in KINDS}
    return {kind: path for kind, path in paths.items() if path.exists()}
