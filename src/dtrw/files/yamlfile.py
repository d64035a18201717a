"""A YAML reader that keeps every value as text, and records the line that it is on.

YAML's own typing is not used, since it would read ``1e7`` as text and ``yes`` as a boolean.
``schema.validate`` converts the values, and uses the line numbers in its error messages.
"""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import yaml

from dtrw.files.text import UNDECODED, read_text

KeyPath = tuple[str | int, ...]
"""The keys and list indices that lead from the root of a document to a value."""
_MAX_VALUES, _MAX_DEPTH = 100_000, 20


@dataclass
class Document:
    """Settings that are not yet validated, with their origin.

    Attributes:
        source: The file's name, or another origin such as "the command line", for error messages.
        data: The settings, as nested dicts and lists.
        lines: The line number of each key and list item. It is empty if there is no file.
    """

    source: str
    data: dict[str, Any]
    lines: dict[KeyPath, int] = field(default_factory=dict)


def read_yaml(path: str | os.PathLike[str]) -> Document:
    """Read a YAML file whose top level is a mapping. An empty file gives an empty mapping.

    Raises:
        ValueError: If the file is unreadable or invalid, or repeats a key.
    """
    reader = _Reader(str(path))
    root = reader.compose(re.sub(r"[ \t]+$", "", read_text(path), flags=re.MULTILINE))
    if root is not None and not isinstance(root, yaml.MappingNode):
        raise reader.error(root, "expected lines of the form 'key: value'")
    return Document(reader.source, {} if root is None else reader.build(root, ()), reader.lines)


def read_assignments(assignments: Iterable[str], source: str) -> Document:
    """Read command-line words of the form ``key=value``, whose values are YAML."""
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
    """A converter from PyYAML's nodes to strings, lists and dicts, which records their lines."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.lines: dict[KeyPath, int] = {}

    def compose(self, text: str) -> yaml.Node | None:
        """Parse the text into a tree of nodes, or return None if it is empty."""
        try:
            return yaml.compose(text, Loader=yaml.SafeLoader)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            hint = "; indent with spaces, not tabs" if r"'\t'" in str(error.problem) else ""
            location, cause = f"{self.source}, line {line}", f"{error.problem}{hint}"
        except (yaml.YAMLError, RecursionError) as error:
            location, cause = self.source, str(error).splitlines()[0]
        raise ValueError(f"{location}: not valid YAML: {cause}")

    def error(self, node: yaml.Node, cause: str) -> ValueError:
        return ValueError(f"{self.source}, line {node.start_mark.line + 1}: {cause}")

    def build(self, node: yaml.Node, path: KeyPath) -> Any:
        """Return the value of the node at ``path``. A YAML null becomes None."""
        self.lines.setdefault(path, node.start_mark.line + 1)
        if len(self.lines) > _MAX_VALUES or len(path) > _MAX_DEPTH:
            raise self.error(node, f"values are nested too deeply, or number over {_MAX_VALUES}")
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise self.error(node, f"the tag {node.tag!r} is not supported")
        if isinstance(node, yaml.MappingNode):
            return self._build_mapping(node, path)
        if isinstance(node, yaml.SequenceNode):
            if _has_decimal_commas(node):
                raise self.error(
                    node, "this list seems to use decimal commas; write it as [0.5, 1]"
                )
            return [self.build(item, (*path, index)) for index, item in enumerate(node.value)]
        if UNDECODED in node.value:
            raise self.error(node, "this text is in an unknown encoding; save the file as UTF-8")
        return None if node.tag.endswith(":null") else node.value

    def _build_mapping(self, node: yaml.MappingNode, path: KeyPath) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.error(key, "a key must be a plain name")
            key_path = (*path, key.value)
            if key.value in mapping:
                first = self.lines[key_path]
                raise self.error(key, f"duplicate key {key.value!r}, first given on line {first}")
            self.lines[key_path] = key.start_mark.line + 1
            mapping[key.value] = self.build(value, key_path)
        return mapping


def _has_decimal_commas(node: yaml.SequenceNode) -> bool:
    """Return whether a list looks like ``[0,5, 0,7]``: only some commas are between digits."""
    items = node.value
    if not node.flow_style or not all(isinstance(item, yaml.ScalarNode) for item in items):
        return False
    decimal = [
        b.start_mark.index == a.end_mark.index + 1 and (a.value + b.value).lstrip("-").isdigit()
        for a, b in pairwise(items)
    ]
    spaced = any(b.start_mark.index > a.end_mark.index + 1 for a, b in pairwise(items))
    return any(decimal) and spaced
