"""Tests of the command `dtrw fit`, and of experiments that have `data`."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from commands import rewritten, run, stamps
from synthetic_data import released

from dtrw.cli import main
from dtrw.experiments.groups import plan_groups
from dtrw.experiments.settings import Experiment, load_experiment
from dtrw.files.yamlfile import read_yaml

T = np.geomspace(0.1, 20, 12)


def curve(label, alpha):
    """Return the CSV rows of one noisy release curve."""
    values = released(alpha, 0.05, T) + np.random.default_rng(0).normal(0, 0.002, len(T))
    return "".join(f"{label},{t},{value}\n" for t, value in zip(T, values, strict=True))


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("Run,Hours,Q\n" + curve(1, 0.6))
    return tmp_path / "a.csv"


def test_one_curve_gives_a_summary_tables_and_a_figure(data, tmp_path, capsys):
    words = "fit a.csv --columns t=Hours released=Q -o e.csv -o e.json --plot e.svg"
    main([*words.split(), "--vary", "alpha,", "diffusivity"])
    out, err = capsys.readouterr()
    assert "assumed to be absorbing" in err
    assert "assumed to be uniformly loaded" in err
    assert "initial condition: uniformly loaded" in out
    assert "length^2/time^0." in out
    estimates, (alpha, _) = json.loads((tmp_path / "e.json").read_text()), rows(tmp_path / "e.csv")
    assert estimates["values"] == pytest.approx({"alpha": 0.6, "diffusivity": 0.05}, rel=0.02)
    assert [float(alpha["low"]), float(alpha["high"])] == estimates["intervals"]["alpha"]
    assert "Hours" in (tmp_path / "e.svg").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--observable released", "no column 't'; the columns are 'Run', 'Hours', 'Q'"),
        ("--columns t=Hours released=Q --by Sample", "no column 'Sample'"),
        ("--columns t=Hours released=Q --by Run --vary alpha beta", "unknown name in vary"),
        ("--columns Hours", "as in t=Time"),
        ("--vary diffusivity", "give --alpha"),
        ("-o a.csv", "would overwrite the data"),
        ("--out there", "need --by"),
        ("--shared alpha", "needs --by"),
        ("--columns t=Hours released=Q --by Run --shared decay", "decay"),
        ("--columns t=Hours released=Q radius=Run --by Run --shared alpha", "radius"),
        ("--columns t=Hours released=Q --by Run --bounds drift=0,1", "drift"),
        ("--bounds alpha=0.5", "a low and a high end for alpha"),
        ("--bounds alpha=a,1", "--bounds must be a number, got 'a'"),
        ("--columns t=Hours average=Q", "weight and the observable average"),
    ],
)
def test_bad_options_are_rejected_before_anything_is_written(words, cause, data, refusal):
    assert cause in refusal("fit", "a.csv", "--boundary", "absorbing", *words.split())
    assert [path.name for path in data.parent.iterdir()] == ["a.csv"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("fit: [alpha]", "fit needs data"),
        ("data: a.csv\nfit: {vari: alpha}", "line 3: fit: unknown key 'vari'"),
        ("data: a.csv\nfit: {shared: alpha}", "shared needs by"),
        ("data: a.csv\nfit: {bounds: {alpha: 0.5}}", "line 3: fit.bounds must give a low"),
        ("data: a.csv\nweight: x\nfit: {weight: 2*x}", "a fit has one weight"),
        ("data: a.csv\nsweep: {dx: [0.1, 0.2]}", "takes no sweep"),
        ("data: {t: [1, two], released: [1, 2]}\nobservables: released", "row 1: expected"),
    ],
)
def test_bad_experiments_are_rejected_with_the_cause(text, cause, data, refusal):
    data.with_name("my.yaml").write_text("problem: {alpha: 0.5, boundary: absorbing}\n" + text)
    assert cause in refusal("run", "my.yaml")


@pytest.mark.workflow
@pytest.mark.slow
def test_a_bad_group_does_not_stop_the_others_and_is_refitted_alone(data, tmp_path):
    awkward_label = "=$x{y}$"
    good = data.read_text() + curve(awkward_label, 0.4)
    data.write_text(good + "bad,1,0.2\nbad,2,oops\n")
    words = ["fit", "a.csv", "--columns", "t=Hours", "released=Q", "--by", "Run", "-o", "e.csv"]
    assert "1 of 3 could not be fitted" in run(*words, "--plot", "e.pdf", cwd=tmp_path).stdout
    estimates = {
        row["Run"]: row for row in rows(tmp_path / "e.csv") if row["name"] in ("alpha", "")
    }
    assert float(estimates["1"]["value"]) == pytest.approx(0.6, abs=0.01)
    assert float(estimates[f"'{awkward_label}"]["value"]) == pytest.approx(0.4, abs=0.01)
    assert estimates["bad"]["error"] == "a.csv, line 27: expected a finite number, got 'oops'"
    assert (tmp_path / "e.pdf").read_bytes().startswith(b"%PDF")

    before = stamps(tmp_path, "*.npz")
    data.write_text(good + curve("bad", 0.8))
    assert "could not" not in run(*words, cwd=tmp_path).stdout
    assert len(rewritten(before, stamps(tmp_path, "*.npz"))) == 1
    assert len(rows(tmp_path / "e.csv")) == 6


def estimates_of(words):
    """Run `dtrw fit` in this process, and return its estimates."""
    main(["fit", *words.split(), "-o", "e.json"])
    return json.loads(Path("e.json").read_text())["values"]


@pytest.mark.parametrize(
    ("words", "half_thickness"), [("", 1), ("--boundary absorbing --domain 0 0.5", 0.25)]
)
def test_a_release_in_per_cent_needs_no_options_and_stays_loaded(words, half_thickness, data):
    lines = (f"{t},{100 * value}\n" for t, value in zip(T, released(0.6, 0.05, T), strict=True))
    data.write_text("Time,Cumulative release (%)\n" + "".join(lines))
    found = estimates_of(f"a.csv --alpha 0.6 --vary diffusivity --geometry slab {words}")
    assert found["diffusivity"] == pytest.approx(0.05 * half_thickness**2, rel=0.002)


@pytest.mark.parametrize("bounds", ["alpha=0.7,1", "alpha=0.7: diffusivity=0 inf"])
def test_bounds_hold_an_estimate(bounds, data):
    found = estimates_of(f"a.csv --columns t=Hours released=Q --geometry slab --bounds {bounds}")
    assert found["alpha"] == pytest.approx(0.7)


EXPERIMENT = """
problem: {alpha: 0.5, geometry: sphere, concentration: 1, boundary: absorbing}
data: {run: [a, a, b, b], R: [1, 1, 2, 2], t: [1, 2, 1, 2], c: [4, 3, 5, 4], SE: 1}
weight: (x < 0.5)
fit: {by: run, bounds: {alpha: [0.2, null]}, columns: {radius: R}}
"""


@pytest.mark.parametrize(
    ("old", "new", "jobs"),
    [
        ("sphere", "cylinder", 2),
        ("x < 0.5", "x < 0.6", 2),
        ("[0.2, null]", "[0.2, 0.9]", 2),
        ("radius: R", "radius: R, stderr: none", 2),
        ("{radius: R}", "{}", 2),
        ("by: run", "by: run, shared: alpha", 1),
    ],
)
def test_editing_a_key_of_a_fit_renames_its_results(old, new, jobs, tmp_path):
    def planned(text):
        (tmp_path / "my.yaml").write_text(text)
        experiment = load_experiment(read_yaml(tmp_path / "my.yaml"))
        in_snakefile = Experiment.model_validate(json.loads(json.dumps(experiment.config())))
        assert list(plan_groups(in_snakefile)) == list(plan_groups(experiment))
        return set(plan_groups(experiment))

    before, after = planned(EXPERIMENT), planned(EXPERIMENT.replace(old, new))
    assert (len(after), before & after) == (jobs, set())


@pytest.mark.workflow
@pytest.mark.slow
def test_a_joint_fit_is_one_job_with_the_tables_of_separate_fits(data, tmp_path):
    table = ["Run,L,t,Mt/Minf"]
    for run_label, thickness in (("thin", 1), ("7", 4)):
        values = released(0.6, 0.05 * (2 / thickness) ** 2, T)
        values += np.random.default_rng(thickness).normal(0, 0.002, len(T))
        table += [f"{run_label},{thickness},{t},{v}" for t, v in zip(T, values, strict=True)]
    data.write_text("\n".join(table))
    words = "fit a.csv --by Run --shared alpha --columns thickness=L --geometry slab"
    assert "in 2 curve(s), jointly" in run(*words.split(), cwd=tmp_path).stdout
    assert len(stamps(tmp_path, "*.npz")) == 1

    figures = tmp_path / "figures/experiments/a"
    found = {(r["Run"], r["name"]): float(r["value"]) for r in rows(figures / "estimates.csv")}
    assert list(found) == [(r, n) for r in ("thin", "7") for n in ("alpha", "diffusivity")]
    assert found["thin", "alpha"] == found["7", "alpha"]
    assert list(found.values()) == pytest.approx([0.6, 0.05] * 2, rel=0.02)
    assert [row["Run"] for row in rows(figures / "fit.csv")] == ["thin"] * 12 + ["7"] * 12
    assert "Run thin: geometry: a slab of thickness 1" in (figures / "estimates.txt").read_text()
