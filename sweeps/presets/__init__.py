"""The presets: sweep files beside this one, each described by its first line."""

from pathlib import Path


def presets() -> dict[str, Path]:
    """The file of each preset, by name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}


def description(preset: Path) -> str:
    """The line that describes the file `preset`."""
    return preset.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")


def frozen_scenario_file(key: str) -> Path:
    """Where a frozen suite keeps the scenario with this `key`, with its baseline's policy.

    It may not exist.
    """
    return Path(__file__).parent / "frozen" / f"{key}.npz"
