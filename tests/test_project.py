"""The repository's own files agree with each other."""

import ast
import json
import re
import sys
import tomllib

import pytest
import yaml
from commands import ROOT, run
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import dtrw
from dtrw import jit


def test_pyproject_the_lock_and_the_conda_file_are_in_step():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lock = (ROOT / "requirements.lock").read_text()
    pins = [Requirement(line) for line in lock.splitlines()]
    extras = project["optional-dependencies"]
    for wanted in map(Requirement, project["dependencies"] + extras["dev"] + extras["peers"]):
        locked = [pin for pin in pins if pin.name == canonicalize_name(wanted.name)]
        assert locked, f"{wanted} is not in the lock"
        assert all(next(iter(pin.specifier)).version in wanted.specifier for pin in locked)
    assert "://" not in lock
    python, pip, installs = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.startswith("python" + project["requires-python"])
    assert (pip, installs) == ("pip", {"pip": ["-r requirements.lock", "-e ."]})
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == dtrw.__version__


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_notebooks_have_parameters_and_no_outputs(path):
    cells = json.loads(path.read_text())["cells"]
    assert sum("parameters" in cell["metadata"].get("tags", ()) for cell in cells) == 1
    assert not any(cell.get("outputs") for cell in cells)


def test_kernels_import_nothing_that_their_cache_would_miss():
    files = [path for path in (ROOT / "src").rglob("*.py") if "\n@kernel" in path.read_text()]
    assert files
    for path in files:
        imports = [
            n.module for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.ImportFrom)
        ]
        assert {name for name in imports if name.startswith("dtrw")} <= {"dtrw.arrays", "dtrw.jit"}


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])
    assert jit.kernel(lambda x: x + 1)(2) == 3


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda path: path.name
)
def test_the_docs_link_to_real_files_and_their_python_runs(page, tmp_path):
    text = page.read_text()
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    if blocks := re.findall(r"```python\n(.*?)```", text, flags=re.DOTALL):
        run("-c", "\n".join(blocks), command=[sys.executable], cwd=tmp_path)
