"""Digests of the library's own code, for caches that cannot see imports: Numba's, Snakemake's."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
_FROM_IMPORT = re.compile(r"\bfrom (dtrw[\w.]*) import (\([^)]*\)|[\w, ]+)")
_PLAIN_IMPORT = re.compile(r"\bimport (dtrw\.[\w.]+)")


@cache
def code_digest(module: str, files: tuple[Path, ...] = ()) -> str:
    """A digest of ``module``, of the other ``files``, and of all the library that they import."""
    reached, waiting = set(), [*filter(None, [_file(module)]), *files]
    while waiting:
        path = waiting.pop()
        if path not in reached:
            reached.add(path)
            waiting += _imports(path)
    digests = sorted(hashlib.sha256(_content(path)).digest() for path in reached)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


@cache
def _content(path: Path) -> bytes:
    return path.read_bytes()


@cache
def _imports(path: Path) -> list[Path]:
    """The library's files that a module or notebook imports, inside functions too."""
    text = _content(path).decode(errors="replace")
    imported = [_file(module) for module in _PLAIN_IMPORT.findall(text)]
    for package, names in _FROM_IMPORT.findall(text):
        for name in re.findall(r"\w+", names):
            imported.append(_file(f"{package}.{name}") or _file(package))
    return list(filter(None, imported))


@cache
def _file(module: str) -> Path | None:
    path = PACKAGE.joinpath(*module.split(".")[1:])
    candidates = (path / "__init__.py", path.with_suffix(".py"))
    return next((file for file in candidates if file.is_file()), None)
