"""Reading the date in a cell, however it is spelled, and recognising the names of date columns."""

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
_CALENDAR_WORDS = {
    "year": "year|yr|jahr|annee|ano",
    "quarter": "quarter|qtr|quartal|trimestre",
    "month": "month|mnth|mth|mo|monat|mois|mes|month year",
    "week": "week|wk|kw|woche|semaine|semana|week year|weekofyear",
    "day": "day|tag|jour|dia|dom|day month|day year|dayofmonth",
    "weekday": "weekday|wday|dow|wochentag|day week|week day|dayofweek",
}
_CALENDAR_PARTS = {words: part for part, names in _CALENDAR_WORDS.items() for words in names.split("|")}
_QUALIFIERS = {
    *("of", "the", "no", "nr", "num", "number", "id", "name", "iso", "fiscal", "calendar", "cal"),
    *("order", "sale", "invoice", "start", "starting", "end", "ending"),
}


def calendar_part(name: str) -> str | None:
    """Say what a column holds, judging by its name.

    Args:
        name: The column's name, such as "Fiscal Year" or "day_of_week".

    Returns:
        "date", "year", "quarter", "month", "week", "day" or "weekday", or None if it is none of these.
    """
    words = re.findall("[a-z]+", _folded(re.sub("(?<=[a-z])(?=[A-Z])", " ", name)))
    kept = " ".join(word for word in words if word not in _QUALIFIERS)
    if re.search(r"\d", name):  # "week 3" is one period, and not a column of weeks
        return None
    if part := _CALENDAR_PARTS.get(kept) or _CALENDAR_PARTS.get(kept.removeprefix("date ")):
        return part
    return "date" if re.search("date|datum|fecha|timestamp|^time$", kept) else None


def month_number(word: str) -> int | None:
    """Return the number, from 1, of the month that `word` names or abbreviates, or None."""
    return _MONTHS.get(_folded(word).rstrip("."))


def _folded(text: str) -> str:
    """Remove accents and letter case."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).strip().casefold())


def without_times(cells: Sequence[str]) -> list[str]:
    """Return `cells` with the time of day, and its zone, removed from each."""
    # A million times have few shapes once their digits are zeros, and each shape is searched only once.
    shapes = "\0".join(cells).translate(_AS_ZEROS).split("\0")
    times = {shape: time.span() if (time := _TIME.search(shape)) else (0, 0) for shape in set(shapes)}
    if not any(end for _, end in times.values()):
        return list(cells)
    return [
        cell[:start] + cell[end:]
        for cell, (start, end) in zip(cells, map(times.__getitem__, shapes), strict=False)
    ]


def day_of(text: str, day_first: bool) -> date | None:
    """Read a date.

    Args:
        text: A cell without its time of day.
        day_first: Whether 01/02/2024 is in February. With points, as in 01.02.2024, it always is.

    Returns:
        The date, or None if `text` is not one.
    """
    text = _folded(text)
    with suppress(ValueError, OverflowError):
        if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(\.0+|[t ]?\d{6}z?)?", text):
            return date(*map(int, compact.groups()[:3]))
        if re.fullmatch(r"\d+([.,]\d+)?", text):
            return _counted_day(float(text.replace(",", ".")))
        return _written_day(text, day_first)
    return None


def period_start(text: str) -> date | None:
    """Read the name of a month, an ISO week or a quarter.

    Args:
        text: A name such as "2024-03", "Mar 2024", "Mar-24", "2024-W09" or "Q1 2024".

    Returns:
        The first day of that period, or None if `text` is not such a name.
    """
    words = _WORDS.findall(_folded(text))
    if len(words) == 2 and words[0] in _MONTHS and re.fullmatch(r"\d\d", words[1]):
        words[1] = ("20" if int(words[1]) < 69 else "19") + words[1]
    years = [word for word in words if re.fullmatch(r"(19|20)\d\d", word)]
    if len(years) != 1 or re.fullmatch(r"\s*\d{4}[.,]\d+\s*", text):
        return None
    year = int(years[0])
    with suppress(ValueError, OverflowError):
        match [word for word in words if word != years[0]]:
            case [month] | ["m", month]:
                return date(year, _MONTHS.get(month) or int(month), 1)
            case ["w" | "wk" | "week" | "kw" | "cw", week]:
                return date.fromisocalendar(year, int(week), 1)
            case ["q", quarter]:
                return date(year, 3 * int(quarter) - 2, 1)
    return None


def names_a_day(text: str) -> bool:
    """Return whether `text` is plainly a date, or a day and month such as 1-Mar. A mere number is not."""
    text = _TIME.sub("", text)
    if re.fullmatch(r"[-+\d]*[.,]?\d*", text):
        return bool(re.fullmatch(r"\d{8}|\d+-\d+-\d+", text)) and is_date(text)
    return is_date(text) or is_date(f"{text} 2000")


def is_date(text: str) -> bool:
    """Return whether `text` is a date, with either the day or the month first."""
    return bool(day_of(text, day_first=True) or day_of(text, day_first=False))


def _counted_day(number: float) -> date | None:
    """Read a number as a count of days or seconds, if it is in a plausible range."""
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
