"""Reading a law (a probability distribution) from a sweep file.

`{gamma: 5, cv: 0.5}` is the call `laws.gamma(5, cv=0.5)`. The key that names the function is the law's form.
"""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from exobench import laws
from exobench.errors import InputError, unknown
from exobench.laws import Law, LawLike
from exobench.scenarios import FileName
from sweeps.inputs.formats import MOST_MEGABYTES
from sweeps.inputs.history import read_history
from sweeps.inputs.period_sums import Days
from sweeps.inputs.periods import PeriodName
from sweeps.inputs.quantities import DecimalMark
from sweeps.inputs.reading import errors_prefixed, read_bytes, spelled
from sweeps.inputs.sources import Sources
from sweeps.spec.python_objects import as_read
from sweeps.spec.schema import Columns, Count, check_keys, respelled, validated

MOST_ROUNDING_PERCENT = 5  # by which packs may change the mean demand without a warning

Parameters = Mapping[str, inspect.Parameter]


def required(parameters: Parameters) -> list[str]:
    """Return the names of the `parameters` that have no default."""
    return [key for key, parameter in parameters.items() if parameter.default is parameter.empty]


def _keys_of(form: str, function: Callable[..., Law]) -> Parameters:
    first, *others = inspect.signature(function).parameters.values()
    return {form: first} | {each.name: each for each in others}


def _uniform(ends: list[int]) -> Law:
    if len(ends) != 2:
        raise InputError(f"uniform is {ends}, but must be the least and the largest value, as in [0, 4].")
    return laws.uniform(*ends)


class LawReader:
    """Reads the laws among a scenario's arguments.

    Args:
        sources: The sweep's files.
        unit: A pack size to try for every `history`, in place of its own.

    Attributes:
        largest_record: The largest demand in any `history` that has been read so far.
        forms: The function that builds each form of law.
    """

    def __init__(self, sources: Sources, unit: int | None = None) -> None:
        self.sources = sources
        self.unit = unit
        self.largest_record = 0
        self.forms: dict[str, Callable[..., Law]] = {
            name: function
            for name, function in inspect.getmembers(laws, inspect.isfunction)
            if not name.startswith("_") and function.__annotations__.get("return") is Law
        }
        self.forms |= {"history": self._history, "uniform": _uniform, "phases": self._phases}

    def is_law(self, value: Any) -> bool:
        """Return whether `value` is written like a law."""
        return isinstance(value, dict) and self._form(value) is not None

    def argument(self, annotation: Any, value: Any, key: str) -> Any:
        """Check one argument of a function, and build it if it is a law.

        Args:
            annotation: The parameter's type.
            value: What the sweep gives for it.
            key: Its name, for error messages.

        Returns:
            The value as that type.
        """
        if annotation == LawLike or (annotation == LawLike | None and value is not None):
            with errors_prefixed(key):
                return self.read(value)
        if annotation == FileName | None and value is not None:
            name = validated(str, value, key)
            path = self.sources.path(name)
            with errors_prefixed(name):
                self.sources.keep(name, {path: read_bytes(path, MOST_MEGABYTES)})
            return path
        if annotation == Sequence[LawLike]:
            return [self.read(each) for each in validated(list[Any], value, key)]
        return validated(annotation, value, key)

    def read(self, entry: Any) -> Law:
        """Return the law that `entry` describes: a dict with a form, a list of probabilities, or a `Law`."""
        entry = as_read(entry)  # the arguments of a user's problem have not been converted yet
        if isinstance(entry, Law | list):
            return laws.probabilities(entry)
        if not isinstance(entry, dict) or not entry:
            raise InputError(f"{entry!r} is not a law. Write one like {{poisson: 5}}.")
        if (form := self._form(entry)) is None:
            if spelled("replay", entry) in entry:
                raise InputError("a replay cannot be part of another law. Give it directly as the demand.")
            raise unknown("law", next(iter(entry)), [*self.forms, "replay"])
        keys = _keys_of(form, self.forms[form])
        entry = respelled(entry, keys)
        check_keys(entry, keys, required(keys))
        if form == "probabilities":
            return laws.probabilities(entry[form])
        given = {
            keys[key].name: self.argument(keys[key].annotation, each, key) for key, each in entry.items()
        }
        law = self.forms[form](**given)
        if (
            "mean" in given
            and not self.sources.is_preset
            and (warning := laws.cut_warning(law, given["mean"]))
        ):
            self.sources.notes.append(f"Warning: {form}: {warning}")
        return law

    def _form(self, entry: dict[Any, Any]) -> str | None:
        return next((name for key in entry if (name := spelled(key, self.forms)) in self.forms), None)

    def _phases(self, parts: list[dict[str, Any]]) -> Law:
        """Each phase is written as a law with the further key `periods`."""
        found = []
        for number, part in enumerate(parts, start=1):
            with errors_prefixed(f"phase {number}"):
                law = respelled(part, ["periods"])
                check_keys(law, law, ["periods"])
                found.append((validated(Count, law.pop("periods"), "periods"), self.read(law)))
        return laws.phases(found)

    def _history(
        self,
        name: str,
        column: str | None = None,
        sheet: str | None = None,
        where: dict[Any, Any] | None = None,
        sum_by: Columns | None = None,
        days: Days | None = None,
        period: PeriodName | None = None,
        decimal: DecimalMark | None = None,
        unit: Count | None = None,
    ) -> Law:
        """The parameters of this method are the keys of `history` in a sweep file."""
        choices = (column, sheet, where, sum_by, days, period, decimal, unit is not None)
        chosen = {"column": column} | (where or {})
        place = ", ".join([name, *(f"{key} {value}" for key, value in chosen.items() if value is not None)])
        if (request := repr((name, choices))) not in self.sources.cache:
            path = self.sources.path(name)
            with errors_prefixed(name):
                content = read_bytes(path, MOST_MEGABYTES)
                self.sources.cache[request], warnings = read_history(content, *choices)
            self.sources.keep(name, {path: content})
            self.sources.notes += [f"Warning: {place}: {warning}" for warning in warnings]
        records = self.sources.cache[request]
        self.largest_record = max(self.largest_record, math.ceil(max(records)))
        pack = self.unit or unit or 1
        packed = [int((2 * record + pack) // (2 * pack)) * pack for record in records]
        if not self.unit and abs(sum(packed) - sum(records)) * 100 > MOST_ROUNDING_PERCENT * sum(records):
            before, after = (float(sum(each) / len(each)) for each in (records, packed))
            note = (
                f"Warning: {place}: `unit: {pack}` changes the mean demand from {before:.4g} to {after:.4g}. "
                "Use a smaller pack, or record smaller units."
            )
            self.sources.notes += [] if note in self.sources.notes else [note]
        return laws.empirical(packed, pack)
