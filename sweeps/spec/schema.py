"""The kinds of value in a sweep file, and short messages for what breaks them."""

import reprlib
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated, Any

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


def unquoted(value: Any) -> Any:
    """Where a number is due, "1e-5" is one: other programs' YAML needs the quotes."""
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


def _whole(value: Any) -> Any:
    """1e3 and 500.0 are whole numbers too."""
    value = unquoted(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _one_line(name: str) -> str:
    if not name.strip() or any(unicodedata.category(character) in ("Cc", "Cs", "Zl") for character in name):
        raise ValueError("one line of visible text")
    return name


Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1)]
Name = Annotated[str, Field(max_length=100), AfterValidator(_one_line)]


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


def check_keys(given: Iterable[Any], valid: Iterable[str], required: Iterable[str] = ()) -> None:
    given, valid = list(given), list(valid)
    for key in given:
        if key not in valid:
            raise unknown("key", key, valid)
    if missing := [key for key in required if key not in given]:
        raise InputError(f"{' and '.join(missing)} must be given.")


def validated(kind: Any, value: Any, name: str = "") -> Any:
    """`value` as `kind`, or an error that names the key, the bad value and what would be valid."""
    try:
        return TypeAdapter(kind).validate_python(value, strict=True)
    except ValidationError as errors:
        error = min(
            errors.errors(), key=lambda each: each["type"] == "missing"
        )  # a misspelling explains both
    path = [name, *(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"])]
    place = "".join(path).lstrip(".") or "the file"
    if error["type"] in ("extra_forbidden", "invalid_key"):
        for part in error["loc"][:-1]:
            kind = kind.model_fields[part].annotation
        raise unknown(" ".join([*map(str, error["loc"][:-1]), "key"]), error["loc"][-1], kind.model_fields)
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
