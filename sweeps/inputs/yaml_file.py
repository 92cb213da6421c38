"""Reading and writing YAML as people expect it to behave.

Unlike in PyYAML's YAML 1.1, `1e-5` is a number, `010` is ten, names such as `no` stay text, and a repeated
key is refused.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from exobench.errors import InputError
from sweeps.inputs.reading import decoded, read_bytes

MOST_MEGABYTES = 2
MOST_VALUES = 1_000_000  # with aliases expanded

_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"(?i:true|false|yes|no|on|off)",
    "int": r"[-+]?[0-9][0-9_]*",
    "float": r"[-+]?([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.(?i:inf|nan)",
    "merge": r"<<",
}
_TAG = "tag:yaml.org,2002:"
_TEXT_KEYS = {"name", "column", "sheet", "history"}  # their values are text, wherever they stand
_FILE_KEYS = {"history", "replay"}  # they name a data file
_LOOKUP_KEYS = {"column", "file", "key", "where", "sheet", "decimal"}  # of a cost that is read from a column
_TEXT_KEYS_OF_DATA = {  # beside a data file, their values are text, or lists or mappings of text
    *_FILE_KEYS,
    *("column", "sheet", "where", "sum_by", "date", "each", "key", "known_ahead", "features"),
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: dict[Any, Any] = {}


class _Dumper(yaml.SafeDumper):
    """Quotes the text that `_Loader` would read as something else."""


for type_name, pattern in _SCALARS.items():
    for side in (_Loader, _Dumper):
        side.add_implicit_resolver(_TAG + type_name, re.compile(f"(?:{pattern})$"), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value.replace("_", "")))


def _scalars(node: yaml.Node, depth: int = 4) -> list[yaml.ScalarNode]:
    """List the scalars in `node`, keys included. The depth is limited, since an alias may hold itself."""
    if isinstance(node, yaml.ScalarNode):
        return [] if node.tag == _TAG + "merge" else [node]
    children = chain.from_iterable(node.value) if isinstance(node, yaml.MappingNode) else node.value
    return [scalar for child in children for scalar in _scalars(child, depth - 1)] if depth else []


def _keep_as_text(scalars: Iterable[yaml.ScalarNode]) -> None:
    """Keep scalars as they are written: a shop may be called `no`, and an item 1.10."""
    for scalar in scalars:
        scalar.tag = _TAG + "str"


def _is_null(node: yaml.Node) -> bool:
    return node.tag == _TAG + "null"


def _survives_as_number(scalar: yaml.ScalarNode) -> bool:
    """Return whether `scalar` is a number that prints as it was written: 7 and 1.2, but not 007 or 1.10."""
    with suppress(ValueError, KeyError):
        return str({_TAG + "int": int, _TAG + "float": float}[scalar.tag](scalar.value)) == scalar.value
    return False


def _keep_levels_as_text(key: str, levels: yaml.Node) -> None:
    """Under `vary`, keep the levels of `demand.where.item`, `demand.column` and the like as written.

    Levels that are all plain numbers stay numbers, so that they can be the axis of a figure.
    """
    parts = key.casefold().split(".")[1:]
    if not parts or not isinstance(levels, yaml.SequenceNode):
        return
    is_cell = "where" in parts[:-1]  # there, NULL may be an item's code
    scalars = [each for level in levels.value if is_cell or not _is_null(level) for each in _scalars(level)]
    if "where" in parts:
        are_numbers = all(_survives_as_number(each) or each.tag == _TAG + "str" for each in scalars)
    elif parts[-1] in _TEXT_KEYS_OF_DATA:
        are_numbers = all(_survives_as_number(each) and each.tag == _TAG + "int" for each in scalars)
    else:
        return
    if not are_numbers:
        _keep_as_text(scalars)


def _names_a_data_file(node: yaml.Node, depth: int = 4) -> bool:
    """Return whether `node` is a mapping with a key such as `history`, its own or merged in by `<<`."""
    if isinstance(node, yaml.ScalarNode) or not depth:
        return False
    if isinstance(node, yaml.SequenceNode):
        return any(_names_a_data_file(each, depth - 1) for each in node.value)
    return any(
        _names_a_data_file(value, depth - 1) if key.value == "<<" else str(key.value).casefold() in _FILE_KEYS
        for key, value in node.value
    )


def _prepare_mapping(node: yaml.MappingNode) -> None:
    """Refuse a repeated key, and mark the values that must stay as they are written."""
    lines: dict[str, int] = {}
    names = {str(key.value).casefold() for key, _ in node.value}
    is_data = _names_a_data_file(node) or {"column"} <= names <= _LOOKUP_KEYS
    for key, value in node.value:
        name = str(key.value)
        line = key.start_mark.line + 1
        if name in lines:
            raise InputError(f"line {line}: the key {name!r} is repeated from line {lines[name]}. Keep one.")
        lines[name] = line
        if name in _TEXT_KEYS and isinstance(value, yaml.ScalarNode):
            _keep_as_text([value])
        elif is_data and name.casefold() in _TEXT_KEYS_OF_DATA and not _is_null(value):
            _keep_as_text(_scalars(value))
        elif name.casefold() == "vary" and isinstance(value, yaml.MappingNode):
            for varied, levels in value.value:
                _keep_levels_as_text(str(varied.value), levels)


def _prepare(node: yaml.Node, sizes: dict[int, int]) -> int:
    """Prepare every mapping under `node`, and return the number of values there, with aliases expanded."""
    if id(node) not in sizes:
        sizes[id(node)] = MOST_VALUES  # while it is being counted, so an alias to itself is too large
        children = node.value if isinstance(node, yaml.SequenceNode) else []
        if isinstance(node, yaml.MappingNode):
            children = list(chain.from_iterable(node.value))
        sizes[id(node)] = 1 + sum(_prepare(child, sizes) for child in children)
        if isinstance(node, yaml.MappingNode) and sizes[id(node)] <= MOST_VALUES:
            _prepare_mapping(node)
    return sizes[id(node)]


def read_yaml(path: Path, warnings: list[str]) -> Any:
    """Read a YAML file.

    Args:
        path: The file.
        warnings: A list to which any warnings for the user are appended.

    Returns:
        Its content as dicts, lists and scalars, or None if it is empty.
    """
    content = read_bytes(path, MOST_MEGABYTES)
    text = decoded(content)
    # The encoding is then a guess, which garbles names that were saved in another one.
    if b"\0" not in content and content.decode(errors="ignore").encode() != content:
        warnings.append(f"Warning: {path.name} is not UTF-8, so it was read as Windows-1252.")
    text = text.replace("\xa0", " ")  # as pasted from a web page
    text = re.sub(r"(?m)^```\w*(?=\r?$)", "", text)  # or with its code fence
    try:
        loader = _Loader(re.sub(r"[ \t]+(?=\r|\n|$)", "", text))
        if (root := loader.get_single_node()) is None:
            return None
        if _prepare(root, {}) > MOST_VALUES:
            raise InputError(f"it holds more than {MOST_VALUES:,} values, with aliases expanded. Use fewer.")
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        fix = (
            "Indent with spaces, not tabs."
            if "'\\t'" in str(error.problem)
            else "Check indents, brackets and quotes."
        )
        raise InputError(f"{line}not valid YAML: {error.problem}. {fix}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, RecursionError) as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0][:100]}.") from None


def yaml_text(document: Any) -> str:
    """Return `document` as YAML text that `read_yaml` reads back unchanged."""
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None)
