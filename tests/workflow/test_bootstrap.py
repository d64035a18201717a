"""`tools/bootstrap.py`, which sets up `.venv`."""

import ast
import importlib.util
import os
import shutil
import sys

import pytest
from commands import ROOT, run


@pytest.fixture
def bootstrap():
    spec = importlib.util.spec_from_file_location("bootstrap", ROOT / "tools/bootstrap.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_the_script_is_valid_python_3_6():
    assert ast.parse((ROOT / "tools/bootstrap.py").read_text(), feature_version=(3, 6)).body


@pytest.mark.parametrize(
    ("version", "on_path", "chosen"),
    [
        ((3, 6), "python3.11", "/python3.11"),
        ((3, 14), "python3.13 cc", "/python3.13"),
        ((3, 14), "cc", sys.executable),
        ((3, 14), "", "C compiler"),
        ((3, 10), "cc", "needs Python 3.11"),
    ],
)
def test_an_unsupported_python_looks_for_a_supported_one(
    bootstrap, monkeypatch, tmp_path, version, on_path, chosen
):
    for name in [*on_path.split(), "python3.12"]:
        (tmp_path / name).write_text(f"#!/bin/sh\nexit {int(name == 'python3.12')}")  # 3.12 fails
        (tmp_path / name).chmod(0o755)
    with monkeypatch.context() as patch:
        patch.setenv("PATH", str(tmp_path))
        patch.setattr(sys, "version_info", version)
        try:
            outcome = bootstrap.find_interpreter()
        except SystemExit as refusal:
            outcome = str(refusal)
    assert chosen in outcome


@pytest.mark.parametrize(
    ("system", "machine", "version", "refused"),
    [
        ("Darwin", "x86_64", "14.1", "an Intel Mac, or an Intel build of Python"),
        ("Darwin", "arm64", "11.7", "macOS 11.7"),
        ("Darwin", "arm64", "12.0", ""),
        ("Linux", "x86_64", "glibc 2.17", "Linux with glibc 2.17"),
        ("Linux", "aarch64", "glibc 2.28", ""),
        ("Linux", "x86_64", None, "Linux without glibc"),
        ("Linux", "ppc64le", "glibc 2.36", "Linux on ppc64le"),
    ],
)
def test_a_platform_without_wheels_is_named(
    bootstrap, monkeypatch, system, machine, version, refused
):
    monkeypatch.setattr("platform.system", lambda: system)
    monkeypatch.setattr("platform.machine", lambda: machine)
    monkeypatch.setattr("platform.mac_ver", lambda: (version,))
    monkeypatch.setattr("os.confstr", lambda name: version)
    assert bootstrap.unsupported_platform() == refused


def test_an_interrupted_set_up_is_rebuilt_and_a_finished_one_is_kept(tmp_path):
    """A fake uv kills the set-up the first time that it is asked to install."""
    for name in ("tools", "bin", "src"):
        (tmp_path / name).mkdir()
    for name in ("tools/bootstrap.py", "requirements.lock", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / "bin/uv").write_text(
        f"""#!/bin/sh
        echo "$1" >> calls
        if [ "$1" = venv ]; then mkdir -p .venv/bin; ln -s '{sys.executable}' .venv/bin/python
        elif [ ! -e killed ]; then touch killed .venv/half-installed; kill -9 $PPID; fi
        """
    )
    (tmp_path / "bin/uv").chmod(0o755)
    options = {
        "cwd": tmp_path,
        "command": [sys.executable],
        "PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}",
    }
    assert run("tools/bootstrap.py", check=False, **options).returncode == -9
    run("tools/bootstrap.py", **options)
    run("tools/bootstrap.py", **options)
    assert not (tmp_path / ".venv/half-installed").exists()
    assert (tmp_path / "calls").read_text().split() == ["venv", "pip", "venv", "pip", "pip"]
