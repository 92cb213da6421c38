"""Recognising the header of a wide table, which has a column for each period and a row for each item."""

import re
from collections.abc import Sequence
from itertools import pairwise

from exobench.errors import InputError
from sweeps.inputs.dates import calendar_part, is_date, month_number, names_a_day, period_start

FEWEST_PERIODS = 3

_DATES = "dates"
_PERIOD_WORDS = {
    *("d", "day", "tag", "jour", "dia", "w", "wk", "week", "kw", "cw", "woche", "semaine", "semana"),
    *("month", "monat", "mois", "mes", "quarter", "period", "<month>"),
}
_SUMMARY = re.compile(r"(?i)tota|sum|gesamt|average|avg|mean|ytd")
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


def period_columns(names: Sequence[str], below: Sequence[str], is_expected: bool) -> list[int]:
    """Find the columns that each hold one period.

    Such columns are named by dates, or follow one pattern with a changing number or month, as W1, W2, W3 do.

    Args:
        names: The cells of a row that may be the header.
        below: The cells of the next row, at least as many.
        is_expected: Whether this should be a wide header. If so, any numbered names count, such as P1 or 1.
            Otherwise a name must say that it is a period, since P1 may as well be a product.

    Returns:
        The positions of those columns, or nothing if the row is not a wide header.
    """
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        groups.setdefault(_pattern(name), []).append(index)
    groups = {pattern: group for pattern, group in groups.items() if _can_be_periods(group, below)}
    if _DATES in groups:
        return groups[_DATES]
    has_dated_rows = any(
        calendar_part(name) in ("date", "day", "week", "month") or (names_a_day(cell) and is_date(cell))
        for name, cell in zip(names, below, strict=False)
    )
    found = [group for pattern, group in groups.items() if _says_period(pattern, has_dated_rows)]
    if not found and is_expected and not has_dated_rows:
        found = [group for pattern, group in groups.items() if _is_numbered(pattern, group, names)]
    return sorted(index for group in found for index in group)


def require_whole(names: Sequence[str], first_row: Sequence[str], periods: Sequence[int]) -> None:
    """Refuse a wide table of which some periods would be left out, or two series would be mixed.

    Args:
        names: The header's cells.
        first_row: The cells of the first row of data.
        periods: The positions that `period_columns` found.
    """
    first = names[periods[0]]
    if other := next((names[at] for at in periods if _pattern(names[at]) != _pattern(first)), None):
        raise InputError(f"the columns {first!r} and {other!r} belong to two series. Keep only the demand.")
    for index, name in enumerate(names):
        if index in periods or not _NUMBER.fullmatch(first_row[index]) or _SUMMARY.search(name):
            continue
        neighbours = [names[at] for at in (index - 1, index + 1) if at in periods]
        is_alike = any(_is_alike(name, neighbour) for neighbour in neighbours)
        if periods[0] < index < periods[-1] or is_alike:
            raise InputError(
                f"column {index + 1}, {name!r}, is not named like the periods beside it, such as {first!r}. "
                "Rename it if it is a period, and otherwise delete it."
            )


def _pattern(name: str) -> str:
    """Reduce a name to what it shares with the other periods: "Sales W12" becomes "sales w #"."""
    if names_a_day(name) or period_start(name):
        return _DATES
    words = re.findall(r"\d+|[^\W\d_]+", re.sub(r"^(\d+)[.,]0+$", r"\1", name).casefold())
    return " ".join("#" if word.isdigit() else "<month>" if month_number(word) else word for word in words)


def _can_be_periods(group: list[int], below: Sequence[str]) -> bool:
    cells = [below[index] for index in group if below[index]]
    over_numbers = any(map(_NUMBER.fullmatch, cells)) and not any(map(names_a_day, cells))
    return len(group) >= FEWEST_PERIODS and over_numbers


def _says_period(pattern: str, has_dated_rows: bool) -> bool:
    """Where rows have dates, only days count: W1 may then be a warehouse."""
    words = set(pattern.split())
    if has_dated_rows:
        return pattern in ("d #", "day #")
    return bool(words & _PERIOD_WORDS and words & {"#", "<month>"})


def _is_numbered(pattern: str, group: list[int], names: Sequence[str]) -> bool:
    """Bare numbers must rise, or a row of data could pass for a header."""
    if pattern != "#":
        return "#" in pattern.split()
    numbers = [int(re.findall(r"\d+", names[index])[0]) for index in group]
    return all(earlier < later for earlier, later in pairwise(numbers))


def _is_alike(name: str, neighbour: str) -> bool:
    """Return whether a column at either end of the periods may be one more, in another spelling."""
    if re.search(r"\d", neighbour):
        return bool(re.search(r"\d", name))
    return len(name) == len(neighbour) and month_number(neighbour) not in (1, 12)
