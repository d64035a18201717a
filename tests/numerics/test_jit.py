"""The disk cache of compiled kernels."""

import inspect
import shutil
import sys

import numba
import pytest
from commands import ROOT, run
from numba.core.caching import NullCache

from dtrw.numerics import bits, jit

CALLER = """
from dtrw.numerics.callee import inner
from dtrw.numerics.jit import kernel

@kernel
def outer():
    return inner()
"""
CALLEE = """
from dtrw.numerics.constants import FACTOR
from dtrw.numerics.jit import kernel

@kernel
def inner():
    return {} * FACTOR
"""
CALL = """
from dtrw.numerics.caller import outer
print(outer(), sum(outer.stats.cache_hits.values()))
"""


@pytest.fixture
def package(tmp_path):
    """Make a small copy of the package, in which one kernel calls another in a second file."""
    ignored = shutil.ignore_patterns("*.nb?")
    shutil.copytree(ROOT / "src/dtrw/numerics", tmp_path / "dtrw/numerics", ignore=ignored)
    (tmp_path / "dtrw/__init__.py").touch()
    (tmp_path / "dtrw/numerics/caller.py").write_text(CALLER)
    (tmp_path / "dtrw/numerics/callee.py").write_text(CALLEE.format(1))
    (tmp_path / "dtrw/numerics/constants.py").write_text("FACTOR = 1")
    return tmp_path


def value_and_cache_hits(package, first=""):
    command = [sys.executable, "-c", first + CALL]
    return run(command=command, cwd=package, NUMBA_CACHE_DIR=package / "cache").stdout.split()


def test_an_edit_reaches_callers_in_other_files_even_if_the_next_write_fails(package):
    pytest.importorskip("resource")
    assert value_and_cache_hits(package) == ["1", "0"]
    (package / "dtrw/numerics/callee.py").write_text(CALLEE.format(22))
    small_files = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2048, 2048))"
    no_bytecode = "; import sys; sys.dont_write_bytecode = True"
    assert value_and_cache_hits(package, small_files + no_bytecode) == ["22", "0"]
    assert [value_and_cache_hits(package) for _ in range(2)] == [["22", "0"], ["22", "1"]]
    assert len(list(package.glob("cache/**/*.*"))) == 2  # one for each kernel, and no stale one


def test_code_that_was_imported_before_an_edit_is_not_cached_as_the_new_code(package):
    edit = "import dtrw.numerics.constants as c; open(c.__file__, 'w').write('FACTOR = 33')"
    assert value_and_cache_hits(package, edit) == ["1", "0"]
    assert value_and_cache_hits(package) == ["33", "0"]


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Provide a function that makes a kernel as a new process would, with a cache of its own."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def double(x):
        return 2 * x

    double.__module__, double.__qualname__ = bits.__name__, "double"
    return lambda: jit.kernel(double)


def hits_after_checking(double):
    assert (double(3), double(0.25)) == (6, 0.5)
    return sum(double.stats.cache_hits.values())


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[:-1],
        lambda own, other: own[:1000] + b"damaged!" + own[1008:],
        lambda own, other: own[:1000] + other[1000:],
        lambda own, other: other,
    ],
    ids=["empty", "truncated", "overwritten", "interleaved", "swapped"],
)
def test_a_damaged_cache_file_is_replaced(fresh_kernel, tmp_path, damage):
    assert hits_after_checking(fresh_kernel()) == 0
    first, second = tmp_path.rglob("*.nbc")
    first.write_bytes(damage(first.read_bytes(), second.read_bytes()))
    assert [hits_after_checking(fresh_kernel()) for _ in range(2)] == [1, 2]


def test_kernels_compile_where_no_cache_can_be_written(fresh_kernel, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "UserProvidedCacheLocator")
    assert [hits_after_checking(fresh_kernel()) for _ in range(2)] == [0, 0]


def test_numba_still_has_the_private_interface_that_the_cache_replaces():
    assert type(numba.njit(lambda: 0)._cache) is NullCache
    methods = inspect.getmembers(NullCache, inspect.isfunction)
    assert {name: list(inspect.signature(each).parameters)[1:] for name, each in methods} == {
        "load_overload": ["sig", "target_context"],
        "save_overload": ["sig", "cres"],
        "enable": [],
        "disable": [],
        "flush": [],
    }
