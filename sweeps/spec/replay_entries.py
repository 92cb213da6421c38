"""Reading a `replay` entry of a sweep file, and the entries that look up a cost for each of its items."""

from collections import Counter
from datetime import date
from typing import Any, NamedTuple

from exobench.errors import InputError
from exobench.wording import some_of
from sweeps.inputs.dates import day_of, period_start, without_times
from sweeps.inputs.formats import MOST_MEGABYTES
from sweeps.inputs.item_values import read_item_values
from sweeps.inputs.period_sums import Days
from sweeps.inputs.periods import PeriodName
from sweeps.inputs.quantities import DecimalMark
from sweeps.inputs.reading import errors_prefixed, read_bytes, spelled
from sweeps.inputs.replay import Replay, ReplayKeys, read_replays
from sweeps.inputs.sources import Sources
from sweeps.spec.python_objects import as_read
from sweeps.spec.schema import Columns, check_keys, respelled, validated

MOST_NOTES = 6  # distinct warnings about single items that are printed for one entry

_TABLE_KEYS = {"where": dict[Any, Any], "sheet": str, "decimal": DecimalMark}
_REPLAY_KEYS: dict[str, Any] = {
    "replay": str,
    **dict.fromkeys(("column", "each", "date", "sum_by", "known_ahead", "features"), Columns),
    **dict.fromkeys(("from", "to", "test_from"), date),
    **{"days": Days, "period": PeriodName},
    **_TABLE_KEYS,
}
_LOOKUP_KEYS: dict[str, Any] = {"column": str, "file": str, "key": Columns, **_TABLE_KEYS}
_FIELD_NAMES = {"from": "first", "to": "last", "date": "dated_by"}


class ReplayEntry(NamedTuple):
    """A `replay` entry that has been read.

    Attributes:
        file: The file's path, as the sweep gives it.
        keys: The entry's other keys.
        replays: The recorded periods of each item, by the item's name, in the order of the file.
        has_items: Whether the entry asks for several items, by `each` or by a list under `column`.
    """

    file: str
    keys: ReplayKeys
    replays: dict[str, Replay]
    has_items: bool


def is_replay(value: Any) -> bool:
    """Return whether `value` is written like `{replay: FILE, ...}`."""
    return isinstance(value, dict) and spelled("replay", value) in value


def is_lookup(value: Any) -> bool:
    """Return whether `value` is written like `{column: NAME, ...}`, and is not a `replay` or `history`."""
    keys = {spelled(key, _LOOKUP_KEYS) for key in value} if isinstance(value, dict) else set()
    return "column" in keys and not any(spelled(form, value) in value for form in ("replay", "history"))


def replay_entry(written: dict[str, Any], sources: Sources) -> ReplayEntry:
    """Read a `replay` entry. The same entry is read only once, however many scenarios have it.

    Args:
        written: The entry, such as `{"replay": "sales.csv", "column": "qty", "test_from": "2024-03-01"}`.
        sources: The sweep's files. The file, and any warnings about it, are added.

    Returns:
        The recorded periods of each item.
    """
    written = as_read(written)
    if spelled("unit", written) in written:
        raise InputError("a replay uses the true demand, so it needs no packs. Leave out `unit`.")
    given = _checked(written, _REPLAY_KEYS, required=["replay", "test_from"])
    file = given.pop("replay")
    keys = ReplayKeys(**{_FIELD_NAMES.get(key, key): value for key, value in given.items()})
    if not keys.first <= keys.test_from <= keys.last:
        raise InputError(f"test_from is {keys.test_from}, but must lie between `from` and `to`.")
    if (request := repr((file, keys))) not in sources.cache:
        with errors_prefixed(file):
            replays = read_replays(_content(file, sources), keys)
        sources.cache[request] = {replay.item: replay for replay in replays}
        sources.notes += [f"Warning: {file}{note}" for note in _notes(replays, keys)]
    has_items = bool(keys.each) or isinstance(written.get(spelled("column", written)), list)
    return ReplayEntry(file, keys, sources.cache[request], has_items)


def look_up(written: dict[str, Any], entry: ReplayEntry, sources: Sources) -> dict[str, float]:
    """Look up a number, such as a cost, for each item of a replay.

    Args:
        written: The look-up, such as `{"column": "profit", "file": "costs.csv", "where": {"lead_time": 0}}`.
            Without `file` it reads the replay's own rows. `key` names the column of items, if `each`
            does not.
        entry: The replay.
        sources: The sweep's files. A second file is added.

    Returns:
        The number for each item, by the names in `entry.replays`.
    """
    given = _checked(as_read(written), _LOOKUP_KEYS, required=["column"])
    keys = entry.keys
    if "file" not in given:
        inherited = {"file": entry.file, "sheet": keys.sheet, "decimal": keys.decimal}
        given = inherited | given | {"where": (keys.where or {}) | given.get("where", {})}
    given = {"key": keys.each} | given
    if len(entry.replays) > 1 and not given["key"]:
        raise InputError(
            "key must be given: name the column that holds the items' names, in a second `file`."
        )
    file = given.pop("file")
    items = list(entry.replays)
    if (request := repr((file, given, items))) not in sources.cache:
        with errors_prefixed(file):
            sources.cache[request] = read_item_values(_content(file, sources), items=items, **given)
    return sources.cache[request]


def _content(file: str, sources: Sources) -> bytes:
    path = sources.path(file)
    content = read_bytes(path, MOST_MEGABYTES)
    sources.keep(file, {path: content})
    return content


def _checked(written: dict[str, Any], types: dict[str, Any], required: list[str]) -> dict[str, Any]:
    """Check each key against its type. A key whose value is null counts as absent."""
    given = {key: value for key, value in respelled(written, types).items() if value is not None}
    check_keys(given, types, required)
    return {
        key: _date(key, value) if types[key] is date else validated(types[key], value, key)
        for key, value in given.items()
    }


def _date(key: str, value: Any) -> date:
    """Read `from`, `to` or `test_from`. A month stands for its first day, but not under `to`."""
    (text,) = without_times([str(value)])
    days = {day for day_first in (True, False) if (day := day_of(text, day_first))}
    if not days and key != "to" and (start := period_start(text)):
        return start
    if len(days) != 1:
        raise InputError(f"{key} is {value!r}, but must be a date, written as 2024-03-31.")
    return days.pop()


def _notes(replays: list[Replay], keys: ReplayKeys) -> list[str]:
    """Give each warning once, after the items that it concerns, so that 100 items do not print 100 lines."""
    if len(replays) == 1:
        chosen = {"column": next(iter(keys.column), None)} | (keys.where or {})
        place = "".join(f", {key} {value}" for key, value in chosen.items() if value is not None)
        return [f"{place}: {note}" for note in replays[0].notes]
    counts = Counter(note for replay in replays for note in replay.notes)
    shared = [note for note, count in counts.items() if count == len(replays)]
    others = [note for note in counts if note not in shared]
    lines = [f": {note}" for note in shared]
    for note in others[:MOST_NOTES]:
        lines.append(f", {some_of([each.item for each in replays if note in each.notes])}: {note}")
    if rest := set(others[MOST_NOTES:]):
        items = [each.item for each in replays if not rest.isdisjoint(each.notes)]
        lines.append(f", {some_of(items)}: more warnings. Choose one item to see its own.")
    return lines
