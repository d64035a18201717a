"""The repository's own files agree with each other."""

import inspect
import json
import re
import sys
import tomllib
from typing import Any, get_args

import pytest
import yaml
from commands import ROOT, run
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import dtrw
from dtrw.observables.table import OBSERVABLES
from dtrw.problem import ARGUMENTS
from dtrw.solvers import method_names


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


def test_the_manual_names_every_argument_method_and_observable():
    library, experiments = ((ROOT / f"docs/{n}.md").read_text() for n in ("library", "experiments"))
    assert [name for name in [*ARGUMENTS, *method_names()] if f"`{name}`" not in library] == []
    assert [name for name in OBSERVABLES if f"`{name}`" not in experiments] == []


@pytest.mark.parametrize("name", [name for name in dtrw.__all__ if not name.endswith("Warning")])
def test_public_signatures_say_what_may_be_passed(name):
    thing = getattr(dtrw, name)
    methods = [m for n, m in vars(thing).items() if inspect.isfunction(m) and n[0] != "_"]
    for each in [thing, *methods]:
        signature = inspect.signature(each)
        types = [
            signature.return_annotation,
            *(p.annotation for p in signature.parameters.values()),
        ]
        assert not any(kind is Any or Any in get_args(kind) for kind in types), each


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda path: path.name
)
def test_the_docs_link_to_real_files_and_their_python_runs(page, tmp_path):
    text = page.read_text()
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    if blocks := re.findall(r"```python\n(.*?)```", text, flags=re.DOTALL):
        run("-c", "\n".join(blocks), command=[sys.executable], cwd=tmp_path)
