"""The error for a user's mistake, and the checks that raise it."""

import difflib
import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np


class InputError(ValueError):
    """Bad input. The message names the cause and the fix."""


def unknown(kind: str, given: object, valid: Iterable[str]) -> InputError:
    """The error for a misspelt name: it offers the nearest one and lists them all."""
    names = list(valid)
    nearest = difflib.get_close_matches(str(given), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"unknown {kind} {given!r}.{hint} Valid: {', '.join(names) or 'none'}.")


def require_count(name: str, value: object, least: int = 0) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}, but must be a whole number, {least} or more.")


def require_amount(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} is {value!r}, but must be a finite number, 0 or more.")


def require_list(name: str, value: object) -> None:
    dimensions: int = getattr(value, "ndim", 0)  # of an array, or a column of a data frame
    if isinstance(value, str) or not (isinstance(value, Sequence) or dimensions):
        raise InputError(f"{name} is {value!r}, but must be a list.")


def as_numbers(name: str, values: Any) -> np.ndarray:
    """`values` as an array, of whichever kind of number they are."""
    problem = InputError(f"{name} must hold numbers only, in rows of equal length.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise problem from None
    if array.dtype.kind not in "biuf":
        raise problem
    return array
