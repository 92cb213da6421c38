"""Turning a scenario's `replay` into a source for each item of the file, with each item's own costs."""

from collections.abc import Iterator
from typing import Any

from exobench import laws
from exobench.errors import InputError
from exobench.limits import require_at_most
from sweeps.inputs.reading import errors_prefixed
from sweeps.inputs.sources import Sources
from sweeps.spec import replay_entries

MOST_ITEMS = 5_000


def items_of(entry: dict[str, Any], sources: Sources) -> Iterator[tuple[dict[str, str], dict[str, Any]]]:
    """Expand a scenario's keys.

    Args:
        entry: The keys and their values.
        sources: The sweep's files.

    Yields:
        For each item, `{"item": NAME}` and the keys with the item's source and costs filled in. If the replay
        has no items, the first is empty. Without a replay, the entry is yielded as it is.
    """
    replays = [key for key, value in entry.items() if replay_entries.is_replay(value)]
    if not replays:
        yield {}, entry
        return
    if len(replays) > 1:
        raise InputError(f"{' and '.join(replays)} are both replays, but a problem has one x. Keep one.")
    with errors_prefixed(replays[0]):
        read = replay_entries.replay_entry(entry[replays[0]], sources)
        require_at_most("the number of items", len(read.replays), MOST_ITEMS, "Choose some with `where`.")
    looked_up = {}
    for key, value in entry.items():
        if replay_entries.is_lookup(value):
            with errors_prefixed(key):
                looked_up[key] = replay_entries.look_up(value, read, sources)
    for item, each in read.replays.items():
        with errors_prefixed(f"{replays[0]}: {read.file}, {item}"):
            source = laws.replay(each.demand, each.first_test, each.dates, each.known_ahead, each.features)
        own = {key: numbers[item] for key, numbers in looked_up.items()} | {replays[0]: source}
        yield {"item": item} if read.has_items else {}, entry | own
