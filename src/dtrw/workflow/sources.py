"""Digests of the library code that a job runs. Snakemake cannot see imports for itself."""

import hashlib
import re
from functools import cache
from pathlib import Path

from dtrw.bundled import PACKAGE

_IMPORT = re.compile(r"\bfrom (dtrw[\w.]*) import (\([^)]*\)|[\w, ]+)|\bimport (dtrw\.[\w.]+)")


@cache
def code_digest(module: str, files: tuple[Path, ...] = ()) -> str:
    """A digest of ``module``, of the other ``files``, and of all the library that they import."""
    found, waiting = set(), [*filter(None, [_file(module)]), *files]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _scan(path)[1]
    return hashlib.sha256(b"".join(sorted(_scan(path)[0] for path in found))).hexdigest()[:16]


@cache
def _scan(path: Path) -> tuple[bytes, list[Path]]:
    """A file's digest and the files that it imports."""
    content, imported = path.read_bytes(), []
    for package, names, module in _IMPORT.findall(content.decode(errors="replace")):
        for name in re.findall(r"\w+", names):
            imported.append(_file(f"{package}.{name}") or _file(package))
        imported.append(_file(module) if module else None)
    return hashlib.sha256(content).digest(), list(filter(None, imported))


@cache
def _file(module: str) -> Path | None:
    path = PACKAGE.joinpath(*module.split(".")[1:])
    candidates = (path / "__init__.py", path.with_suffix(".py"))
    return next((file for file in candidates if file.is_file()), None)
