"""Tests of the command `dtrw fit`, and of experiments that have `data`."""

import csv
import json

import numpy as np
import pytest
from commands import rewritten, run, stamps
from synthetic_data import released

from dtrw.cli import main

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
    assert "slab" in err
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
