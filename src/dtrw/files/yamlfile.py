"""YAML files, with every value left as text for a schema to interpret, and with line numbers."""

import os
import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import yaml

from dtrw.files.text import UNDECODED, read_text

Place = tuple[str | int, ...]
_MOST_VALUES = 100_000


@dataclass
class Document:
    """A mapping, where it came from, and the line of each key and item."""

    source: str
    data: dict[str, Any]
    lines: dict[Place, int] = field(default_factory=dict)


def read_yaml(path: str | os.PathLike[str]) -> Document:
    """Read a mapping. A duplicate key is an error."""
    document = Document(str(path), {})
    text = re.sub(r"[ \t]+$", "", read_text(path), flags=re.MULTILINE)

    def fail(node: yaml.Node, cause: str) -> ValueError:
        return ValueError(f"{path}, line {node.start_mark.line + 1}: {cause}")

    def build(node: yaml.Node, place: Place) -> Any:
        document.lines.setdefault(place, node.start_mark.line + 1)
        if len(document.lines) > _MOST_VALUES or len(place) > 20:
            raise fail(node, f"more than {_MOST_VALUES} values, or nested too deeply")
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise fail(node, f"the tag {node.tag!r} is not supported")
        if isinstance(node, yaml.SequenceNode):
            if _mixes_commas(node):
                raise fail(node, "are these decimal commas? Write a list as [0.5, 1]")
            return [build(item, (*place, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            mapping: dict[str, Any] = {}
            for key, value in node.value:
                if not isinstance(key, yaml.ScalarNode):
                    raise fail(key, "a key must be a plain name")
                if (name := key.value) in mapping:
                    first = document.lines[(*place, name)]
                    raise fail(key, f"duplicate key {name!r}, first given on line {first}")
                document.lines[(*place, name)] = key.start_mark.line + 1
                mapping[name] = build(value, (*place, name))
            return mapping
        if UNDECODED in node.value:
            raise fail(node, "this text is in an unknown encoding; save the file as UTF-8")
        return None if node.tag.endswith(":null") else node.value

    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = "; indent with spaces, not tabs" if r"'\t'" in str(error.problem) else ""
        raise ValueError(f"{path}, line {line}: not valid YAML: {error.problem}{hint}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if root is not None:
        if not isinstance(root, yaml.MappingNode):
            raise fail(root, "expected lines of the form 'key: value'")
        document.data = build(root, ())
    return document


def _mixes_commas(node: yaml.SequenceNode) -> bool:
    """Whether a list reads like ``[0,5, 0,7]``: some commas between digits, and some not."""
    items = node.value
    if not node.flow_style or not all(isinstance(item, yaml.ScalarNode) for item in items):
        return False
    decimal = [
        b.start_mark.index == a.end_mark.index + 1 and (a.value + b.value).lstrip("-").isdigit()
        for a, b in pairwise(items)
    ]
    spaced = any(b.start_mark.index > a.end_mark.index + 1 for a, b in pairwise(items))
    return any(decimal) and spaced
