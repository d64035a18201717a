"""The disk cache of compiled kernels."""

import shutil
import sys

import pytest
from commands import ROOT, run

from dtrw.numerics import jit

CALLER = """
from dtrw.numerics.callee import inner
from dtrw.numerics.jit import kernel

@kernel
def outer():
    return inner()

print(outer(), sum(outer.stats.cache_hits.values()))
"""
CALLEE = """
from dtrw.numerics.jit import kernel

@kernel
def inner():
    return {}
"""


@pytest.fixture
def package(tmp_path):
    """Make a small copy of the package, in which one kernel calls another in a second file."""
    shutil.copytree(ROOT / "src/dtrw/numerics", tmp_path / "dtrw/numerics")
    (tmp_path / "dtrw/__init__.py").touch()
    (tmp_path / "dtrw/numerics/caller.py").write_text(CALLER)
    (tmp_path / "dtrw/numerics/callee.py").write_text(CALLEE.format(1))
    return tmp_path


def value_and_cache_hits(package):
    command = [sys.executable, "-c", "import dtrw.numerics.caller"]
    return run(command=command, cwd=package, NUMBA_CACHE_DIR=package / "cache").stdout.split()


def test_an_edit_to_a_kernel_reaches_its_callers_in_other_files(package):
    assert [value_and_cache_hits(package) for _ in range(2)] == [["1", "0"], ["1", "1"]]
    (package / "dtrw/numerics/callee.py").write_text(CALLEE.format(22))
    assert value_and_cache_hits(package) == ["22", "0"]


@pytest.mark.parametrize(("suffix", "length"), [("nbi", 0), ("nbc", 100)])
def test_a_truncated_cache_file_is_replaced(package, suffix, length):
    value_and_cache_hits(package)
    for path in package.glob(f"cache/**/*.{suffix}"):
        path.write_bytes(path.read_bytes()[:length])
    assert [value_and_cache_hits(package) for _ in range(2)] == [["1", "0"], ["1", "1"]]


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])
    assert jit.kernel(lambda x: x + 1)(2) == 3
