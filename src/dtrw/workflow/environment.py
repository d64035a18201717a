"""Process set-up that the launcher, the Snakefiles, the fork server and the workers share.

It is imported before NumPy, so it uses only the standard library.
"""

import getpass
import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

PYTHON_VARIABLE = "DTRW_PYTHON"
"""The environment variable with the path of the jobs' interpreter.

If the path were written in the jobs' commands, Snakemake would rerun every job when it changed.
"""
OWNER_VARIABLE = "DTRW_OWNER"
"""The environment variable with the id of the process that a job must not outlive.

That is the launcher, or for a Jupyter kernel its worker. It is empty if jobs run elsewhere.
"""
NO_FORK_SERVER_VARIABLE = "DTRW_NO_FORK_SERVER"
"""The environment variable that turns the fork server off, unless it is empty or 0."""
NOTEBOOK_FOLDER_VARIABLE = "DTRW_NOTEBOOK_FOLDER"
"""The environment variable that tells a Jupyter kernel the folder of its notebook."""
INLINE_BACKEND = "module://matplotlib_inline.backend_inline"
GC_THRESHOLD = 100_000
"""The allocations between garbage collections. Python's 700 slows down importing and drawing."""
_THREADED_LIBRARIES = ("OMP", "OPENBLAS", "GOTO", "MKL", "BLIS", "NUMEXPR")
_BLOCKED_IMPORTS = ("rfc3987_syntax", "black")
"""Optional extras of jsonschema and papermill that no job needs, and that take seconds to load."""
_MAX_SOCKET_FOLDER_BYTES = 60
"""The whole path of a Unix socket is limited to about 100 bytes."""


def prepare(folder: Path) -> None:
    """Set the environment variables that Snakemake and the jobs rely on.

    These are the jobs' interpreter, and fallbacks for what a container may lack: a user name, a
    home directory and a writable cache.

    Args:
        folder: The run's output folder. The fallback home and cache are placed in it, where the
            nodes of a cluster can see them too.
    """
    fallback_home = str(folder / ".snakemake" / "home")
    os.environ[PYTHON_VARIABLE] = sys.executable
    try:
        getpass.getuser()
    except (KeyError, OSError):
        os.environ["USER"] = f"user{os.getuid()}"
    if os.path.expanduser("~") == "~":  # noqa: PTH111 - pathlib would raise
        os.environ["HOME"] = fallback_home
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    with suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True)
    if not os.access(cache, os.W_OK):
        os.environ["XDG_CACHE_HOME"] = fallback_home


def configure_libraries() -> None:
    """Limit the numerical libraries to one thread, and block some slow optional imports.

    Call this before NumPy is imported. A single thread also fixes the order of summation in BLAS,
    which keeps results reproducible to the last bit.
    """
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREADED_LIBRARIES})
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"  # Apple's Accelerate, which threadpoolctl misses
    sys.modules.update(dict.fromkeys(_BLOCKED_IMPORTS))  # type: ignore[arg-type]


def unblock_imports() -> None:
    """Allow the imports that ``configure_libraries`` blocked, which a user's notebook may need."""
    for module in _BLOCKED_IMPORTS:
        if sys.modules.get(module, True) is None:
            del sys.modules[module]


def socket_folder() -> tempfile.TemporaryDirectory[str]:
    """Return a private temporary folder whose path is short enough for a Unix socket."""
    is_short = len(os.fsencode(tempfile.gettempdir())) < _MAX_SOCKET_FOLDER_BYTES
    return tempfile.TemporaryDirectory(dir=None if is_short else "/tmp")
