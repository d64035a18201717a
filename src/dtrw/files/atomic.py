"""Atomic file writes: a file is written under a temporary name, and then renamed.

Every output of the package is written this way, so a crash or a full disk never leaves a
half-written file under its final name.
"""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL_SUFFIX = ".partial"
"""The suffix of the temporary files. The workflow's launcher deletes any that a crash has left."""
_MAX_SYMLINKS = 40


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces ``path`` if the block succeeds.

    Missing parent folders are created. A device or a pipe, such as ``/dev/null`` or
    ``/dev/stdout``, is written to and not replaced.

    Raises:
        OSError: If the file cannot be written. The error names ``path``, which is left as it was.
    """
    target = Path(path)
    if (descriptor := _file_descriptor(target)) is not None:
        # Reopening /dev/stdout would truncate a file that the shell is appending to.
        with tempfile.NamedTemporaryFile() as buffer:
            yield Path(buffer.name)
            with os.fdopen(descriptor, "wb", closefd=False) as stream:
                shutil.copyfileobj(buffer, stream)
        return
    if target.is_char_device() or target.is_fifo():
        yield target
        return
    target = target.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.name}.{os.getpid()}{PARTIAL_SUFFIX}")
    try:
        yield temporary
        with temporary.open("rb") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write ``text`` to a file atomically, as UTF-8."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def _file_descriptor(path: Path) -> int | None:
    """Return the open file descriptor that a path such as ``/dev/stdout`` leads to, or None."""
    pattern = rf"(?:/dev|/proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d+)"
    for _ in range(_MAX_SYMLINKS):
        path = path.parent.resolve() / path.name
        if match := re.fullmatch(pattern, str(path)):
            return int(match[1])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None
