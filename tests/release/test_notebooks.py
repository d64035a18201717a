"""The notebooks that users copied out of a release still draw that release's results."""

import json
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from release.releases import FIRST, in_each_release
from release.tables import assert_same_rows, read_rows

import dtrw

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def own_style():
    plt.switch_backend("agg")
    with plt.rc_context():
        yield


def execute(notebook, parameters=()):
    """Run a notebook in this process, with ``parameters`` laid over its own as papermill does."""
    scope = {}
    for cell in json.loads(notebook.read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), scope)
        if "parameters" in cell["metadata"].get("tags", ()):
            scope.update(parameters)
    plt.close("all")


def notebook_of(release, experiment):
    """Give the notebook of a stored experiment, and the parameters that the release gave it."""
    if release != FIRST:
        given = release.read("notebook-parameters.json")[experiment]
        return given["notebook"], given["parameters"]
    runs = []  # the first record has no parameters, so they are rebuilt from its results
    for path in release.files("results/experiments/*/runs/*.npz"):
        job = dtrw.load(path).parameters
        method = "mc" if "seed" in job else "auto"
        runs.append({"file": path, "labels": {"alpha": job["problem"]["alpha"], "method": method}})
    return "experiment.ipynb", {
        "runs": sorted(runs, key=lambda run: tuple(run["labels"].values())),
        "observables": [path.stem for path in release.files("figures/experiments/*/*.csv")],
        "figures": f"figures/experiments/{experiment}",
    }


@pytest.mark.parametrize(
    ("release", "notebook"),
    in_each_release(lambda release: release.files("notebooks/fig*")),
    ids=str,
)
def test_a_copied_notebook_draws_a_figure_of_the_paper(release, notebook, folder, monkeypatch):
    shutil.rmtree("figures")
    monkeypatch.chdir("notebooks")
    execute(folder / notebook)
    table = Path("figures", f"{notebook.stem}.csv")
    assert {path.suffix for path in folder.glob(f"figures/{table.stem}.*")} == {
        ".csv",
        ".pdf",
        ".png",
    }
    if (release.folder / table).exists():
        assert_same_rows(read_rows(folder / table), read_rows(release.folder / table))


@pytest.mark.parametrize(
    ("release", "notebook"),
    in_each_release(lambda release: release.files("notebooks/evidence*")),
    ids=str,
)
def test_a_copied_notebook_draws_the_evidence(notebook, folder, monkeypatch):
    monkeypatch.chdir("notebooks")
    execute(folder / notebook)
    assert len(list(folder.glob("results/evidence/*.png"))) == 7


@pytest.mark.parametrize(
    ("release", "experiment"),
    [
        pytest.param(release, name, marks=[pytest.mark.slow] * (name == "everything"))
        for release, name in in_each_release(lambda release: release.experiments())
    ],
    ids=str,
)
def test_a_copied_notebook_draws_a_stored_experiment_or_fit(release, experiment, folder):
    shutil.rmtree("figures")
    notebook, parameters = notebook_of(release, experiment)
    execute(folder / "notebooks" / notebook, parameters)
    tables = release.files(f"figures/experiments/{experiment}/*.csv")
    drawn = [table for table in tables if table.stem != "estimates"]  # a job writes that one
    assert drawn
    for table in drawn:
        assert table.with_suffix(".png").exists()
        assert_same_rows(read_rows(table), read_rows(release.folder / table))
