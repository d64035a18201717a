"""The subcommands and flags of each release still work."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from release import deterministic
from release.releases import RELEASES, in_each_release
from release.surface import flags, printed_by
from release.tables import assert_same_rows, read_rows

from dtrw import Problem, solve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WITH_COMMANDS = [release for release in RELEASES if release.read("command-line.json")]


@pytest.mark.parametrize(
    ("release", "command"),
    in_each_release(lambda release: release.read("command-line.json").get("flags", ())),
    ids=str,
)
def test_a_command_keeps_every_flag(release, command):
    found = flags(command)
    for flag, values in release.read("command-line.json")["flags"][command].items():
        assert found.get(flag) in ([values, "several"] if values == "one" else [values]), flag


@pytest.mark.parametrize(
    ("release", "table"), in_each_release(lambda release: release.files("commands/*")), ids=str
)
def test_solve_writes_the_same_table(release, table, tmp_path):
    printed_by(*shlex.split(deterministic.COMMANDS[table.stem]), "-o", str(tmp_path / "u.csv"))
    found, recorded = read_rows(tmp_path / "u.csv"), read_rows(release.folder / table)
    assert_same_rows(found, recorded, tolerance=1e-11)


def test_the_first_flags_of_solve_mean_what_the_arguments_mean(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed_by(
        *shlex.split(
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


@pytest.mark.parametrize("release", WITH_COMMANDS, ids=str)
def test_fit_gives_the_recorded_estimates(release, folder):
    """A fit refines its grid until no estimate moves by a tenth of its standard error."""
    lines = Path("examples/release.csv").read_text().splitlines()
    Path("a.csv").write_text("\n".join(line for line in lines if not line.startswith("B,")))
    printed_by(
        *shlex.split(
            "fit a.csv --vary alpha diffusivity --observable released --columns 't=time (h)' "
            "--alpha 0.8 --diffusivity 1 --boundary absorbing --concentration 0.5 "
            "--max-seconds 3600 --max-memory 4 -o a.json"
        )
    )
    found = json.loads(Path("a.json").read_text())
    for row in read_rows(release.folder / "figures/experiments/fitted/estimates.csv"):
        if row["sample"] == "A":
            expected = pytest.approx(float(row["value"]), abs=float(row["stderr"]) / 10)
            assert found["values"][row["name"]] == expected


@pytest.mark.parametrize("release", WITH_COMMANDS, ids=str)
def test_copy_offers_the_same_names_and_files(release, tmp_path):
    for name in release.read("command-line.json")["copy"]:
        printed_by("copy", name, "--out", str(tmp_path))
    names = [path.name for path in release.files("examples/*")] + release.files("notebooks/*")
    assert [name for name in names if not (tmp_path / name).exists()] == []
