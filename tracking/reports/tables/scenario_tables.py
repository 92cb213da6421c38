"""Tables of one number for each scenario and policy, laid out as papers have them.

A varied scenario (a *study*) gets a row for each combination of levels and a column for each policy.
Other scenarios are columns, with a row for each policy.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from exobench.wording import counted
from tracking.analysis.tuning_findings import written
from tracking.reports.tables.marks import FEW_SEEDS, heading
from tracking.reports.tables.table import Bold, Table, with_error
from tracking.store.manifest import ScenarioRecord


class Widths(NamedTuple):
    """The most letters across a table. A wider one is split into blocks."""

    plain: int = 160
    study: float = math.inf  # on a screen, a study's table scrolls


class Entry(NamedTuple):
    """One policy's number on one scenario."""

    policy: str  # a learner's name, or a reference policy's
    is_learner: bool
    mean: float | None  # None if there is no number, and `note` says why
    error: float | None = None
    decimals: int = 0  # the places that it needs; its column gets the most that any entry needs
    note: str = ""  # follows the number
    gap: str = ""  # to the optimum; it comes before the note, in brackets
    median: float | None = None  # given only where a few seeds dominate the mean
    loss: float | None = None  # the learners with the least are in bold
    marks: Sequence[str] = ()
    is_best: bool = False


_Policy = tuple[str, bool]  # its name, and whether it is a learner
_Entries = dict[_Policy, Entry]  # those of one scenario


def studies(scenarios: list[ScenarioRecord]) -> list[list[ScenarioRecord]]:
    """Return the varied ones of `scenarios`, grouped by the entry of the sweep file that they came from."""
    groups: dict[tuple[str, frozenset[str]], list[ScenarioRecord]] = {}
    for scenario in scenarios:
        if scenario.factors:  # two entries may have one name, and vary different keys
            groups.setdefault((scenario.group, frozenset(scenario.factors)), []).append(scenario)
    return list(groups.values())


def levels(scenario: ScenarioRecord, keys: list[str]) -> list[str]:
    """Return the levels that `scenario` has for the varied `keys`, as text."""
    return [written(scenario.settings[key]) for key in keys]


