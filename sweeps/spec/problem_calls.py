"""Building a scenario by calling a problem's function, built in or the user's, with a sweep file's keys."""

import inspect
import math
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple

from exobench.errors import InputError, unknown
from exobench.limits import MAX_UNROLLED, TooLarge
from exobench.problems import PROBLEMS, default_horizon, with_options
from exobench.scenarios import Scenario
from sweeps.inputs import plugins
from sweeps.inputs.reading import errors_prefixed, spelled
from sweeps.inputs.sources import Sources
from sweeps.spec.law_entries import LawReader, Parameters, required
from sweeps.spec.schema import as_meant, check_keys, respelled, validated
from sweeps.spec.sweep_file import RUN_KEYS

OWN_KEYS = ("name", "base", "problem", "feedback", "episodes")  # exobench reads these keys itself
_ALWAYS_LAWS = {"poisson", "geometric", "probabilities", "history", "stages", "by_action", "markov", "phases"}


class Built(NamedTuple):
    """A scenario, with what it was built from.

    Attributes:
        scenario: What the problem's function returned.
        arguments: The function's arguments, defaults included. A law is kept as it was written.
        advice: A sentence to add to the error if the scenario proves too large to learn on.
        code: The user's code, if the workers have to run it.
    """

    scenario: Scenario
    arguments: dict[str, Any]
    advice: str = ""
    code: plugins.Bundle | None = None


def find_problem(problem: Any) -> Any:
    """Resolve the value of a scenario's `problem` key.

    Args:
        problem: A family's name or function, a user's function, or a reference such as "shop.py:shop".

    Returns:
        The name of a built-in family, or else the user's function or reference as it was given.
    """
    if callable(problem):
        return next((name for name, function in PROBLEMS.items() if function is problem), problem)
    problem = spelled(validated(str, problem, "problem"), PROBLEMS)
    if problem not in PROBLEMS and not plugins.is_plugin(problem):
        raise unknown("problem", problem, [*PROBLEMS, "FILE.py:FUNCTION"])
    return problem


def name_of(problem: Any) -> str:
    """Return the name of `problem`, which is a name, a reference or a function."""
    return problem if isinstance(problem, str) else getattr(problem, "__name__", "problem")


def users_parameters(problem: Any, given: dict[str, Any], sources: Sources) -> Parameters:
    """Find the parameters of a user's problem function.

    Args:
        problem: The value of the `problem` key.
        given: The scenario's other keys, whose values may name files that the user's code needs.
        sources: The sweep's files.

    Returns:
        The parameters by name, or nothing for a built-in family.
    """
    if (problem := find_problem(problem)) in PROBLEMS:
        return {}
    with (
        nullcontext(problem) if callable(problem) else _bundle(problem, given, sources).in_place() as function
    ):
        return inspect.signature(function).parameters


def takes_any_key(parameters: Parameters) -> bool:
    """Return whether a function with these `parameters` takes `**keywords`."""
    return any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values())


def build(
    problem: Any,
    preset: dict[str, Any],
    given: dict[str, Any],
    sources: Sources,
    episodes: int,
    options: Mapping[str, Any],
) -> Built:
    """Build a scenario.

    Args:
        problem: What `find_problem` returned.
        preset: The arguments of the named scenario that the entry starts from, if any.
        given: The arguments in the sweep file, which replace those of `preset`.
        sources: The sweep's files.
        episodes: The length of the run, on which some hard instances depend.
        options: Those of the `RUN_KEYS` that stand at the top of the sweep.

    Returns:
        The scenario and its arguments.
    """

    def attempt(laws: LawReader) -> Built:
        if problem in PROBLEMS:
            return _build_family(PROBLEMS[problem], preset, given, laws, episodes, options)
        code = None if callable(problem) else _bundle(problem, given, sources)
        with code.in_place() if code else nullcontext(problem) as function:
            built = _build_users_problem(function, name_of(problem), given, laws, options)
            return built._replace(code=_code_to_ship(built.scenario, code, sources))

    laws = LawReader(sources)
    try:
        built = attempt(laws)
    except TooLarge as error:
        offer = _offer_unit(laws, attempt) if problem in PROBLEMS else ""
        raise TooLarge(f"{error}{offer}") from None
    if problem in PROBLEMS and _unrolled(built.scenario) > MAX_UNROLLED and not built.scenario.periods:
        built = built._replace(advice=_offer_unit(laws, attempt))
        if built.advice:
            sources.notes.append(
                f"With fewer values of demand, this problem could be scored exactly.{built.advice}"
            )
    return built


def from_scenario(
    scenario: Scenario, given: dict[str, Any], sources: Sources, options: Mapping[str, Any]
) -> Built:
    """Take a `scenario` that was built in Python. The other arguments are as for `build`."""
    others, own = _run_options(given, {}, options)
    if others:
        fix = "Give the function that builds it as `problem`."
        raise InputError(f"a Scenario is built already, so {next(iter(others))} cannot change. {fix}")
    scenario = _with_run_options(scenario, own)
    return Built(
        scenario, {"horizon": scenario.model.horizon} | own, code=_code_to_ship(scenario, None, sources)
    )


