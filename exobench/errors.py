"""The error for a user's mistake, and the checks of arguments that raise it."""

import difflib
import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np


class InputError(ValueError):
    """A mistake in what the user gave. The message names the cause and the fix."""


class NotApplicable(InputError):
    """A learner makes no sense on a scenario, or would take days. A sweep leaves that pair out."""


class NeedsTables(NotApplicable, AttributeError):
    """A learner asked for a table where there is none. It is an `AttributeError`, so `hasattr` works."""


def unknown(noun: str, given: object, valid: Iterable[str]) -> InputError:
    """Make the error for a name that does not exist.

    Args:
        noun: What the name should have named, such as "learner" or "column".
        given: The name that the user wrote.
        valid: The names that exist.

    Returns:
        An error, for the caller to raise, that suggests the closest valid name and lists them all.
    """
    names = list(valid)
    nearest = difflib.get_close_matches(str(given), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"unknown {noun} {given!r}.{hint} Valid: {', '.join(names) or 'none'}.")


def require_count(name: str, value: object, least: int = 0) -> None:
    """Raise an `InputError` about the argument `name` unless `value` is a whole number, `least` or more."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}, but must be a whole number, {least} or more.")


def require_amount(name: str, value: object) -> None:
    """Raise an `InputError` about the argument `name` unless `value` is a finite number, 0 or more."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} is {value!r}, but must be a finite number, 0 or more.")


def require_list(name: str, value: object) -> None:
    """Raise an `InputError` about the argument `name` unless `value` is a sequence or an array."""
    dimensions: int = getattr(value, "ndim", 0)  # of an array, or a column of a data frame
    if isinstance(value, str) or not (isinstance(value, Sequence) or dimensions):
        raise InputError(f"{name} is {value!r}, but must be a list.")


def as_numbers(name: str, values: Any) -> np.ndarray:
    """Convert an argument to a numeric array.

    Args:
        name: The argument's name, for the error message.
        values: A number, or nested sequences of numbers in rows of equal length.

    Returns:
        An array of booleans, integers or floats, whichever `values` holds.
    """
    not_numbers = InputError(f"{name} must hold numbers only, in rows of equal length.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise not_numbers from None
    if array.dtype.kind not in "biuf":
        raise not_numbers
    return array
