"""Files that appear whole or not at all."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL = ".partial"
_MOST_LINKS = 40


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch path that takes the place of ``path`` once the block has ended well."""
    target = Path(path)
    if (descriptor := _descriptor_named(target)) is not None:
        # Opening /dev/stdout anew would empty a file that the shell is appending to.
        with tempfile.NamedTemporaryFile() as scratch_file:
            yield Path(scratch_file.name)
            with os.fdopen(descriptor, "wb", closefd=False) as stream:
                shutil.copyfileobj(scratch_file, stream)
        return
    if target.is_char_device() or target.is_fifo():  # such as /dev/null: not ours to replace
        yield target
        return
    target = target.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.name}.{os.getpid()}{PARTIAL}")
    try:
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def _descriptor_named(path: Path) -> int | None:
    """The number of the open file that a path such as ``/dev/stdout`` leads to."""
    for _ in range(_MOST_LINKS):
        place = path.parent.resolve() / path.name
        if found := re.fullmatch(
            rf"(?:/dev|/proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d+)", str(place)
        ):
            return int(found[1])
        if not place.is_symlink():
            break
        path = place.parent / place.readlink()
    return None


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write ``text`` as UTF-8."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
