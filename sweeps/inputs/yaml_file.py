"""YAML as people expect it to read: 1e-5 is a number, `no` and `010` are no surprise, and no key repeats."""

import re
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
_TEXT_KEYS = {"name", "column", "sheet", "history"}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: dict[Any, Any] = {}


class _Dumper(yaml.SafeDumper):
    """Quotes the text that `_Loader` would read as something else."""


for kind, pattern in _SCALARS.items():
    for side in (_Loader, _Dumper):
        side.add_implicit_resolver(f"tag:yaml.org,2002:{kind}", re.compile(f"(?:{pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value.replace("_", "")))


def _keep_as_text(node: yaml.Node, depth: int = 3) -> None:
    """A shop may be called `no`, and an item 1.10."""
    if isinstance(node, yaml.ScalarNode):
        if not node.tag.endswith(":merge"):
            node.tag = "tag:yaml.org,2002:str"
    elif depth:
        is_mapping = isinstance(node, yaml.MappingNode)
        for child in chain.from_iterable(node.value) if is_mapping else node.value:
            _keep_as_text(child, depth - 1)


def _prepare(node: yaml.Node, sizes: dict[int, int]) -> int:
    """Refuse repeated keys, and keep names as they are written. Returns the number of values under `node`."""
    if id(node) not in sizes:
        sizes[id(node)] = MOST_VALUES  # while it is being counted, so an alias to itself is too large
        children = node.value if isinstance(node, yaml.SequenceNode) else []
        if isinstance(node, yaml.MappingNode):
            children, lines = [child for pair in node.value for child in pair], dict[str, int]()
            for key, value in node.value:
                name, line = str(key.value), key.start_mark.line + 1
                if name in lines:
                    raise InputError(
                        f"line {line}: the key {name!r} is repeated from line {lines[name]}. Keep one."
                    )
                lines[name] = line
                if name in _TEXT_KEYS and isinstance(value, yaml.ScalarNode):
                    _keep_as_text(value)
            if "history" in map(str.casefold, lines):
                for key, value in node.value:
                    if str(key.value).casefold() in ("where", "sum_by"):
                        _keep_as_text(value)
        sizes[id(node)] = 1 + sum(_prepare(child, sizes) for child in children)
    return sizes[id(node)]


def read_yaml(path: Path, warnings: list[str]) -> Any:
    content = read_bytes(path, MOST_MEGABYTES)
    text = decoded(content)
    # A guess, and names in another code page suffer.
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
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None)
