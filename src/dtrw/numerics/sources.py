"""Digests of the library's own source code.

Neither Numba's cache nor Snakemake notices a change to a module that is only imported. Both are
therefore keyed on ``code_digest``, which follows the imports.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
"""The folder of the ``dtrw`` package."""
_FROM_IMPORT = re.compile(r"\bfrom (dtrw[\w.]*) import (\([^)]*\)|[\w, ]+)")
_PLAIN_IMPORT = re.compile(r"\bimport (dtrw\.[\w.]+)")


@cache
def code_digest(module: str, files: tuple[Path, ...] = ()) -> str:
    """Return a digest of a module and of all the library's modules that it imports, recursively.

    Args:
        module: A dotted name, such as ``"dtrw.solvers.mc"``.
        files: Further files, such as notebooks, to include together with their imports.

    Returns:
        Sixteen hexadecimal digits. They depend on the files' contents and not on their paths.
    """
    visited, pending = set(), [*filter(None, [_source_file(module)]), *files]
    while pending:
        path = pending.pop()
        if path not in visited:
            visited.add(path)
            pending += _imported_files(path)
    digests = sorted(hashlib.sha256(_content(path)).digest() for path in visited)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


@cache
def _content(path: Path) -> bytes:
    return path.read_bytes()


@cache
def _imported_files(path: Path) -> list[Path]:
    """Return the library's files that a module or notebook imports, even inside functions."""
    text = _content(path).decode(errors="replace")
    imported = [_source_file(module) for module in _PLAIN_IMPORT.findall(text)]
    for package, names in _FROM_IMPORT.findall(text):
        for name in re.findall(r"\w+", names):
            imported.append(_source_file(f"{package}.{name}") or _source_file(package))
    return list(filter(None, imported))


@cache
def _source_file(module: str) -> Path | None:
    """Return the file of one of the library's modules or packages, or None if there is none."""
    path = PACKAGE.joinpath(*module.split(".")[1:])
    candidates = (path / "__init__.py", path.with_suffix(".py"))
    return next((file for file in candidates if file.is_file()), None)
