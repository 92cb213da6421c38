"""Reads an airline network in the text format of Topaloglu (2009).

docs/reference/problems.md describes it.
"""

import codecs
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.laws import stages
from exobench.limits import MAX_COLUMNS, check_horizon, require_at_most

HUB = 0
MAX_BYTES = 100 * 2**20
ROUNDING = 1e-4  # by which the probabilities of a period may add up to more than 1


def read_network(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read the file at `path`.

    Returns:
        The `horizon`, `capacity`, `uses`, `fares` and `arrivals`, as `exobench.airline` takes them. The
        customer types are the file's itineraries, and then one that stands for no request.
    """
    file = Path(path).expanduser()
    try:
        require_at_most(f"the size of {file.name} in bytes", file.stat().st_size, MAX_BYTES, "")
        content = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    lines = _Lines(content.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace"))
    try:
        return _parse(lines)
    except InputError as error:
        raise type(error)(f"{file.name}, line {lines.number}: {error}") from None


class _Lines:
    """The lines that are neither blank nor comments, as numbers. `number` counts those read so far."""

    def __init__(self, text: str) -> None:
        self.number = 0
        self._words = self._all_words(text)

    def _all_words(self, text: str) -> Iterator[list[str]]:
        for line in text.splitlines():
            self.number += 1
            if words := line.partition("#")[0].replace("[", " ").replace("]", " ").strip("\x1a").split():
                yield words

    def numbers(self, what: str, count: int | None = None) -> list[float]:
        words = next(self._words, None)
        if words is None:
            raise InputError(f"the file ends where it should give {what}. It may have been cut short.")
        try:
            numbers = [float(word) for word in words]
        except ValueError:
            numbers = [math.nan]
        if not all(0 <= each < math.inf for each in numbers) or count not in (None, len(numbers)):
            raise InputError(f"expected {what}, but found {' '.join(words)[:40]!r}.")
        return numbers

    def count(self, what: str, most: int) -> int:
        (number,) = self.numbers(f"the number of {what}", 1)
        if number % 1 or not 1 <= number <= most:
            raise InputError(f"the number of {what} is {number:g}, but must be whole, from 1 to {most:,}.")
        return int(number)

    def require_end(self) -> None:
        if next(self._words, None):
            raise InputError("there are more periods than the first line says. Correct that number.")


def _parse(lines: _Lines) -> dict[str, Any]:
    horizon = lines.count("periods", 10**9)
    check_horizon(horizon)
    capacity: dict[tuple[float, ...], int] = {}
    for _ in range(lines.count("legs", MAX_COLUMNS)):
        *leg, seats = lines.numbers("a leg's origin, destination and seats", 3)
        if tuple(leg) in capacity or seats % 1:
            raise InputError("each leg must be listed once, with a whole number of seats.")
        capacity[tuple(leg)] = int(seats)
    fares: dict[tuple[float, ...], float] = {}
    uses = []
    for _ in range(lines.count("itineraries", MAX_COLUMNS - 1)):
        *itinerary, fare = lines.numbers("an itinerary's origin, destination, class and fare", 4)
        if tuple(itinerary) in fares:
            raise InputError("this itinerary is listed twice. Keep one.")
        fares[tuple(itinerary)] = fare
        origin, destination, _ = itinerary
        is_direct = HUB in (origin, destination) or (origin, destination) in capacity
        legs = [(origin, destination)] if is_direct else [(origin, HUB), (HUB, destination)]
        if missing := [leg for leg in legs if leg not in capacity]:
            raise InputError("this itinerary needs a leg from {:g} to {:g}. List it.".format(*missing[0]))
        uses.append([int(leg in legs) for leg in capacity])
    types = {itinerary: number for number, itinerary in enumerate(fares)}
    arrivals = [_chances(lines, types) for _ in range(horizon)]
    lines.require_end()
    return {
        "horizon": horizon,
        "capacity": list(capacity.values()),
        "uses": [*uses, [0] * len(capacity)],
        "fares": [*fares.values(), 0.0],
        "arrivals": stages(arrivals),
    }


def _chances(lines: _Lines, types: dict[tuple[float, ...], int]) -> np.ndarray:
    """The probability of each type in the next period. What they lack of 1 is the chance of no request."""
    what = "a period's number, and then `[ origin destination class ] probability` for each itinerary"
    _, *numbers = lines.numbers(what)
    if len(numbers) % 4:
        raise InputError(f"expected {what}. The line may have been cut short.")
    chances = np.zeros(len(types) + 1)
    for *itinerary, chance in np.reshape(numbers, (-1, 4)).tolist():
        if tuple(itinerary) not in types:
            raise InputError("the itinerary [ {:g} {:g} {:g} ] has no fare. List it.".format(*itinerary))
        chances[types[tuple(itinerary)]] += chance
    if chances.sum() > 1 + ROUNDING:
        raise InputError(f"the probabilities add up to {chances.sum():.6g}, but may be at most 1.")
    chances[-1] = max(0.0, 1 - chances.sum())
    return chances / chances.sum()
