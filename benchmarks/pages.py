"""Writing measured tables into the pages of docs/studies/, so that no figure there is typed by hand."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[1]
TABLE = re.compile(r"(?m)(?:^\|.*\n)+")

Rows = Iterator[list[object]]


def markdown(rows: Iterable[list[object]]) -> str:
    """Print `rows`, whose first is the header, as a Markdown table, and return it."""
    header, *body = rows
    text = "".join(f"| {' | '.join(map(str, row))} |\n" for row in (header, ["---"] * len(header), *body))
    print(text, flush=True)
    return text


def rewrite(page: str, tables: Sequence[str], first: int = 0) -> None:
    """Replace the tables of `page`, a path from the project's root, from its table number `first` on."""
    text = (ROOT / page).read_text("utf-8")
    new = TABLE.findall(text)
    new[first : first + len(tables)] = tables
    (ROOT / page).write_text(TABLE.sub(lambda _: new.pop(0), text), "utf-8")


def data_file(name: str) -> Path:
    """The public data file `name`, in the folder that the variable BENCHMARK_DATA names."""
    file = Path(os.environ.get("BENCHMARK_DATA", "data"), name).absolute()
    if not file.exists():
        sys.exit(f"{file} is missing. Set BENCHMARK_DATA to its folder. The study's page names its source.")
    return file
