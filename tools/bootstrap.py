"""Make ``.venv`` match the lock. Needs only the standard library, and uses uv if it is there.

It keeps to the syntax of Python 3.6, so that an old ``python3`` can go and find a newer one.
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

WITH_WHEELS = ((3, 11), (3, 12), (3, 13))
"""The Pythons for which the whole lock installs without a compiler."""
OLDEST_GLIBC, OLDEST_MACOS = (2, 28), (12,)


def numbers(version: str) -> tuple:
    """A version such as "2.28", in a form that can be compared."""
    return tuple(int(part) for part in version.split(".") if part.isdigit())


def unsupported() -> str:
    """What this platform is, if the lock has no wheels for it."""
    system, machine = platform.system(), platform.machine()
    if system == "Darwin":
        if machine != "arm64":
            return "an Intel Mac, or an Intel build of Python"
        release = platform.mac_ver()[0]
        return f"macOS {release}" if numbers(release) < OLDEST_MACOS else ""
    if system != "Linux" or machine not in ("x86_64", "aarch64"):
        return f"{system} on {machine}"
    try:
        glibc = os.confstr("CS_GNU_LIBC_VERSION").split()[-1]
    except (ValueError, OSError, AttributeError):
        return "Linux without glibc"
    return f"Linux with glibc {glibc}" if numbers(glibc) < OLDEST_GLIBC else ""


def interpreter() -> str:
    """This Python if it will do; or else one beside it that will."""
    if sys.version_info[:2] in WITH_WHEELS:
        return sys.executable
    for version in WITH_WHEELS:
        path = shutil.which("python{}.{}".format(*version))
        quietly = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if path and subprocess.call([path, "-c", ""], **quietly) == 0:  # pyenv's shims may not run
            return path
    is_newer = sys.version_info[:2] > WITH_WHEELS[-1]
    if is_newer and shutil.which("cc"):
        return sys.executable
    or_else = ", or a C compiler for a newer one" if is_newer else ""
    found = sys.version.split()[0]
    sys.exit(f"dtrw needs Python 3.11, 3.12 or 3.13{or_else}; but python3 is {found}.")


def commands(python: str) -> list:
    """What creates the environment, unless it exists, and installs into it."""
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
    sources = [(ROOT / name).read_bytes() for name in ("requirements.lock", "pyproject.toml")]
    wanted = hashlib.sha256(b"".join([bytes(ROOT), *sources])).hexdigest()

    # Installers inherit the lock, so one that outlives a killed set-up is waited for.
    with (ROOT / ".venv.state").open("a+") as state:

        def record(text: str) -> None:
            state.truncate(0)
            state.write(text)
            state.flush()

        with suppress(OSError):  # Lustre and NFS may have no locks
            fcntl.flock(state, fcntl.LOCK_EX)
        state.seek(0)
        found = state.read()
        if found == wanted and PYTHON.exists():
            return
        if unsupported():
            sys.exit(
                f"dtrw cannot be set up on {unsupported()}: its libraries have no wheels for that. "
                "It needs Linux with glibc 2.28 or newer, or macOS 12 or newer on Apple silicon."
            )
        afresh = found == UNFINISHED or not PYTHON.exists()
        python = interpreter() if afresh else str(PYTHON)
        print("Setting up .venv; this happens once, and takes a minute or two.", file=sys.stderr)
        record(UNFINISHED)
        if afresh:
            shutil.rmtree(VENV, ignore_errors=True)
        for command in commands(python):
            if subprocess.call(command, cwd=ROOT, pass_fds=[state.fileno()]):
                sys.exit("Set-up failed, for the reason above. The same command will try again.")
        record(wanted)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