def laid_out(
    quantity: str,
    scenarios: list[ScenarioRecord],
    entries_of: Callable[[ScenarioRecord], list[Entry]],
    learners: list[str],
    widths: Widths,
) -> list[Table]:
    """Lay out one quantity for all scenarios and policies.

    Args:
        quantity: Its name, such as "Regret".
        scenarios: The scenarios to show.
        entries_of: Gives a scenario's entries.
        learners: The learners' names, in the order in which to show them.
        widths: How wide a table may be.

    Returns:
        A table for each study, and then the blocks that hold the other scenarios.
    """
    entries = {scenario.name: _with_best(entries_of(scenario)) for scenario in scenarios}
    tables = []
    for study in studies(scenarios):
        table = _study_table(study, [entries[scenario.name] for scenario in study], learners)
        tables += _split_by_columns(table, widths.study)
    if plain := {scenario.name: entries[scenario.name] for scenario in scenarios if not scenario.factors}:
        column_widths = _plain_table(quantity, plain, learners).column_widths()
        most_columns = max(1, (widths.plain - column_widths[0] - 2) // (3 + max(column_widths[1:])))
        size = math.ceil(len(plain) / math.ceil(len(plain) / most_columns))  # so that the blocks are even
        names = list(plain)
        for start in range(0, len(names), size):
            block = {name: plain[name] for name in names[start : start + size]}
            tables.append(_plain_table(quantity, block, learners))
    return tables


def cells(entries: list[Entry]) -> list[str]:
    """Return `entries` as the cells of one column, for a table whose rows already show their marks."""
    return _column(entries, [entry.marks for entry in entries])


def lengths(scenarios: list[ScenarioRecord]) -> str:
    """Return how long these `scenarios` ran, such as "300 episodes" or "200 to 5,000 periods"."""
    texts = []
    for unit in dict.fromkeys(scenario.unit for scenario in scenarios):
        counts = sorted({scenario.length for scenario in scenarios if scenario.unit == unit})
        texts.append(
            counted(counts[0], unit) if len(counts) == 1 else f"{counts[0]:,} to {counts[-1]:,} {unit}s"
        )
    return " or ".join(texts)


def length_and_seeds(scenarios: list[ScenarioRecord], seeds: int) -> str:
    """Return the part of a caption that says how long these `scenarios` ran, and on how many `seeds`."""
    if all(scenario.is_backtest for scenario in scenarios):
        return f"{lengths(scenarios)}: ± standard error over blocks of time"
    blocks = (
        ", or blocks of time in a backtest" if any(scenario.is_backtest for scenario in scenarios) else ""
    )
    if seeds == 1:
        return f"{lengths(scenarios)}: one fresh seed"
    return f"{lengths(scenarios)}: mean ± standard error over {seeds:,} fresh seeds{blocks}"


def _with_best(entries: list[Entry]) -> _Entries:
    least = min((entry.loss for entry in entries if entry.loss is not None), default=0)
    tied = least + 1e-9 * abs(least)
    return {
        (entry.policy, entry.is_learner): entry._replace(
            is_best=entry.loss is not None and entry.loss <= tied
        )
        for entry in entries
    }


def _policies(scenarios: list[_Entries], learners: list[str]) -> dict[_Policy, list[str]]:
    """The reference policies and then the learners, each with the marks that it has on every scenario."""
    references = [policy for entries in scenarios for policy in entries if not policy[1]]
    policies = {}
    for policy in [*references, *((name, True) for name in learners)]:
        if found := [entries[policy] for entries in scenarios if policy in entries]:
            policies[policy] = [mark for mark in found[0].marks if all(mark in each.marks for each in found)]
    return policies


def _column(entries: Sequence[Entry | None], in_heading: Sequence[Sequence[str]]) -> list[str]:
    """The cells of one column, all with the same decimals. A mark that its heading has is not repeated."""
    numbers = [entry for entry in entries if entry and entry.mean is not None]
    estimates = [entry for entry in numbers if entry.is_learner]  # an exact value needs no more than they do
    decimals = max(0, *(entry.decimals for entry in estimates or numbers)) if numbers else 0
    texts = []
    for entry, shown_marks in zip(entries, in_heading, strict=True):
        if entry is None:
            texts.append("-")
            continue
        parts = [] if entry.mean is None else [with_error(entry.mean, entry.error, decimals)]
        parts += [f"({entry.gap})"] if entry.gap else []
        parts += [entry.note] if entry.note else []
        parts += [mark for mark in entry.marks if mark not in shown_marks]
        if entry.median is not None:
            parts.append(f"{FEW_SEEDS} median {with_error(entry.median, None, decimals)}")
        texts.append(Bold(" ".join(parts)) if entry.is_best else " ".join(parts))
    return texts


def _plain_table(quantity: str, scenarios: dict[str, _Entries], learners: list[str]) -> Table:
    policies = _policies(list(scenarios.values()), learners)
    names = [" ".join([name, *marks]) for (name, _), marks in policies.items()]
    columns = [
        _column([entries.get(policy) for policy in policies], list(policies.values()))
        for entries in scenarios.values()
    ]
    rows = [list(row) for row in zip(names, *columns, strict=True)]
    return Table([quantity, *scenarios], rows, rule_after=sum(not is_learner for _, is_learner in policies))


def _study_table(study: list[ScenarioRecord], scenarios: list[_Entries], learners: list[str]) -> Table:
    keys = study[0].factors
    table = Table(list(map(heading, keys)), [levels(scenario, keys) for scenario in study], len(keys))
    for (name, is_learner), marks in _policies(scenarios, learners).items():
        entries = [by_policy.get((name, is_learner)) for by_policy in scenarios]
        if not is_learner:  # the heuristics' gaps would make the table too wide for a page
            entries = [entry and entry._replace(gap="") for entry in entries]
        table.header.append(" ".join([name, *marks]))
        for row, cell in zip(table.rows, _column(entries, [marks] * len(study)), strict=True):
            row.append(cell)
    return replace(table, study=study[0].group or study[0].name)


def _split_by_columns(table: Table, width: float) -> list[Table]:
    """A study's table in blocks no wider than `width`, each of which repeats the levels."""
    needed = [3 + letters for letters in table.column_widths()]
    level_columns = list(range(table.text_columns))
    blocks: list[list[int]] = []
    for index in range(table.text_columns, len(table.header)):
        if not blocks or sum(needed[column] for column in [*blocks[-1], index]) > width:
            blocks.append(list(level_columns))
        blocks[-1].append(index)
    return [
        replace(
            table,
            header=[table.header[column] for column in block],
            rows=[[row[column] for column in block] for row in table.rows],
        )
        for block in blocks
    ]
