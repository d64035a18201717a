"""A digest changes with the code that can be reached, and with nothing else."""

import json
import sys

import pytest

from dtrw.numerics import outlines, sources

LIBRARY = {
    "__init__.py": "",
    "job.py": '''
"""The module."""
from dtrw import table, tools
from dtrw.parts import Part
from dtrw.unused import other

def work():
    """The function."""
    from dtrw.late import LATE
    return Part().size() + tools.used() + LATE + table.TABLE["a"]()  # a sum

def idle():
    return other()
''',
    "parts/__init__.py": "from .part import Part\nfrom dtrw.unused import other",
    "parts/part.py": "import dtrw.inner as i\nclass Part:\n    def size(self): return i.SIZE",
    "tools.py": "from dtrw import plugin, unused\ndef used(): ...\ndef spare(): unused.other()\n"
    "@used.register\ndef _(): plugin.act()",
    "table.py": "from dtrw import entry\nTABLE = {'a': tracked(entry.call)}",
    **dict.fromkeys(["inner.py", "late.py", "unused.py", "plugin.py", "entry.py"], ""),
}
REACHED = set(LIBRARY) - {"__init__.py", "unused.py", "entry.py"}


def write(folder, files):
    """Write files, and forget what has been read, as a new process would."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    for function in vars(sources).values():
        getattr(function, "cache_clear", int)()


@pytest.fixture
def library(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "PACKAGE", tmp_path / "dtrw")
    write(tmp_path / "dtrw", LIBRARY)
    yield tmp_path / "dtrw"
    write(tmp_path, {})


def names(paths, folder):
    return {str(path.relative_to(folder)) for path in paths if path.is_relative_to(folder)}


def notebook(code):
    return json.dumps({"cells": [{"cell_type": "code", "source": code.splitlines(True)}]})


def test_a_function_depends_on_what_it_can_reach(library):
    assert names(sources.source_files("dtrw.job:work"), library) == REACHED


def test_a_module_depends_on_all_that_it_imports(library):
    assert names(sources.source_files("dtrw.job"), library) == REACHED | {"unused.py", "entry.py"}


@pytest.mark.parametrize("code", ["dtrw.job:work", "dtrw.job"])
@pytest.mark.parametrize(
    ("old", "new", "changes"),
    [
        ("The module.", "A module.", False),
        ('    """The function."""\n', "", False),
        ("# a sum", "\n\n", False),
        ('["a"]', "[\n'a']", False),
        ('"a"', '"b"', True),
        ("+ LATE", "- LATE", True),
        ("size()", "size(1)", True),
        ("def idle", "def (", True),
    ],
)
def test_only_an_edit_to_the_code_changes_the_digest(library, code, old, new, changes):
    before = sources.code_digest(code)
    assert old in LIBRARY["job.py"]
    write(library, {"job.py": LIBRARY["job.py"].replace(old, new)})
    assert (sources.code_digest(code) != before) == changes


def test_outlines_are_cached_on_disk_and_a_damaged_one_is_replaced(library, monkeypatch):
    monkeypatch.setattr(sys, "pycache_prefix", None)
    before = sources.code_digest("dtrw.job")
    next(library.rglob("job.*.outline")).write_bytes(b"damaged" * 9)
    write(library, {})
    assert sources.code_digest("dtrw.job") == before
    monkeypatch.delattr(outlines, "parse_outline")
    write(library, {})
    assert sources.code_digest("dtrw.job") == before


def test_an_edit_after_the_library_was_read_is_not_credited_to_this_process(library):
    before = sources.code_digest("dtrw.job")
    write(library, {})
    sources.read_library()
    (library / "late.py").write_text("LATE = 2")
    assert sources.code_digest("dtrw.job") == before


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("import numpy, helper as h", "helper.py deeper.py"),
        (
            "%matplotlib inline\nif x:\n    from helper import (\n  a,  # b)\n  c)",
            "helper.py deeper.py",
        ),
        ("%time import kit.plots", "kit/__init__.py kit/plots.py deeper.py"),
        ("from loose.tool import *  # import helper", "loose/tool.py"),
        ("importlib.import_module(name)", "*"),
    ],
)
def test_a_notebook_depends_on_what_it_imports_from_its_folder(library, tmp_path, code, expected):
    files = {
        "helper.py": "def draw():\n    import deeper",
        "deeper.py": "from dtrw.table import TABLE",
        "kit/__init__.py": "from . import plots",
        "kit/plots.py": "import deeper",
        "loose/tool.py": "",
        "unrelated.py": "",
    }
    write(folder := tmp_path / "my [own] {2}", files | {"n.ipynb": notebook(code)})
    found = sources.source_files("dtrw.late:LATE", [folder / "n.ipynb"])
    assert names(found, folder) == {"n.ipynb", *(files if expected == "*" else expected.split())}
    assert (library / "entry.py" in found) == (folder / "deeper.py" in found)  # even if tracked
