"""What Snakemake and its jobs expect of the environment."""

import getpass
import os
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

PYTHON = "DTRW_PYTHON"
"""The interpreter for jobs. Were its path in their commands, another path would rerun them all."""
OWNER = "DTRW_OWNER"
"""The process with which jobs end. It is set only when they run on its own machine."""
INLINE_FIGURES = "module://matplotlib_inline.backend_inline"
OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""At Python's 700, loading and drawing set off many collections that find little."""
_THREAD_POOLS = ("OMP", "OPENBLAS", "GOTO", "MKL", "BLIS", "NUMEXPR")
UNWANTED = ("rfc3987_syntax", "black")
"""Optional extras of jsonschema and papermill that no job needs, and that take seconds to load."""
_LONGEST_SOCKET_FOLDER = 60


def prepare(folder: Path) -> None:
    """Name the interpreter, and supply what a container may lack: a user, a home and a cache.

    Those go in the run's ``folder``, where a cluster's nodes can see them too.
    """
    stand_in = folder / ".snakemake" / "home"
    os.environ[PYTHON] = sys.executable
    try:
        getpass.getuser()
    except (KeyError, OSError):
        os.environ["USER"] = f"user{os.getuid()}"
    if os.path.expanduser("~") == "~":  # noqa: PTH111 - pathlib would raise
        os.environ["HOME"] = str(stand_in)
    caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    with suppress(OSError):
        caches.mkdir(parents=True, exist_ok=True)
    if not os.access(caches, os.W_OK):
        os.environ["XDG_CACHE_HOME"] = str(stand_in)


def set_up_libraries() -> None:
    """Call before NumPy loads. One thread also keeps the order of BLAS's sums fixed."""
    os.environ.update({f"{pool}_NUM_THREADS": "1" for pool in _THREAD_POOLS})
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"  # Apple's Accelerate, which threadpoolctl misses
    sys.modules.update(dict.fromkeys(UNWANTED))  # type: ignore[arg-type]


def socket_folder() -> tempfile.TemporaryDirectory[str]:
    """A private folder whose path is short enough for a socket."""
    is_short = len(os.fsencode(tempfile.gettempdir())) < _LONGEST_SOCKET_FOLDER
    return tempfile.TemporaryDirectory(dir=None if is_short else "/tmp")


def end_with(owner: int) -> None:
    """Stop if that process is killed, rather than linger and compete with the next run."""

    def watch() -> None:
        with suppress(ProcessLookupError):
            while True:
                os.kill(owner, 0)
                time.sleep(0.2)
        with suppress(OSError):
            os.write(2, b"ended, because the run that started this job is gone\n")
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
