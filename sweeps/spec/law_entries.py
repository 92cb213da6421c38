"""A law, as a sweep file writes it: a function of `laws` with its first argument, then its other keys."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from exobench import laws
from exobench.errors import InputError, unknown
from exobench.laws import Law, LawLike
from sweeps.inputs import history
from sweeps.inputs.history import Days
from sweeps.inputs.reading import errors_prefixed, read_bytes, spelled
from sweeps.inputs.sources import Sources
from sweeps.spec.python_objects import as_read
from sweeps.spec.schema import Count, check_keys, respelled, validated

Parameters = Mapping[str, inspect.Parameter]


def required(parameters: Parameters) -> list[str]:
    return [key for key, parameter in parameters.items() if parameter.default is parameter.empty]


def _keys_of(form: str, function: Callable[..., Law]) -> Parameters:
    first, *others = inspect.signature(function).parameters.values()
    return {form: first} | {each.name: each for each in others}


def _uniform(ends: list[int]) -> Law:
    if len(ends) != 2:
        raise InputError(f"uniform is {ends}, but must be the least and the largest value, as in [0, 4].")
    return laws.uniform(*ends)


class LawReader:
    def __init__(self, sources: Sources, unit: int | None = None) -> None:
        self.sources = sources
        self.unit = unit  # to try for every history, in place of its own
        self.largest_record = 0  # in any history so far
        self.forms: dict[str, Callable[..., Law]] = {
            name: function
            for name, function in inspect.getmembers(laws, inspect.isfunction)
            if not name.startswith("_") and function.__annotations__.get("return") is Law
        }
        self.forms |= {"history": self._history, "uniform": _uniform}

    def is_law(self, value: Any) -> bool:
        return isinstance(value, dict) and self._form(value) is not None

    def argument(self, kind: Any, value: Any, key: str) -> Any:
        """`value`, checked for a parameter that is annotated as `kind`."""
        if kind == LawLike or (kind == LawLike | None and value is not None):
            with errors_prefixed(key):
                return self.read(value)
        if kind == Sequence[LawLike]:
            return [self.read(each) for each in validated(list[Any], value, key)]
        return validated(kind, value, key)

    def read(self, entry: Any) -> Law:
        entry = as_read(entry)  # the arguments of a user's problem have not been converted yet
        if isinstance(entry, Law | list):
            return laws.probabilities(entry)
        if not isinstance(entry, dict) or not entry:
            raise InputError(f"{entry!r} is no law. Write one like {{poisson: 5}}.")
        if (form := self._form(entry)) is None:
            raise unknown("law", next(iter(entry)), self.forms)
        keys = _keys_of(form, self.forms[form])
        entry = respelled(entry, keys)
        check_keys(entry, keys, required(keys))
        if form == "probabilities":
            return laws.probabilities(entry[form])
        given = {
            keys[key].name: self.argument(keys[key].annotation, each, key) for key, each in entry.items()
        }
        law = self.forms[form](**given)
        if "mean" in given and (warning := laws.cut_warning(law, given["mean"])):
            self.sources.notes.append(f"Warning: {form}: {warning}")
        return law

    def _form(self, entry: dict[Any, Any]) -> str | None:
        return next((name for key in entry if (name := spelled(key, self.forms)) in self.forms), None)

    def _history(
        self,
        name: str,
        column: str | None = None,
        sheet: str | None = None,
        where: dict[Any, Any] | None = None,
        sum_by: str | None = None,
        days: Days | None = None,
        unit: Count = 1,
    ) -> Law:
        path, choices = self.sources.path(name), (column, sheet, where, sum_by, days)
        if (asked := repr((name, choices))) not in self.sources.records:
            with errors_prefixed(name):
                content = read_bytes(path, history.MOST_MEGABYTES)
                self.sources.records[asked], warnings = history.read_history(content, *choices)
            self.sources.keep(name, {path: content})
            chosen = {"column": column} | (where or {})
            place = ", ".join(
                [name, *(f"{key} {value}" for key, value in chosen.items() if value is not None)]
            )
            self.sources.notes += [f"Warning: {place}: {warning}" for warning in warnings]
        records = self.sources.records[asked]
        self.largest_record = max(self.largest_record, max(records))
        return laws.empirical(records, self.unit or unit)
