"""The outline of a Python file: a digest of its code, and what each of its definitions refers to.

``sources`` follows the references from file to file. Parsing the whole library takes longer than
many jobs, so the outline of each of its files is cached in ``__pycache__``.
"""

import ast
import hashlib
import marshal
from collections import defaultdict
from contextlib import suppress
from importlib.util import cache_from_source
from itertools import filterfalse
from pathlib import Path
from typing import Any, NamedTuple

ON_IMPORT = ""
"""The name under which an outline lists the statements that may act when the file is imported."""
_OWN_SOURCE = Path(__file__).read_bytes()
_PURE_DECORATORS = ("cache", "lru_cache", "contextmanager", "dataclass", "overload")
_Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef


class Outline(NamedTuple):
    """What a file defines and uses. A reference is a dotted name, such as ``"mc.tally"``.

    Attributes:
        digest: A hash of the syntax tree without docstrings, so that comments and layout are
            ignored too.
        imports: For each name that an import binds, even inside a function, the absolute names
            that it stands for.
        references: For each name that is defined at the top level, the references in its code.
        tracked: The same, for the references that are arguments of ``sources.tracked``.
    """

    digest: bytes
    imports: dict[str, set[str]]
    references: dict[str, set[str]]
    tracked: dict[str, set[str]]


def parse_outline(source: bytes, package: str = "") -> Outline:
    """Return the outline of a file, whose relative imports start from ``package``.

    A file with a syntax error has a digest of its bytes and no references. Its import will fail.
    """
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return Outline(hashlib.sha256(source).digest(), {}, {}, {})
    tokens: list[str] = []
    imports, references, tracked = (defaultdict[str, set[str]](set) for _ in range(3))

    def visit(node: Any, owners: list[str], found: dict[str, set[str]]) -> None:
        if reference := _dotted_name(node):
            tokens.append(reference)
            for owner in owners:
                found[owner].add(reference)
            return
        if isinstance(node, ast.Import | ast.ImportFrom):
            for name, target in _bindings(node, package):
                imports[name].add(target)
        is_tracking = isinstance(node, ast.Call) and _dotted_name(node.func) == "tracked"
        tokens.append(f"({type(node).__name__}")
        for field, value in ast.iter_fields(node):
            items = value if isinstance(value, list) else [] if value is None else [value]
            for item in filterfalse(_is_docstring, items):
                tokens.append(field)  # an empty field is left out, as Python versions add some
                if isinstance(item, ast.AST):
                    visit(item, owners, tracked if is_tracking and field == "args" else found)
                else:
                    tokens.append(ascii(item))
        tokens.append(")")

    for statement in filterfalse(_is_docstring, tree.body):
        visit(statement, _owners(statement), references)
    digest = hashlib.sha256(" ".join(tokens).encode()).digest()
    return Outline(digest, dict(imports), dict(references), dict(tracked))


def cached_outline(path: Path, source: bytes, package: str) -> Outline:
    """Return the outline of the file at ``path``, from the disk cache if it has this ``source``."""
    key = hashlib.sha256(_OWN_SOURCE + package.encode() + source).digest()
    file = Path(cache_from_source(path)).with_suffix(".outline")
    with suppress(OSError):
        stored = file.read_bytes()
        if stored[:32] == hashlib.sha256(key + stored[32:]).digest():
            return Outline(*marshal.loads(stored[32:]))
    outline = parse_outline(source, package)
    payload = marshal.dumps(tuple(outline))
    with suppress(OSError):  # a half-written file fails its checksum, and is written again
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(hashlib.sha256(key + payload).digest() + payload)
    return outline


def _is_docstring(node: object) -> bool:
    value = node.value if isinstance(node, ast.Expr) else None
    return isinstance(value, ast.Constant) and isinstance(value.value, str)


def _dotted_name(node: ast.AST) -> str | None:
    """Return the text of a name or of a chain of attributes, or None for any other node."""
    if isinstance(node, ast.Attribute):
        return (start := _dotted_name(node.value)) and f"{start}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else None


def _bindings(node: ast.Import | ast.ImportFrom, package: str) -> list[tuple[str, str]]:
    """Return each name that an import binds, with the absolute name that it stands for."""
    if isinstance(node, ast.Import):
        # `import a.b` binds a. The entry for "a.b" matches no reference, but lists the module.
        modules = [(alias.asname or alias.name, alias.name) for alias in node.names]
        roots = [alias.name.partition(".")[0] for alias in node.names if not alias.asname]
        return modules + [(root, root) for root in roots]
    parent = package.rsplit(".", node.level - 1)[0] if node.level else ""
    module = ".".join(filter(None, [parent, node.module]))
    return [(a.asname or a.name, f"{module}.{a.name}".removesuffix(".*")) for a in node.names]


def _owners(statement: ast.stmt) -> list[str]:
    """Return the names that a top-level statement defines, and ``ON_IMPORT`` if it may do more.

    An unknown decorator or a call could register something, and so could any other statement.
    """
    if isinstance(statement, _Definition):
        decorators = (getattr(each, "func", each) for each in statement.decorator_list)
        may_register = any(_dotted_name(each) not in _PURE_DECORATORS for each in decorators)
        return [statement.name, *[ON_IMPORT] * may_register]
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        names = [target.id for target in targets if isinstance(target, ast.Name)]
        has_call = any(isinstance(node, ast.Call) for node in ast.walk(statement))
        return names + [ON_IMPORT] * (has_call or len(names) < len(targets))
    return [ON_IMPORT]
