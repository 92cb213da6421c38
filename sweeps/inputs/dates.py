"""The day in a cell, however its date and time are spelt."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

_TIME = re.compile(
    r"T?(?<!\d)\d\d?:\d\d(:\d\d([.,]\d+)?)?(?i: ?[ap]\.?m\.?)?"
    r"( ?(Z|[A-Z]{1,3}[TC])\b)?( ?[-+]\d\d?(:?\d\d)?\b)?"  # the zone
)
_AS_ZEROS = str.maketrans("123456789", "0" * 9)
_WORDS = re.compile(r"\d+|[a-z]+")
_MONTH_NAMES = [
    "january february march april may june july august september october november december",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
]
_MONTHS = {"mrz": 3} | {
    name[:letters]: month
    for names in _MONTH_NAMES
    for month, name in enumerate(names.split(), start=1)
    for letters in (3, 4, None)
    if name[:letters] != "jui"
}
_FILLERS = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|at|de|t|h|z|[ap]m")


def without_times(cells: Sequence[str]) -> list[str]:
    """A million moments have few shapes, so the time is sought once in each, with its digits as zeros."""
    shapes = "\0".join(cells).translate(_AS_ZEROS).split("\0")
    times = {shape: time.span() if (time := _TIME.search(shape)) else (0, 0) for shape in set(shapes)}
    return [
        cell[:start] + cell[end:]
        for cell, (start, end) in zip(cells, map(times.__getitem__, shapes), strict=False)
    ]


def day_of(text: str, day_first: bool) -> date | None:
    """For a cell without its time. `day_first` decides 01/02/2024; with points the day always comes first."""
    text = unicodedata.normalize("NFKD", text).strip().casefold()
    with suppress(ValueError, OverflowError):
        if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(\.0+|[t ]?\d{6}z?)?", text):
            return date(*map(int, compact.groups()[:3]))
        if re.fullmatch(r"\d+([.,]\d+)?", text):
            return _counted_day(float(text.replace(",", ".")))
        return _written_day(re.sub("[\u0300-\u036f]", "", text), day_first)
    return None


def names_a_day(text: str) -> bool:
    """As a column's name does: a date in words or with separators, 1-Mar, or day_17."""
    text = _TIME.sub("", text)
    if re.fullmatch(r"[-+\d]*[.,]?\d*", text):
        return bool(re.fullmatch(r"\d{8}|\d+-\d+-\d+", text)) and _is_date(text)
    numbered = re.fullmatch(r"(?i)(d|day)[ _]?\d+", text)
    return bool(numbered) or _is_date(text) or _is_date(f"{text} 2000")


def _is_date(text: str) -> bool:
    return bool(day_of(text, day_first=True) or day_of(text, day_first=False))


def _counted_day(number: float) -> date | None:
    if 20_000 <= number < 80_000:  # a spreadsheet's days, from 1954 to 2119
        return date(1899, 12, 30) + timedelta(int(number))
    for per_second in (1, 1e3, 1e6, 1e9):  # Unix time, from 1985 to 2096
        if 5e8 <= number / per_second < 4e9:
            return date(1970, 1, 1) + timedelta(number / per_second // 86_400)
    return None


def _written_day(text: str, day_first: bool) -> date:
    words = [word for word in _WORDS.findall(text) if not _FILLERS.fullmatch(word)]
    numbers = [word for word in words if word.isdigit()]
    if names := [word for word in words if not word.isdigit()]:
        month = _MONTHS.get(names[-1], 0)
        if len(names) > 1 and not words[0].isalpha():  # only a weekday may come with it, and comes first
            raise ValueError(text)
        year, day = numbers if len(numbers[0] if numbers else "") == 4 else reversed(numbers)
    else:
        first, second, third = numbers[:3]  # more are a time, as in 9.15
        if len(first) == 4:
            year, month, day = first, int(second), third
        elif day_first or f"{first}." in text:
            year, month, day = third, int(second), first
        else:
            year, month, day = third, int(first), second
    if len(year) not in (2, 4):
        raise ValueError(text)
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    return date(century + int(year), month, int(day))
