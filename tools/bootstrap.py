"""Make ``.venv`` match the lock. Needs only the standard library, and uses uv if it is there."""

import fcntl
import hashlib
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
UNFINISHED = "unfinished"


def commands() -> list:
    """What creates the environment, unless it exists, and installs into it."""
    if uv := shutil.which("uv"):
        create = [uv, "venv", "--quiet", "--seed", "--python", sys.executable, VENV]
        install = [uv, "pip", "install", "--quiet", "--python", PYTHON]
    else:
        create = [sys.executable, "-m", "venv", VENV]
        install = [PYTHON, "-m", "pip", "install", "--quiet", "--no-compile"]
    steps = [[*install, "--no-deps", *what] for what in (["-r", "requirements.lock"], ["-e", "."])]
    # Byte-compile on every core. Some packages ship files that do not compile, which is harmless.
    for folder in (".venv", "src"):
        script = f"import compileall; compileall.compile_dir({folder!r}, quiet=2, workers=0)"
        steps.append([PYTHON, "-W", "ignore", "-c", script])
    return steps if PYTHON.exists() else [create, *steps]


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file runs before any check of the version
        sys.exit(f"dtrw needs Python 3.11 or newer, but python3 is {sys.version.split()[0]}")
    sources = [(ROOT / name).read_bytes() for name in ("requirements.lock", "pyproject.toml")]
    wanted = hashlib.sha256(b"".join([bytes(ROOT), *sources])).hexdigest()

    # Installers inherit the lock, so one that outlives a killed set-up is waited for.
    with (ROOT / ".venv.state").open("a+") as state:

        def record(text: str) -> None:
            state.truncate(0)
            state.write(text)
            state.flush()

        fcntl.flock(state, fcntl.LOCK_EX)
        state.seek(0)
        found = state.read()
        if found == wanted and PYTHON.exists():
            return
        print("Setting up .venv; this happens once, and takes a minute or two.", file=sys.stderr)
        record(UNFINISHED)
        if found == UNFINISHED or not PYTHON.exists():
            shutil.rmtree(VENV, ignore_errors=True)
        for command in commands():
            if subprocess.run(command, cwd=ROOT, pass_fds=[state.fileno()]).returncode:
                sys.exit("Set-up failed, for the reason above. The same command will try again.")
        record(wanted)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
