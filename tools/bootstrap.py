"""Create or update ``.venv`` from ``requirements.lock``, and install the checkout into it.

``./reproduce``, ``./run-tests`` and CI run this first. It does nothing if ``.venv`` is up to date.
It needs only the standard library, and uses uv if that is installed. It keeps to the syntax of
Python 3.6, so that an old ``python3`` can run it and find a newer interpreter.
"""

import fcntl
import hashlib
import os
import platform
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
UNFINISHED = "unfinished"
"""What ``.venv.state`` holds during a set-up. Afterwards it holds a digest of the inputs."""

SUPPORTED_PYTHONS = ((3, 11), (3, 12), (3, 13))
"""The versions for which every locked package has a wheel, so that no compiler is needed."""
MIN_GLIBC, MIN_MACOS = (2, 28), (12,)


def parse_version(version: str) -> tuple:
    """Convert a version such as "2.28" to a tuple of integers, for comparison."""
    return tuple(int(part) for part in version.split(".") if part.isdigit())


def unsupported_platform() -> str:
    """Return the name of this platform if it lacks the needed wheels, or else an empty string."""
    system, machine = platform.system(), platform.machine()
    if system == "Darwin":
        if machine != "arm64":
            return "an Intel Mac, or an Intel build of Python"
        release = platform.mac_ver()[0]
        return f"macOS {release}" if parse_version(release) < MIN_MACOS else ""
    if system != "Linux" or machine not in ("x86_64", "aarch64"):
        return f"{system} on {machine}"
    try:
        glibc = os.confstr("CS_GNU_LIBC_VERSION").split()[-1]
    except (ValueError, OSError, AttributeError):
        return "Linux without glibc"
    return f"Linux with glibc {glibc}" if parse_version(glibc) < MIN_GLIBC else ""


def find_interpreter() -> str:
    """Return the Python to create ``.venv`` with, or exit if there is no suitable one.

    The choice is this interpreter if it is supported, then a supported one on the PATH, and then
    this one if it is newer and there is a C compiler.
    """
    if sys.version_info[:2] in SUPPORTED_PYTHONS:
        return sys.executable
    for version in SUPPORTED_PYTHONS:
        path = shutil.which("python{}.{}".format(*version))
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if path and subprocess.call([path, "-c", ""], **quiet) == 0:  # pyenv's shims may not run
            return path
    is_newer = sys.version_info[:2] > SUPPORTED_PYTHONS[-1]
    if is_newer and shutil.which("cc"):
        return sys.executable
    alternative = ", or a C compiler for a newer one" if is_newer else ""
    current = sys.version.split()[0]
    sys.exit(f"dtrw needs Python 3.11, 3.12 or 3.13{alternative}; but python3 is {current}.")


def setup_commands(python: str) -> list:
    """Return the commands that create ``.venv`` if it is missing, and install into it."""
    uv = shutil.which("uv")
    if uv:
        create = [uv, "venv", "--quiet", "--seed", "--python", python, str(VENV)]
        install = [uv, "pip", "install", "--quiet", "--python", str(PYTHON)]
    else:
        create = [python, "-m", "venv", str(VENV)]
        install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--no-compile"]
    steps = [[*install, "--no-deps", *what] for what in (["-r", "requirements.lock"], ["-e", "."])]
    # Byte-compile on every core. Some packages ship files that do not compile, which is harmless.
    for folder in (".venv", "src"):
        script = f"import compileall; compileall.compile_dir({folder!r}, quiet=2, workers=0)"
        steps.append([str(PYTHON), "-W", "ignore", "-c", script])
    return steps if PYTHON.exists() else [create, *steps]


def main() -> None:
    """Bring ``.venv`` up to date. After an interrupted set-up, it is rebuilt from scratch."""
    sources = [(ROOT / name).read_bytes() for name in ("requirements.lock", "pyproject.toml")]
    digest = hashlib.sha256(b"".join([bytes(ROOT), *sources])).hexdigest()

    # The installers inherit this file's lock, so the next set-up waits for any that outlive us.
    with (ROOT / ".venv.state").open("a+") as state:

        def record(text: str) -> None:
            state.truncate(0)
            state.write(text)
            state.flush()

        with suppress(OSError):  # Lustre and NFS may have no locks
            fcntl.flock(state, fcntl.LOCK_EX)
        state.seek(0)
        recorded = state.read()
        if recorded == digest and PYTHON.exists():
            return
        system = unsupported_platform()
        if system:
            sys.exit(
                f"dtrw cannot be set up on {system}: its libraries have no wheels for that. "
                "It needs Linux with glibc 2.28 or newer, or macOS 12 or newer on Apple silicon."
            )
        rebuild = recorded == UNFINISHED or not PYTHON.exists()
        python = find_interpreter() if rebuild else str(PYTHON)
        print("Setting up .venv; this happens once, and takes a minute or two.", file=sys.stderr)
        record(UNFINISHED)
        if rebuild:
            shutil.rmtree(VENV, ignore_errors=True)
        for command in setup_commands(python):
            if subprocess.call(command, cwd=ROOT, pass_fds=[state.fileno()]):
                sys.exit("Set-up failed, for the reason above. The same command will try again.")
        record(digest)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
