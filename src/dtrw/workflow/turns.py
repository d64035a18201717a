"""Timings run alone on their machine, whatever Snakemake has been told.

Their rule asks for every core, but options such as ``--jobs`` and ``--set-threads`` undo that. So
the jobs also take turns by themselves: all share a room, which a timing has to itself. The gate
keeps newcomers from slipping past a timing that waits for the room to empty.
"""

import fcntl
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_FOLDER = Path(".snakemake/turns")


@contextmanager
def taking(*, alone: bool) -> Iterator[None]:
    """Wait for a turn among this folder's jobs on this machine, and hold it."""
    _FOLDER.mkdir(parents=True, exist_ok=True)
    host = socket.gethostname()
    with (
        (_FOLDER / f"{host}.gate").open("a+") as gate,
        (_FOLDER / f"{host}.room").open("a+") as room,
    ):
        with suppress(OSError):  # a file system without locks leaves it to the scheduler
            fcntl.flock(gate, fcntl.LOCK_EX)
            fcntl.flock(room, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
            fcntl.flock(gate, fcntl.LOCK_UN)
        yield
