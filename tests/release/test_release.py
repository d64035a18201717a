"""All that release 0.1.0 offered still works. The files in `v0.1.0` are its own: never edit."""

import csv
import json
import shlex
import shutil
from itertools import filterfalse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from commands import run
from release import surface

from dtrw import Problem, solve
from dtrw.cli import main
from dtrw.files import results

RELEASE = Path(__file__).with_name("v0.1.0")
RECORD = json.loads((RELEASE / "surface.json").read_text())
SEEDED = RECORD.pop("seeded")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A user's folder, as the release left it."""
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def assert_takes_the_same_calls(now, then):
    positional = [each for each in then if each[1] in POSITIONAL]
    assert now[: len(positional)] == positional
    assert all(each in now for each in then)
    assert all(default is not None for _, _, default in (each for each in now if each not in then))


def assert_same_table(found, expected, unless=lambda row: False):
    with found.open() as new, expected.open() as old:
        tables = csv.DictReader(new), csv.DictReader(old)
        assert set(tables[1].fieldnames) <= set(tables[0].fieldnames)
        for row, old_row in zip(*(filterfalse(unless, each) for each in tables), strict=True):
            for name, cell in old_row.items():
                if row[name] != cell:
                    assert float(row[name]) == pytest.approx(float(cell), rel=1e-9, abs=1e-13)


@pytest.mark.parametrize("path", RECORD)
def test_names_keep_their_place_arguments_and_members(path):
    then, now = RECORD[path], surface.outline(surface.find(path))
    assert_takes_the_same_calls(now["call"] or [], then["call"] or [])
    for name, call in then["members"].items():
        assert_takes_the_same_calls(now["members"][name] or [], call or [])


def test_seeds_give_the_same_numbers():
    found = surface.seeded()
    for name, expected in SEEDED.items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-13, err_msg=name)


@pytest.mark.parametrize("path", sorted(RELEASE.rglob("*.npz")), ids=lambda path: path.stem)
def test_results_open_whole(path):
    found = results.load(path)
    with np.load(path) as plain:
        assert found.record == json.loads(str(plain["record"]))
        np.testing.assert_equal(found.arrays, {k: plain[k] for k in plain if k != "record"})


def test_the_audit_opens(folder, capsys):
    main(["audit", "--check"])
    main(["audit", "series-truncation", "--out", str(folder)])
    assert "0.0008978" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["fig1*", "fig2*", "fig3*", "fig4*", "evidence*"])
def test_copied_notebooks_draw_from_old_results(folder, monkeypatch, name):
    monkeypatch.chdir(folder / "notebooks")
    plt.switch_backend("agg")
    (notebook,) = Path().glob(name)
    scope = {}
    for cell in json.loads(notebook.read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), scope)
            plt.close("all")
    assert len(list(folder.rglob("*.png"))) == (7 if name == "evidence*" else 1)


def test_every_flag_of_solve_works(folder):
    main(
        shlex.split(
            "solve --alpha 1 --t 0.5 1 --diffusivity 0.2 --dx 0.1 --domain -1 1 0 1 --r 0.9 "
            "--p-right 0.55 --sigma 0.8 --boundary absorbing reflecting periodic periodic "
            "--initial 0.1 0.5 --drift 0.1 -0.1 --potential x*y --method mc --paths 100 --seed 1 "
            "--threads 1 --max-seconds 10 --max-memory 1 --output u.csv --plot u.svg"
        )
    )
    problem = Problem(
        *(1, 0.2, 0.1, [(-1, 1), (0, 1)]),
        boundary=[("absorbing", "reflecting"), ("periodic", "periodic")],
        **dict(r=0.9, p_right=0.55, sigma=0.8, initial=(0.1, 0.5), drift=(0.1, -0.1)),  # noqa: C408
        potential="x*y",
    )
    table = np.genfromtxt("u.csv", delimiter=",", names=True)
    assert table.dtype.names == ("t", "x", "y", "density", "stderr")
    expected = [each.density for each in solve(problem, [0.5, 1], "mc", paths=100, seed=1)]
    np.testing.assert_array_equal(table["density"], np.ravel(expected))


@pytest.mark.workflow
@pytest.mark.slow
def test_an_experiment_gives_the_same_tables_with_the_copied_notebook(folder):
    shutil.rmtree("figures")
    run("run", "everything.yaml", cwd=folder)
    tables = [path.relative_to(RELEASE) for path in RELEASE.glob("figures/experiments/*/*.csv")]
    assert len(tables) == 10
    for table in tables:
        # Absorbed paths are drawn in another order now; the manual's upgrade note says so.
        assert_same_table(folder / table, RELEASE / table, lambda row: row["method"] == "mc")


@pytest.mark.workflow
def test_the_settings_targets_and_rule_names_are_accepted(folder):
    made = [path.relative_to(folder) for path in folder.glob("results/**/*.npz")]
    targets = [str(path) for path in made if "experiments" not in path.parts]
    targets += [f"figures/{path.stem}.pdf" for path in folder.glob("notebooks/fig*")]
    targets += ["results/verdicts.md", "results/evidence/cost.png", "results/report.html"]
    targets += ["all", "expected_jumps", "audit", "evidence", "html_report"]
    forced = ["analytic", "fd", "subordination", "mc_shard", "mc", "timing", "claims", "figure"]
    options = ["--config", "paper.yaml", "--notebooks", "notebooks", "--out", "new"]
    planned = run("reproduce", *options, "--", *targets, "-n", "-R", *forced, cwd=folder).stdout
    assert [target for target in targets if target not in planned] == []
