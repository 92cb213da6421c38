"""The presets: sweep files beside this one, each described by its first line."""

from pathlib import Path


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}


def description(preset: Path) -> str:
    return preset.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
