"""An entry under `scenarios`: a built-in name, a change to one, or a problem with its arguments."""

import dataclasses
import inspect
import math
from typing import Any, NamedTuple

from exobench.errors import InputError, unknown
from exobench.laws import LawLike
from exobench.limits import MAX_TABLE, TooLarge
from exobench.problems import PROBLEMS, SCENARIOS
from exobench.scenarios import Scenario
from sweeps.inputs import plugins
from sweeps.inputs.reading import errors_prefixed
from sweeps.inputs.sources import Sources
from sweeps.spec.law_entries import FORMS, LawReader
from sweeps.spec.schema import Count, Name, Whole, check_keys, validated

OWN_KEYS = ("name", "base", "problem", "feedback", "episodes")
_WHOLE_OR_NOT = {int: Whole, int | None: Whole}


class ScenarioEntry(NamedTuple):
    scenario: Scenario
    episodes: int
    built_in: bool
    written: Any  # as in the sweep file
    settings: dict[str, Any] = {}
    factors: list[str] = []
    group: str = ""


def scenario_entry(written: Any, sources: Sources, episodes: int) -> ScenarioEntry:
    entry = {"base": written} if isinstance(written, str) else written
    if not isinstance(entry, dict):
        raise InputError(f"{written!r} is no scenario. Give a built-in one's name, or keys with values.")
    entry = (
        {"base": entry["name"]} | entry if entry.keys() & {"base", "problem", "name"} == {"name"} else entry
    )
    if ("base" in entry) == ("problem" in entry):
        raise InputError("give either `base` (a built-in scenario) or `problem`, not both or neither.")
    source = validated(str, entry.get("base", entry.get("problem")), "base" if "base" in entry else "problem")
    if "base" in entry and source not in SCENARIOS:
        hint = "" if isinstance(written, str) or "base" in written else " For your own, add `problem:`."
        raise InputError(f"{unknown('scenario', source, SCENARIOS)}{hint}")
    episodes = validated(Count, entry.get("episodes", episodes), "episodes")
    given = {key: value for key, value in entry.items() if key not in OWN_KEYS}
    arguments = (SCENARIOS[source] if "base" in entry else {"problem": source}) | given
    problem, laws = arguments.pop("problem"), LawReader(sources)
    try:
        if plugins.is_plugin(problem):
            built = _load_user_problem(problem, arguments, laws)
        else:
            built = _build_problem(problem, arguments, laws, episodes)
    except TooLarge as error:
        raise TooLarge(f"{error}{_offer_unit(laws.largest_record, arguments)}") from None
    name = validated(Name, entry.get("name", source.rpartition(":")[2]), "name")
    scenario = dataclasses.replace(built, name=name, feedback=entry.get("feedback", built.feedback))
    unchanged = "base" in entry and not given and (name, scenario.feedback) == (source, "reward")
    return ScenarioEntry(scenario, episodes, unchanged, written)


def _offer_unit(largest: int, arguments: dict[str, Any]) -> str:
    lead_time = arguments.get("lead_time", 0)
    levels = (MAX_TABLE / 100) ** (1 / (3 + min(lead_time, 100) if isinstance(lead_time, int) else 3)) - 1
    if largest <= levels or levels < 1:
        return ""
    unit = math.ceil(largest / levels)
    return f" The largest record is {largest:,}: to count in packs, add `unit: {unit}` beside `history`."


def _build_problem(problem: str, arguments: dict[str, Any], laws: LawReader, episodes: int) -> Scenario:
    if problem not in PROBLEMS:
        raise unknown("problem", problem, [*PROBLEMS, "FILE.py:FUNCTION"])
    parameters = inspect.signature(PROBLEMS[problem]).parameters
    if "built_for" in parameters:
        arguments = {"built_for": episodes} | arguments
    required = [key for key, parameter in parameters.items() if parameter.default is parameter.empty]
    check_keys(arguments, [*OWN_KEYS, *parameters], required)
    checked: dict[str, Any] = {}
    for key, value in arguments.items():
        kind = parameters[key].annotation
        if kind == LawLike:
            with errors_prefixed(key):
                checked[key] = laws.read(value)
        else:
            checked[key] = validated(_WHOLE_OR_NOT.get(kind, kind), value, key)
    return PROBLEMS[problem](**checked)


def _load_user_problem(reference: str, arguments: dict[str, Any], laws: LawReader) -> Scenario:
    """An argument that is written as a law arrives as one."""
    for key, value in arguments.items():
        if isinstance(value, dict) and value.keys() & FORMS:
            with errors_prefixed(key):
                arguments[key] = laws.read(value)
    texts = [value for value in arguments.values() if isinstance(value, str)]
    with plugins.bundle(reference, laws.sources, texts).in_place() as build:
        parameters = inspect.signature(build).parameters.values()
        if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters):
            required = [parameter.name for parameter in parameters if parameter.default is parameter.empty]
            if taken := [name for name in required if name in OWN_KEYS]:
                raise InputError(f"{reference} has an argument {taken[0]!r}, a key that is taken. Rename it.")
            check_keys(arguments, [*OWN_KEYS, *(parameter.name for parameter in parameters)], required)
        built = build(**arguments)
        if not isinstance(built, Scenario):
            raise InputError(f"{reference} returned {type(built).__name__}. Return exobench.problem(...).")
        return built
