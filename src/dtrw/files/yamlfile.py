"""YAML files, with every value left as text for a schema to interpret, and with line numbers."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import yaml

from dtrw.files.text import UNDECODED, read_text

Place = tuple[str | int, ...]
_MOST_VALUES, _DEEPEST = 100_000, 20


@dataclass
class Document:
    """A mapping, where it came from, and the line of each key and item."""

    source: str
    data: dict[str, Any]
    lines: dict[Place, int] = field(default_factory=dict)


def read_yaml(path: str | os.PathLike[str]) -> Document:
    """Read a mapping. A duplicate key is an error."""
    reader = _Reader(str(path))
    root = reader.compose(re.sub(r"[ \t]+$", "", read_text(path), flags=re.MULTILINE))
    if root is None:
        return Document(reader.source, {})
    if not isinstance(root, yaml.MappingNode):
        raise reader.error(root, "expected lines of the form 'key: value'")
    return Document(reader.source, reader.build(root, ()), reader.lines)


def read_assignments(assignments: Iterable[str], source: str) -> Document:
    """Read words of the form ``key=value``, whose values are as in a file."""
    data = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise ValueError(f"{source}: expected KEY=VALUE, got {assignment!r}")
        reader = _Reader(f"{source}, {key}")
        root = reader.compose(text)
        data[key.strip()] = None if root is None else reader.build(root, ())
    return Document(source, data)


class _Reader:
    """Turns YAML's nodes into text, lists and mappings, and notes the line of each."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.lines: dict[Place, int] = {}

    def compose(self, text: str) -> yaml.Node | None:
        try:
            return yaml.compose(text, Loader=yaml.SafeLoader)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            hint = "; indent with spaces, not tabs" if r"'\t'" in str(error.problem) else ""
            cause = f"not valid YAML: {error.problem}{hint}"
            raise ValueError(f"{self.source}, line {line}: {cause}") from None
        except (yaml.YAMLError, RecursionError) as error:
            cause = f"not valid YAML: {str(error).splitlines()[0]}"
            raise ValueError(f"{self.source}: {cause}") from None

    def error(self, node: yaml.Node, cause: str) -> ValueError:
        return ValueError(f"{self.source}, line {node.start_mark.line + 1}: {cause}")

    def build(self, node: yaml.Node, place: Place) -> Any:
        self.lines.setdefault(place, node.start_mark.line + 1)
        if len(self.lines) > _MOST_VALUES or len(place) > _DEEPEST:
            raise self.error(node, f"more than {_MOST_VALUES} values, or nested too deeply")
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise self.error(node, f"the tag {node.tag!r} is not supported")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place)
        if isinstance(node, yaml.SequenceNode):
            if _mixes_commas(node):
                raise self.error(node, "are these decimal commas? Write a list as [0.5, 1]")
            return [self.build(item, (*place, index)) for index, item in enumerate(node.value)]
        if UNDECODED in node.value:
            raise self.error(node, "this text is in an unknown encoding; save the file as UTF-8")
        return None if node.tag.endswith(":null") else node.value

    def _mapping(self, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.error(key, "a key must be a plain name")
            inner = (*place, key.value)
            if key.value in mapping:
                first = self.lines[inner]
                raise self.error(key, f"duplicate key {key.value!r}, first given on line {first}")
            self.lines[inner] = key.start_mark.line + 1
            mapping[key.value] = self.build(value, inner)
        return mapping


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
