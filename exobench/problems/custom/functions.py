"""The functions that a user gives to `exobench.problem`, and the checks of what they return."""

import inspect
import math
import warnings
from collections.abc import Hashable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from exobench.errors import InputError, as_numbers


class UserFunction:
    """One of the user's functions. It is given the stage if its last parameter is called `stage`.

    Args:
        name: The keyword under which it was given, for messages.
        function: What was given.
        arguments: The names of the arguments that it must take.
    """

    def __init__(self, name: str, function: Any, arguments: tuple[str, ...]) -> None:
        if not callable(function):
            raise InputError(f"{name} is {function!r}, but must be a function of ({', '.join(arguments)}).")
        self.name = name
        self.function = function
        try:
            extra = list(inspect.signature(function).parameters.values())[len(arguments) :]
        except ValueError:  # some built-in functions have no signature
            extra = []
        self.wants_stage = bool(extra) and extra[-1].name == "stage"
        if self.wants_stage and extra[-1].default is not inspect.Parameter.empty:
            warnings.warn(
                f"{name} keeps its default stage. To be given the stage, drop the default.", stacklevel=4
            )
            self.wants_stage = False

    def __call__(self, stage: int, *arguments: Any) -> Any:
        """What the function returns for these `arguments`, at this `stage`."""
        return self.function(*arguments, stage=stage) if self.wants_stage else self.function(*arguments)

    def amount(self, stage: int, *arguments: Any) -> float:
        """The same, for a function that must return a finite number."""
        value = self(stage, *arguments)
        if not (isinstance(value, Real | np.bool_) and math.isfinite(value)):
            call = f"{self.name}({', '.join(map(repr, arguments))})"
            raise InputError(
                f"{call} returned {value!r}. Return a finite number, or rule it out by `allowed`."
            )
        return float(value)


class UserFunctions(NamedTuple):
    """All the functions of one problem. `payoff` is its cost or its reward."""

    next_state: UserFunction
    payoff: UserFunction
    allowed: UserFunction | None
    terminal: UserFunction | None
    are_vectorised: bool

    @property
    def use_stage(self) -> bool:
        """Whether a step depends on the stage."""
        return any(each and each.wants_stage for each in (self.next_state, self.payoff, self.allowed))

    @property
    def sign(self) -> int:
        """The factor that turns a payoff into a reward."""
        return -1 if self.payoff.name == "cost" else 1


def broadcast(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    """The `value` that the vectorised function `name` returned, as an array of this `shape`."""
    array = as_numbers(f"what {name} returns", value)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(f"{name} returned shape {array.shape}. It must broadcast to {shape}.") from None


def hashable(value: Any, source: str) -> Hashable:
    """Return `value`, or refuse it if it cannot be hashed. The message starts with the words `source`."""
    try:
        hash(value)
    except TypeError:
        raise InputError(
            f"{source} {value!r}, which is not hashable. Use tuples, not lists or arrays."
        ) from None
    return value
