"""One run at a time in a folder.

The system's own lock is dropped the moment its holder dies. But on Lustre and NFS it may not exist,
or may hold within one node only. So each run also leaves a claim: a file named after its machine
and process, which it keeps touching. A claim counts while its process lives or, seen from another
machine, until the touching stops.
"""

import atexit
import fcntl
import os
import socket
import threading
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO

import psutil

_HEARTBEAT_SECONDS = 10
_SILENCE_SECONDS = 120
"""After this a claim lapses. NFS may show a file's time up to a minute late."""


@cache
def hold(folder: Path) -> IO[str]:
    """Take the lock on the absolute ``folder`` until this process ends."""
    path = folder / "results" / ".lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("a+")
    try:
        _lock(file, folder)
        _claim(folder)
    except ValueError:
        file.close()
        raise
    file.truncate(0)
    file.write(str(os.getpid()))
    file.flush()
    return file


def _lock(file: IO[str], folder: Path) -> None:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise _taken(folder, f"process {Path(file.name).read_text()}") from None
    except OSError:  # there are no locks here, so the claims decide
        pass


def _claim(folder: Path) -> None:
    """Claim first and look after, so that of two runs that start together neither is missed."""
    own = folder / ".snakemake" / "runs" / f"{os.getpid()}@{socket.gethostname()}"
    own.parent.mkdir(parents=True, exist_ok=True)
    own.write_text(str(psutil.Process().create_time()))
    now = own.stat().st_mtime  # by the file server's clock, like the other claims
    for other in set(own.parent.glob("*@*")) - {own}:
        with suppress(FileNotFoundError):
            if holder := _live_holder(other, now):
                own.unlink()
                raise _taken(folder, holder)
            other.unlink()
    atexit.register(own.unlink, missing_ok=True)
    threading.Thread(target=_keep_touching, args=(own,), daemon=True).start()


def _live_holder(claim: Path, now: float) -> str | None:
    """Who made the claim, if it still counts."""
    pid, _, host = claim.name.partition("@")
    if host != socket.gethostname():
        left = _SILENCE_SECONDS - (now - claim.stat().st_mtime)
        lapse = f"if that was killed, its claim lapses in {left:.0f} s"
        return f"process {pid} on {host}; {lapse}" if left > 0 else None
    with suppress(psutil.NoSuchProcess, ValueError):
        process = psutil.Process(int(pid))
        is_the_same = abs(process.create_time() - float(claim.read_text())) < _HEARTBEAT_SECONDS
        if is_the_same and process.status() != psutil.STATUS_ZOMBIE:
            return f"process {pid}"
    return None


def _keep_touching(claim: Path) -> None:
    while True:
        time.sleep(_HEARTBEAT_SECONDS)
        with suppress(OSError):
            os.utime(claim)


def _taken(folder: Path, holder: str) -> ValueError:
    return ValueError(
        f"another run is already working in {folder} ({holder}); "
        "wait for it, or choose another folder with --out"
    )
