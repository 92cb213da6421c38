"""Tables in the paper's form: a column for each scenario, and a row for each policy."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from exobench.wording import counted
from tracking.reports.tables.marks import marked
from tracking.reports.tables.table import Bold, Table
from tracking.store.manifest import Manifest, ScenarioRecord

PAGE_WIDTH, LATEX_WIDTH = 160, 96  # in letters


class Entry(NamedTuple):
    policy: str
    is_learner: bool
    text: str
    distance: float | None  # from the optimum; None if it failed
    sees_x: bool = False
    estimated: bool = False


def side_by_side(
    corner: str, columns: dict[str, list[Entry]], learners: list[str], width: int
) -> list[Table]:
    """As few blocks as fit the width in letters, with much the same number of scenarios in each."""
    entries = [entry for own in columns.values() for entry in own]
    first = 2 + max(map(len, [corner, *(entry.policy for entry in entries)]))
    each = 3 + max(map(len, [*columns, *(entry.text for entry in entries)]))
    count = math.ceil(len(columns) / max(1, (width - first) // each))
    size, names = math.ceil(len(columns) / count), list(columns)
    return [
        _block(corner, {name: columns[name] for name in names[start : start + size]}, learners)
        for start in range(0, len(names), size)
    ]


def _block(corner: str, columns: dict[str, list[Entry]], learners: list[str]) -> Table:
    table = Table([corner, *columns])
    found = [{entry[:2]: entry for entry in _best_in_bold(entries)} for entries in columns.values()]
    references = {key: None for column in found for key in column if not key[1]}
    table.rule_after = len(references)
    for key in [*references, *((name, True) for name in learners)]:
        row = [column.get(key) for column in found]
        if entries := [entry for entry in row if entry]:
            always = all(entry.sees_x for entry in entries)  # tuning may decide it
            texts = [
                type(entry.text)(marked(entry.text, entry.sees_x and not always)) if entry else "-"
                for entry in row
            ]
            table.rows.append([marked(key[0], always, entries[0].estimated), *texts])
    return table


def _best_in_bold(entries: list[Entry]) -> Iterator[Entry]:
    distances = [entry.distance if entry.is_learner else None for entry in entries]
    least = min((each for each in distances if each is not None), default=0)
    for entry, distance in zip(entries, distances, strict=True):
        is_best = distance is not None and distance <= least * (1 + 1e-9)
        yield entry._replace(text=Bold(entry.text)) if is_best else entry


def decimals_for(scenario: ScenarioRecord) -> int:
    """For an exact value of one episode."""
    size = abs(scenario.optimal) or abs(scenario.facts["random"]) or 1.0
    return 0 if size >= 1e5 else max(2, min(8, 2 - math.floor(math.log10(size))))


def episodes_and_seeds(manifest: Manifest) -> str:
    """For a caption."""
    counts = sorted({scenario.episodes for scenario in manifest.scenarios})
    episodes = (
        counted(counts[0], "episode") if len(counts) == 1 else f"{counts[0]:,} to {counts[-1]:,} episodes"
    )
    if manifest.seeds == 1:
        return f"{episodes}: one fresh seed"
    return f"{episodes}: mean ± standard error over {manifest.seeds:,} fresh seeds"
