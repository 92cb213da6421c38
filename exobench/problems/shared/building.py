"""What the function of every problem family has in common: its further keywords, and the choice of tables."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

from exobench.errors import InputError
from exobench.laws import Law
from exobench.limits import TooLarge
from exobench.scenarios import Scenario

# The fields of `Scenario` that every family's function takes as keywords.
OPTIONS = ("name", "feedback", "evaluation", "paths", "periods", "update_every", "against")

_OPTIONS_HELP = """

    It also takes `name`, `feedback`, `evaluation`, `paths`, `periods`, `update_every` and `against`, which
    `exobench.Scenario` describes. In a continuing run `horizon` is the length of a cycle, and is optional.
    """


def with_options(scenario: Scenario, **options: Any) -> Scenario:
    """A copy of `scenario` with these `OPTIONS`. One that is None is left as it was."""
    given = {name: value for name, value in options.items() if value is not None}
    if "periods" in given:
        scenario = scenario.in_long_run()
    return replace(scenario, **given) if given else scenario


def default_horizon(arguments: dict[str, Any]) -> int | None:
    """The length of a cycle, if a family's `arguments` and options describe a continuing run. Else None."""
    laws = [each for each in arguments.values() if isinstance(each, Law)]
    if arguments.get("periods") is None and all(law.periods is None for law in laws):
        return None
    return max((len(law.table) for law in laws), default=1)


def scenario_function(build: Callable[..., Scenario]) -> Callable[..., Scenario]:
    """The decorator of a family's function, `build`. It adds the `OPTIONS` to its keywords.

    `help()` shows them too. `inspect.unwrap` gives the function without them.
    """
    signature = inspect.signature(build)

    @wraps(build)
    def with_keywords(**arguments: Any) -> Scenario:
        horizon = default_horizon(arguments)
        if horizon and "horizon" in signature.parameters:
            arguments = {"horizon": horizon} | arguments
        options = {name: arguments.pop(name) for name in OPTIONS if name in arguments}
        return with_options(build(**arguments), **options | {"name": options.get("name") or None})

    defaults = {name: Scenario.__dataclass_fields__[name].default for name in OPTIONS} | {"name": None}
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=each)
        for name, each in defaults.items()
    ]
    with_keywords.__signature__ = signature.replace(  # type: ignore[attr-defined]
        parameters=[*signature.parameters.values(), *added]
    )
    with_keywords.__doc__ = (build.__doc__ or "").rstrip() + _OPTIONS_HELP
    return with_keywords


def tabled_or_simulated(
    tables: bool | None, law: Law, tabled: Callable[[], Scenario], simulated: Callable[[], Scenario]
) -> Scenario:
    """Build a scenario with tables if they fit, and otherwise on its step function alone.

    Args:
        tables: The user's choice: True insists on tables, False does without, and None leaves it to the size.
        law: The source of x. A recorded trace never has tables, since its values lie on no grid.
        tabled: Builds the scenario with tables, or raises `TooLarge` before it allocates them.
        simulated: Builds it without.
    """
    if tables not in (None, True, False):
        raise InputError(f"tables is {tables!r}, but must be true or false.")
    if tables and law.is_recorded:
        raise InputError("tables is true, but a backtest runs without tables. Leave it out.")
    if tables or (tables is None and not law.is_recorded):
        try:
            return tabled()
        except TooLarge:
            if tables:
                raise
    return simulated()