def _run_options(
    given: dict[str, Any], parameters: Parameters, defaults: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split a scenario's keys into the function's arguments and the `RUN_KEYS`. A user's parameter wins."""
    ours = [key for key in RUN_KEYS if key not in parameters and not takes_any_key(parameters)]
    names = {key: key if key in parameters else spelled(key, ours) for key in given}
    own = {
        names[key]: validated(RUN_KEYS[names[key]], given[key], key) for key in given if names[key] in ours
    }
    others = {key: value for key, value in given.items() if names[key] not in ours}
    return others, {key: value for key, value in (dict(defaults) | own).items() if value is not None}


def _with_run_options(scenario: Scenario, options: dict[str, Any]) -> Scenario:
    if scenario.law.is_recorded and options.get("periods", 0) > scenario.law.periods:
        raise InputError(
            f"periods is {options['periods']:,}, but the replay has only {scenario.law.periods:,}."
        )
    return with_options(scenario, **options)


def _code_to_ship(scenario: Scenario, code: plugins.Bundle | None, sources: Sources) -> plugins.Bundle | None:
    """The user's `code`, or else their functions as they are in memory, unless tables replace them."""
    if scenario.learns_on_tables or not scenario.dynamics.runs_users_code:
        return None
    return code or plugins.bundle_object(scenario.dynamics.functions, sources)  # type: ignore[attr-defined]


def _unrolled(scenario: Scenario) -> float:
    """Count the triples of a stage, a state and an action, which learning on tables has to visit."""
    model = scenario.model
    return model.horizon * model.n_states * model.n_actions if scenario.has_tables else math.inf


def _offer_unit(laws: LawReader, attempt: Callable[[LawReader], Built]) -> str:
    """Advise the smallest round pack size at which learning is quick, or return "" if there is none.

    Large packs are tried first, because their tables are quick to build.
    """
    largest = laws.largest_record
    offer = ""
    packs = [digit * 10**power for power in range(len(str(largest))) for digit in (1, 2, 5)]
    for unit in reversed([each for each in packs if 1 < each <= largest]):
        try:
            size = _unrolled(attempt(LawReader(laws.sources, unit)).scenario)
        except InputError:
            break
        if size > (MAX_UNROLLED / 50 if offer else MAX_UNROLLED):
            break
        offer = f" The largest record is {largest:,}: to count in packs, add `unit: {unit}` beside `history`."
    return offer


def _build_family(
    function: Callable[..., Scenario],
    preset: dict[str, Any],
    given: dict[str, Any],
    laws: LawReader,
    episodes: int,
    options: Mapping[str, Any],
) -> Built:
    parameters = inspect.signature(inspect.unwrap(function)).parameters
    given, own = _run_options(respelled(given, parameters), parameters, options)
    arguments = preset | given
    if "built_for" in parameters:
        arguments = {"built_for": episodes} | arguments
    valid = [*OWN_KEYS, "vary", *parameters, *RUN_KEYS]
    check_keys(arguments, valid)
    checked = {key: laws.argument(parameters[key].annotation, each, key) for key, each in arguments.items()}
    if "horizon" not in given and (cycle := default_horizon(checked | own)):
        checked["horizon"] = cycle  # a named scenario's horizon is that of its episodes
    check_keys(checked, valid, required(parameters))
    as_written = {key: each for key, each in given.items() if isinstance(each, dict | list) or key == "file"}
    scenario = _with_run_options(function(**checked), own)
    return Built(scenario, _defaults(parameters) | checked | as_written | own)


def _bundle(reference: str, given: dict[str, Any], sources: Sources) -> plugins.Bundle:
    return plugins.bundle(reference, sources, [value for value in given.values() if isinstance(value, str)])


def _build_users_problem(
    function: Callable[..., Any],
    name: str,
    given: dict[str, Any],
    laws: LawReader,
    options: Mapping[str, Any],
) -> Built:
    """Call a user's function. It gets a `Law` for a written law, and a number for a quoted one."""
    parameters = inspect.signature(function).parameters
    given, own = _run_options(given, parameters, options)
    if not takes_any_key(parameters):
        if taken := [key for key in required(parameters) if key in OWN_KEYS]:
            raise InputError(
                f"{name} has an argument {taken[0]!r}, a key that is taken by exobench. Rename it."
            )
        given = respelled(given, parameters)
        check_keys(given, [*OWN_KEYS, *parameters, *RUN_KEYS], required(parameters))
    given = {key: _unquoted_for(parameters.get(key), value) for key, value in given.items()}
    scenario = _call_with_laws(function, given, laws)
    if not isinstance(scenario, Scenario):
        raise InputError(f"{name} returned {type(scenario).__name__}. Return exobench.problem(...).")
    return Built(_with_run_options(scenario, own), _defaults(parameters) | given | own)


def _unquoted_for(parameter: inspect.Parameter | None, value: Any) -> Any:
    if parameter is None or not isinstance(value, str):
        return value
    types = parameter.annotation, type(parameter.default)
    return as_meant(next((each for each in types if each in (int, float, str)), Any), value)


def _call_with_laws(function: Callable[..., Any], given: dict[str, Any], laws: LawReader) -> Any:
    """Call a user's function, converting the arguments that are written as laws.

    `{gamma: 0.9}` may be a gamma distribution or the user's own dict. Such a value is passed as it is, and is
    converted only if the call then fails.
    """

    def read(keys: list[str]) -> dict[str, Any]:
        found = {}
        for key in keys:
            with errors_prefixed(key):
                found[key] = laws.read(given[key])
        return found

    like_laws = [key for key, value in given.items() if laws.is_law(value)]
    maybe_laws = [key for key in like_laws if not given[key].keys() & _ALWAYS_LAWS]
    arguments = given | read([key for key in like_laws if key not in maybe_laws])
    try:
        return function(**arguments)
    except Exception as error:
        if not maybe_laws:
            raise
        try:
            arguments |= read(maybe_laws)
        except InputError as law_error:
            raise InputError(f"{type(error).__name__}: {error}\nIf a law is meant, {law_error}") from None
    return function(**arguments)


def _defaults(parameters: Parameters) -> dict[str, Any]:
    """Return the defaults in the function's order, with None for any that is not a number or text."""
    return {
        key: each.default if isinstance(each.default, int | float | str) else None
        for key, each in parameters.items()
        if key not in OWN_KEYS
    }
