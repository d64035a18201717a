"""The software versions and the machine behind a result, as stored in its record."""

import json
import os
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import dtrw
from dtrw.files.bundled import ROOT


@cache
def software() -> dict[str, Any]:
    """Return the ``versions`` of Python and the numerical packages, and dtrw's git ``commit``."""
    versions = {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    versions |= {"python": platform.python_version(), "dtrw": dtrw.__version__}
    return {"versions": versions, "commit": _commit()}


def machine() -> dict[str, Any]:
    """Return the ``processor``, the number of ``cores`` and the ``system`` of this machine.

    The host name is left out, so that timings from identical nodes of a cluster can be combined.
    """
    system = f"{platform.system()} {platform.machine()}"
    return {"processor": _processor(), "cores": os.cpu_count(), "system": system}


def describe(machine: dict[str, Any]) -> str:
    """Return a one-line description of a result of ``machine()``."""
    return "{processor}, {cores} cores, {system}".format(**machine)


def _processor() -> str:
    """Return the processor's name, with its family and model, which a virtual name may omit."""
    fields = {}
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            key, _, value = line.partition(":")
            fields[key.strip()] = value.strip()
    name = fields.get("model name") or platform.processor()
    if "cpu family" not in fields:
        return name
    return f"{name} (family {fields['cpu family']}, model {fields['model']})"


def _commit() -> str | None:
    """Return the commit of the checkout, or the one that pip installed, or None if unknown."""
    with suppress(OSError, subprocess.CalledProcessError, KeyError, metadata.PackageNotFoundError):
        if (ROOT / ".git").exists():
            command = ["git", "-C", str(ROOT), "rev-parse", "HEAD"]
            return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()
        origin = metadata.distribution("dtrw").read_text("direct_url.json")
        return json.loads(origin or "{}")["vcs_info"]["commit_id"]
    return None
