"""Checking the keys and values of a sweep file, with short error messages in place of Pydantic's."""

import reprlib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
)

from exobench.errors import InputError, unknown
from sweeps.inputs.reading import spelled


def _unquoted(value: Any) -> Any:
    """Convert text such as "1e-5" to a number. Other programs' YAML needs the quotes."""
    if isinstance(value, str):
        for number in (int, float):
            with suppress(ValueError):
                return number(value)
    return value


def _as_list(value: Any) -> Any:
    values = value if isinstance(value, list) else [value]
    return [str(each) if type(each) is int else each for each in values]


def _one_line(name: str) -> str:
    if not name.strip() or any(unicodedata.category(character) in ("Cc", "Cs", "Zl") for character in name):
        raise ValueError("one line of visible text")
    return name


Whole = int
Count = Annotated[int, Field(ge=1)]
Name = Annotated[str, Field(max_length=100), AfterValidator(_one_line)]
Columns = Annotated[list[str], BeforeValidator(_as_list)]  # the name of one column, or a list of names


class Keys(BaseModel):
    """The base class of a group of keys in a sweep file. It refuses unknown keys and wrong types."""

    model_config = ConfigDict(extra="forbid", strict=True)


def check_keys(given: Iterable[Any], valid: Iterable[str], required: Iterable[str] = ()) -> None:
    """Raise an `InputError` if a key in `given` is not in `valid`, or one in `required` is absent."""
    given = list(given)
    valid = list(valid)
    for key in given:
        if key not in valid:
            raise unknown("key", key, valid)
    if missing := [key for key in required if key not in given]:
        raise InputError(f"{' and '.join(missing)} must be given.")


def respelled(given: Mapping[Any, Any], valid: Iterable[str]) -> dict[Any, Any]:
    """Return a copy of `given` in which each key has the letter case that it has in `valid`."""
    valid = list(valid)
    entry = {}
    for written, value in given.items():
        if (key := spelled(written, valid)) in entry:
            raise InputError(f"the key {key!r} is given twice, in different letter cases. Keep one.")
        entry[key] = value
    return entry


def as_meant(annotation: Any, value: Any) -> Any:
    """Convert a value that plainly stands for one of the expected type.

    Examples are a quoted number, 1e3 for a count, and a name in another letter case.

    Args:
        annotation: The expected type, as in a function's signature.
        value: What the user wrote.

    Returns:
        The converted value, or `value` itself if no conversion applies. Nothing is refused here.
    """
    origin = get_origin(annotation)
    parts = get_args(annotation)
    if origin is Annotated:
        return as_meant(parts[0], value)
    if origin in (Union, UnionType) and type(value) not in parts:
        for part in parts:
            value = as_meant(part, value)
    elif origin is Literal:
        return spelled(value, parts)
    elif origin in (list, Sequence) and isinstance(value, list):
        return [as_meant(parts[0], each) for each in value]
    elif isinstance(value, dict) and (fields := getattr(annotation, "model_fields", None)):
        return {
            key: as_meant(fields[key].annotation, each) if key in fields else each
            for key, each in respelled(value, fields).items()
        }
    elif annotation in (int, float):
        value = _unquoted(value)
        return int(value) if annotation is int and isinstance(value, float) and value.is_integer() else value
    elif annotation is bool and isinstance(value, str):
        return {"true": True, "false": False}.get(value.casefold(), value)
    elif annotation is str and type(value) is int:
        return str(value)
    return value


def validated(annotation: Any, value: Any, name: str = "") -> Any:
    """Check a value against a type.

    Args:
        annotation: The expected type, as in a function's signature.
        value: What the user wrote.
        name: The value's key, for the error message.

    Returns:
        The value as that type.

    Raises:
        InputError: It names the key, the bad value and what would be valid.
    """
    try:
        return TypeAdapter(annotation).validate_python(as_meant(annotation, value), strict=True)
    except ValidationError as errors:
        # A misspelt key is reported as both unknown and missing, and the first is more helpful.
        error = min(errors.errors(), key=lambda each: each["type"] == "missing")
    path = [name, *(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"])]
    place = "".join(path).lstrip(".") or "the file"
    if error["type"] in ("extra_forbidden", "invalid_key"):
        for part in error["loc"][:-1]:
            annotation = annotation.model_fields[part].annotation
        raise unknown(
            " ".join([*map(str, error["loc"][:-1]), "key"]), error["loc"][-1], annotation.model_fields
        )
    if error["type"] == "missing":
        raise InputError(f"{place} must be given.")
    valid = (
        error["msg"]
        .replace("Value error, ", "must be ")
        .replace("a valid ", "a ")
        .replace("a integer", "whole")
    )
    valid = "must be keys with values" if error["type"] == "model_type" else valid
    valid = "must" + valid.partition("should")[2] if "should" in valid else valid
    raise InputError(
        f"{place} is {reprlib.repr(error['input'])}, but {valid.replace(' after validation', '')}."
    )
