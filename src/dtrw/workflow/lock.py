"""The exclusive lock on an output folder, which allows one run at a time in it.

It has two parts. The first is ``flock`` on a file, which the system releases as soon as its holder
dies. But on Lustre and NFS, ``flock`` may be missing or may hold within one node only. So each run
also takes a lease: a file named after its process and host, which it touches as a heartbeat. On the
same host, a lease is valid while its process lives. From another host, it is valid until it expires
for lack of a heartbeat.
"""

import atexit
import fcntl
import os
import socket
import threading
import time
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import IO

import psutil

_HEARTBEAT_SECONDS = 10
_LEASE_SECONDS = 120
"""How long a lease outlasts its last heartbeat. NFS may show a file's time up to a minute late."""


@cache
def acquire(folder: Path) -> IO[str]:
    """Lock an output folder until this process exits. A second call does nothing.

    Args:
        folder: The absolute path of the output folder.

    Returns:
        The open lock file. The cache keeps it open, so the caller need not.

    Raises:
        ValueError: If another run holds the lock.
    """
    path = folder / "results" / ".lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as on_failure:
        file = on_failure.enter_context(path.open("a+"))
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _folder_in_use(folder, f"process {path.read_text()}") from None
        except OSError:  # on a file system without locks, the leases decide
            pass
        _take_lease(folder)
        on_failure.pop_all()
    file.truncate(0)
    file.write(str(os.getpid()))
    file.flush()
    return file


def _take_lease(folder: Path) -> None:
    """Take a lease on the folder and delete expired ones, or raise if another is still valid.

    The lease is written before the others are read, so that two runs that start together cannot
    both miss each other.
    """
    lease = folder / ".snakemake" / "runs" / f"{os.getpid()}@{socket.gethostname()}"
    lease.parent.mkdir(parents=True, exist_ok=True)
    lease.write_text(str(psutil.Process().create_time()))  # to detect a reused process id
    now = lease.stat().st_mtime  # by the file server's clock, like the other leases
    for other in set(lease.parent.glob("*@*")) - {lease}:
        with suppress(FileNotFoundError):
            if holder := _holder_if_valid(other, now):
                lease.unlink()
                raise _folder_in_use(folder, holder)
            other.unlink()
    atexit.register(lease.unlink, missing_ok=True)
    threading.Thread(target=_heartbeat, args=(lease,), daemon=True).start()


def _holder_if_valid(lease: Path, now: float) -> str | None:
    """Describe the process that holds a lease, or return None if the lease has expired."""
    pid, _, host = lease.name.partition("@")
    if host != socket.gethostname():
        remaining = _LEASE_SECONDS - (now - lease.stat().st_mtime)
        expiry = f"if that process was killed, its lock expires in {remaining:.0f} s"
        return f"process {pid} on {host}; {expiry}" if remaining > 0 else None
    with suppress(psutil.NoSuchProcess, ValueError):
        process = psutil.Process(int(pid))
        is_same_process = abs(process.create_time() - float(lease.read_text())) < _HEARTBEAT_SECONDS
        if is_same_process and process.status() != psutil.STATUS_ZOMBIE:
            return f"process {pid}"
    return None


def _heartbeat(lease: Path) -> None:
    while True:
        time.sleep(_HEARTBEAT_SECONDS)
        with suppress(OSError):
            os.utime(lease)


def _folder_in_use(folder: Path, holder: str) -> ValueError:
    return ValueError(
        f"another run is already working in {folder} ({holder}); "
        "wait for it, or choose another folder with --out"
    )
