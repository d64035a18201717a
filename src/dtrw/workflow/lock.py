"""One run at a time in a folder. The system drops the lock when its holder dies."""

import fcntl
import os
from functools import cache
from pathlib import Path
from typing import IO


@cache
def hold(folder: Path) -> IO[str]:
    """Take the lock on the absolute ``folder`` until this process ends."""
    path = folder / "results" / ".lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("a+")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        raise ValueError(
            f"another run is already working in {folder} (process {path.read_text()}); "
            "wait for it, or choose another folder with --out"
        ) from None
    file.truncate(0)
    file.write(str(os.getpid()))
    file.flush()
    return file
