"""Digests of source code, on which Numba's cache and the workflows' results are keyed.

A digest covers whole files, but not their docstrings, comments or layout. The files are found by
following names from definition to definition, with a class as one definition. So a function depends
on the files that it can reach, and not on everything that its module imports.

A table of alternatives, such as the registry of methods, would make its users reach every entry.
Its entries are therefore wrapped in ``tracked``, and count only for the jobs that call them.
"""

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

from dtrw.numerics.outlines import ON_IMPORT, Outline, cached_outline, parse_outline

PACKAGE = Path(__file__).resolve().parents[1]
"""The folder of the ``dtrw`` package."""
_EVERYTHING = "*"
_IMPORT = re.compile(r"\bfrom +[\w.]+ +import *(?:\([^)]*\)|[\w, *]+)|\bimport +[\w., ]+")
"""Matches an import in a notebook's cell, which IPython's magics may keep from being parsed."""
_DYNAMIC_IMPORT = re.compile(rb"\b(import_module|__import__|runpy)\b|%(run|aimport|load_ext)\b")

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
_calls: set[str] = set()


@cache
def code_digest(code: str, files: tuple[Path, ...] = ()) -> str:
    """Return a digest of the ``source_files`` behind some code, as sixteen hexadecimal digits.

    It does not depend on where the library or the ``files`` are.
    """
    entries = []
    for path in source_files(code, files):
        content = _outline(path).digest if path.suffix == ".py" else _content(path)
        entries.append(hashlib.sha256(path.name.encode(errors="replace") + content).digest())
    return hashlib.sha256(b"".join(sorted(entries))).hexdigest()[:16]


def source_files(code: str, files: Iterable[Path] = ()) -> set[Path]:
    """Return the files on which some of the library's code depends.

    Args:
        code: "module:name" for one definition and all that it can reach, or "module:*" for all of
            a module's definitions. A module's name alone, such as "dtrw.solvers.mc", stands for
            the module and all that it imports, recursively, whether it uses them or not.
        files: Further files to include. A Python file brings what it can reach. So does a notebook,
            which also brings the modules and packages that it imports from its own folder.
    """
    module, _, name = code.partition(":")
    search = _Search(follows_imports=not name)
    search.follow(f"{module}.{name or _EVERYTHING}")
    for path in files:
        search.add(path)
    return search.files


