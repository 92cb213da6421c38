"""Turning the feature columns of a backtest into numbers, without looking ahead.

Whether a column holds numbers or text, and which categories it has, is decided from the history alone: the
periods before the first test period. A value that is missing is only ever filled from an earlier period.
"""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from exobench.errors import InputError
from exobench.wording import counted
from sweeps.inputs.quantities import DecimalMark, NumberFormat, is_number, quantities, refusal
from sweeps.inputs.reading import UNCALCULATED, cleaned
from sweeps.inputs.rows import Rows

MOST_CATEGORIES = 100

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "-"}
_FLAGS = {"true": "1", "false": "0", "yes": "1", "no": "0"}


class Feature:
    """One column under `known_ahead` or `features`.

    Args:
        rows: The table's rows.
        name: The column's name, as the sweep gives it.
        known_ahead: Whether learners see its values in advance.
        rows_by_date: The indices of the rows of each period, for all items.
        test_from: The first date that is not history.
        decimal: The decimal mark, if it is known.
    """

    def __init__(
        self,
        rows: Rows,
        name: str,
        known_ahead: bool,
        rows_by_date: Mapping[date, list[int]],
        test_from: date,
        decimal: DecimalMark | None,
    ) -> None:
        self.name = name
        self.known_ahead = known_ahead
        self._rows = rows
        self._test_from = test_from
        self._format = NumberFormat(True, True, decimal, f"{name} holds only numbers before `test_from`.")
        cells = rows.columns[rows.header.position(name)]
        texts = {cell: "" if cleaned(cell).casefold() in _MISSING else cleaned(cell) for cell in set(cells)}
        self._texts = list(map(texts.__getitem__, cells))
        # A column such as a holiday has one value for all items, so any row of a date can supply it.
        agreed = {day: len(self._values(indices)) <= 1 for day, indices in rows_by_date.items()}
        is_shared = all(agreed[day] for day in agreed if day < test_from)
        self._shared_rows = {day: rows_by_date[day] for day in agreed if is_shared and agreed[day]}

    def _values(self, indices: Sequence[int]) -> set[str]:
        return {self._texts[index].casefold() for index in indices} - {""}

    def read(
        self, dates: Sequence[date], item_rows: Mapping[date, list[int]]
    ) -> tuple[dict[str, np.ndarray], list[str]]:
        """Read this column for one item.

        Args:
            dates: The item's periods, in order.
            item_rows: The indices of the item's rows in each period that has any.

        Returns:
            Arrays with a float for each period, and warnings. Numbers give one array, under the column's
            name. Text gives a 0/1 array for each category of the history, under a name such as "sky=rain".
        """
        groups = [item_rows.get(day) or self._shared_rows.get(day, []) for day in dates]
        if self.known_ahead:
            self._require_known_ahead(dates, groups)
        filled = [[index for index in group if self._texts[index]] for group in groups]
        indices = [index for group in filled for index in group]
        periods = np.repeat(np.arange(len(dates)), [len(group) for group in filled])
        in_history = sum(
            len(group) for day, group in zip(dates, filled, strict=True) if day < self._test_from
        )
        if not in_history:
            raise InputError(f"{self.name} has no value before `test_from`. Start later, or leave it out.")
        texts = [self._texts[index] for index in indices]
        if UNCALCULATED in texts:
            raise refusal(self._rows.numbers[indices[texts.index(UNCALCULATED)]], UNCALCULATED, "")

        flags = [_FLAGS.get(text.casefold(), text) for text in texts]
        warnings: list[str] = []
        is_numeric = all(map(is_number, set(flags[:in_history])))
        if is_numeric:
            values = quantities(flags, self._rows.numbers_of(indices), self._format)
            by_row = {self.name: np.array(values, dtype=float)}
        else:
            by_row = self._indicators(texts, in_history, warnings)

        counts = np.bincount(periods, minlength=len(dates))
        means = {
            name: np.bincount(periods, each, len(dates)) / np.maximum(counts, 1)
            for name, each in by_row.items()
        }
        if counts.all():
            return means, warnings
        # A column that marks some periods, and is left empty in the rest, is a flag.
        marks = {text.casefold() for text in flags[:in_history]}
        is_flag = marks == {"1"} and not counts[: sum(day < self._test_from for day in dates)].all()
        empty = f"{self.name} has no value in {counted(int((counts == 0).sum()), 'period')}"
        if is_flag or not is_numeric:
            return means, [*warnings, f"{empty}, where it counts as 0."]
        latest = np.maximum.accumulate(np.where(counts > 0, np.arange(len(dates)), 0))
        warnings.append(f"{empty}, where it keeps its last earlier value, or is 0 if there is none.")
        return {self.name: means[self.name][latest]}, warnings

    def _require_known_ahead(self, dates: Sequence[date], groups: Sequence[list[int]]) -> None:
        """Refuse a column whose value in a period would depend on what was sold in that period."""
        for day, group in zip(dates, groups, strict=True):
            if not group:
                raise InputError(
                    f"known_ahead: no row gives {self.name} for {day}, and that gap would reveal in advance "
                    "that nothing was sold. Add a row with a demand of 0, or list it under `features`."
                )
            if len(self._values(group)) > 1:
                raise InputError(
                    f"known_ahead: the rows of {day} differ in {self.name}, so it is not known before "
                    "they are "
                    "sold. List it under `features`, which takes their mean."
                )

    def _indicators(self, texts: list[str], in_history: int, warnings: list[str]) -> dict[str, np.ndarray]:
        """Encode text one-hot, with the categories of the first `in_history` texts."""
        categories = {text.casefold(): text for text in reversed(texts[:in_history])}
        numeric = sum(map(is_number, texts[:in_history]))
        if len(categories) > MOST_CATEGORIES or (numeric > 0.9 * in_history and len(categories) > 10):
            example = next(text for text in texts if not is_number(text))
            raise InputError(
                f"{self.name} holds text, such as {example[:40]!r}, and has {len(categories):,} different "
                "values. Correct it to numbers, group it into a few categories, or leave it out."
            )
        folded = np.array([text.casefold() for text in texts])
        if unseen := [text for text in texts if text.casefold() not in categories]:
            warnings.append(
                f"{self.name} has values that first occur in the test periods, such as {unseen[0][:40]!r}. "
                "They count as none of its categories."
            )
        return {f"{self.name}={categories[key]}": (folded == key).astype(float) for key in sorted(categories)}
