"""Small copies of Matplotlib's font, which halve the time that a figure takes to save.

Matplotlib cuts DejaVu Sans down to the letters in use for every PDF. Most of that time goes on reading
thousands of other letters, so we cut it down once for a whole report.
"""

import string
from pathlib import Path

import matplotlib
from fontTools import subset
from matplotlib.figure import Figure
from matplotlib.text import Text

_USUAL_LETTERS = frozenset(f"{string.printable}†‡…")


class SmallFonts:
    """Makes the copies, and keeps them in `folder` until the figures are saved."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths: dict[frozenset[str], Path] = {}

    def use_in(self, figure: Figure, tick_labels: str) -> None:
        """Set all text of `figure` in a small font, which also has the letters in `tick_labels`."""
        texts = figure.findobj(Text)
        letters = _USUAL_LETTERS.union(tick_labels, *(text.get_text() for text in texts))
        if letters not in self._paths:
            self._paths[letters] = self._folder / f"DejaVuSans-{len(self._paths)}.ttf"
            _write_subset("".join(letters), self._paths[letters])
        for text in texts:
            text.get_fontproperties().set_file(self._paths[letters])


def _write_subset(letters: str, path: Path) -> None:
    options = subset.Options(layout_features=[], notdef_outline=True, legacy_kern=True)
    options.drop_tables += ["FFTM", "MATH"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(text=letters)
    with subset.load_font(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), options) as font:
        subsetter.subset(font)
        subset.save_font(font, path, options)