def tracked(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Return a wrapper that notes each call of a top-level function, for ``tracking``.

    A digest does not follow the argument of ``tracked(...)``, except on behalf of a notebook.
    """
    name = f"{function.__module__}:{function.__name__}"

    @wraps(function)
    def wrapper(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        _calls.add(name)
        return function(*arguments, **keywords)

    return wrapper


@contextmanager
def tracking() -> Iterator[set[str]]:
    """Yield the set that collects the ``tracked`` functions that are called, as "module:name"."""
    _calls.clear()
    yield _calls


def read_library() -> None:
    """Read all the library's files, so that later digests describe the code as it is now.

    A process calls this before it imports the code. An edit during a job then makes its result
    stale, where a later reading would credit the result to code that did not compute it.
    """
    for path in PACKAGE.rglob("*.py"):
        with suppress(OSError):
            _content(path)


class _Search:
    """A search through the references between files, which collects the ``files`` that it meets."""

    def __init__(self, *, follows_imports: bool) -> None:
        self.files: set[Path] = set()
        self._follows_imports = follows_imports
        self._notebook_folder: Path | None = None
        self._visited: set[tuple[Path, str]] = set()
        self._pending: list[tuple[Path, str]] = []

    def follow(self, name: str) -> None:
        """Add what an absolute dotted name can reach."""
        self._pending += self._locate(name)
        self._run()

    def add(self, path: Path) -> None:
        """Add a file, and what it can reach if it is a Python file or a notebook."""
        self.files.add(path)
        if path.suffix == ".ipynb":
            self._notebook_folder = path.parent
            self._visited.clear()  # from now on, tracked functions are followed too
        if path.suffix in (".py", ".ipynb"):
            self._pending.append((path, _EVERYTHING))
            self._run()

    def _run(self) -> None:
        while self._pending:
            if (item := self._pending.pop()) not in self._visited:
                self._visited.add(item)
                self._visit(*item)

    def _visit(self, path: Path, reference: str) -> None:
        """Queue whatever a reference within a file leads to."""
        self.files.add(path)
        outline, (name, dot, attributes) = _outline(path), reference.partition(".")
        if name == _EVERYTHING:
            if not self._follows_imports:
                self._pending += [(path, each) for each in outline.references]
            self._pending += self._imported_by_name(path)
            targets = {target for each in outline.imports.values() for target in each}
        else:
            found = outline.references.get(name, set())
            if self._notebook_folder:
                found = found | outline.tracked.get(name, set())
            self._pending += [(path, each) for each in (ON_IMPORT, *found)]
            targets = {target + dot + attributes for target in outline.imports.get(name, ())}
            targets |= outline.imports.get(_EVERYTHING, set())
        for target in targets:
            self._pending += self._locate(target)

    def _locate(self, name: str) -> list[tuple[Path, str]]:
        """Return the files, and the references within them, that an absolute name stands for."""
        top, *parts = name.split(".")
        if top != "dtrw":
            return [(path, _EVERYTHING) for path in self._beside_the_notebook(top)]
        for depth in range(len(parts), -1, -1):
            if path := _source_file(*parts[:depth]):
                within = "" if self._follows_imports else ".".join(parts[depth:])
                return [(path, within or _EVERYTHING)]
        return []

    def _beside_the_notebook(self, pattern: str) -> list[Path]:
        """Return the files of the modules and packages in the notebook's folder that match."""
        if not (self._notebook_folder and pattern):
            return []
        files = self._notebook_folder.glob(f"{pattern}.py")
        packages = (
            path for path in self._notebook_folder.glob(pattern) if path.name.isidentifier()
        )
        within = (file for package in packages for file in package.rglob("*.py"))
        return [path for path in (*files, *within) if path.is_file()]

    def _imported_by_name(self, path: Path) -> list[tuple[Path, str]]:
        """Return every module beside the notebook, if a user's file computes what it imports."""
        is_users = self._notebook_folder and path.is_relative_to(self._notebook_folder)
        if not (is_users and _DYNAMIC_IMPORT.search(_content(path))):
            return []
        return [(file, _EVERYTHING) for file in self._beside_the_notebook("*")]


@cache
def _content(path: Path) -> bytes:
    return path.read_bytes()


@cache
def _outline(path: Path) -> Outline:
    if path.suffix == ".ipynb":
        return _notebook_outline(_content(path))
    if not path.is_relative_to(PACKAGE):
        return parse_outline(_content(path))
    package = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
    return cached_outline(path, _content(path), package)


def _notebook_outline(notebook: bytes) -> Outline:
    """Return an outline of a notebook's imports. A damaged notebook is left to fail in its job."""
    imports: dict[str, set[str]] = {}
    with suppress(ValueError, LookupError, TypeError):
        for cell in json.loads(notebook)["cells"]:
            code = "".join(cell["source"]) if cell["cell_type"] == "code" else ""
            for statement in _IMPORT.findall(re.sub(r"(?<!\S)#.*|\\\n", " ", code)):
                for name, targets in parse_outline(statement.encode()).imports.items():
                    imports.setdefault(name, set()).update(targets)
    return Outline(b"", imports, {}, {})


@cache
def _source_file(*parts: str) -> Path | None:
    """Return the file of the library's module or package with this path, or None."""
    path = PACKAGE.joinpath(*parts)
    candidates = [path / "__init__.py", *[path.with_name(f"{path.name}.py")] * bool(parts)]
    # Where the file system ignores case, the class `Jumps` must not be taken for `jumps.py`.
    is_module_name = not parts or parts[-1] == parts[-1].lower()
    return next((file for file in candidates if is_module_name and file.is_file()), None)
