"""A law, as a sweep file writes it."""

from typing import Any

from exobench import laws
from exobench.errors import InputError, unknown
from sweeps.inputs import csv_and_xlsx
from sweeps.inputs.history import demands
from sweeps.inputs.reading import errors_prefixed, read_bytes
from sweeps.inputs.sources import Sources
from sweeps.spec.schema import Count, Whole, check_keys, validated

# The key that names each form, with its required and its optional keys.
FORMS: dict[str, tuple[list[str], list[str]]] = {
    "poisson": (["max"], []),
    "geometric": (["max"], []),
    "probabilities": ([], []),
    "history": (["column"], ["sheet", "unit"]),
    "stages": ([], []),
    "by_action": ([], []),
    "markov": (["first"], []),
}


class LawReader:
    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.largest_record = 0  # in any history so far

    def read(self, entry: Any) -> laws.Law:
        if isinstance(entry, laws.Law | list):
            return laws.probabilities(entry)
        if not isinstance(entry, dict) or not entry:
            raise InputError(f"{entry!r} is no law. Write one like {{poisson: 5, max: 12}}.")
        form = next((key for key in entry if key in FORMS), None)
        if form is None:
            raise unknown("law", next(iter(entry)), FORMS)
        required, optional = FORMS[form]
        check_keys(entry, [form, *required, *optional], required)
        value = entry[form]
        if form in ("poisson", "geometric"):
            return getattr(laws, form)(value, validated(Whole, entry["max"], "max"))
        if form in ("stages", "by_action"):
            return getattr(laws, form)([self.read(each) for each in validated(list[Any], value, form)])
        if form == "markov":
            return laws.markov(value, self.read(entry["first"]))
        return self._history(entry) if form == "history" else laws.probabilities(value)

    def _history(self, entry: dict[str, Any]) -> laws.Law:
        name, column = (validated(str, entry[key], key) for key in ("history", "column"))
        sheet, unit = (
            validated(str | None, entry.get("sheet"), "sheet"),
            validated(Count, entry.get("unit", 1), "unit"),
        )
        with errors_prefixed(name):
            content = read_bytes(self.sources.path(name), csv_and_xlsx.MOST_MEGABYTES)
            history = demands(csv_and_xlsx.read_column(content, column, sheet))
        self.sources.keep(name, {self.sources.path(name): content})
        self.sources.notes += [f"Warning: {name}, column {column}: {warning}" for warning in history.warnings]
        self.largest_record = max(self.largest_record, *history.records)
        return laws.empirical(history.records, unit)
