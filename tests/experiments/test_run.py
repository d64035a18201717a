"""`dtrw run`: the bundled examples, caching, and the validation of experiment files."""

import csv
import math

import numpy as np
import pytest
from commands import rewritten, run, stamps
from scipy import stats

from dtrw import Problem, solve
from dtrw.files.bundled import EXAMPLES


def rows(folder, name):
    """Return the rows of an observable's CSV file, after checking that its figure exists."""
    (path,) = folder.glob(f"figures/experiments/*/{name}.csv")
    assert path.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    with path.open() as file:
        return list(csv.DictReader(file))


def column(table, name, **where):
    """Return one column as floats, from the rows that have the values in `where`."""
    return np.array(
        [float(r[name]) for r in table if all(r[k] == str(v) for k, v in where.items())]
    )


# Each of these functions checks the output of one example against theory. `CHECKS` lists them.


def alpha_sweep(out):
    found = column(rows(out, "density"), "density", alpha=0.1)
    np.testing.assert_allclose(found, solve(Problem(0.1), 0.5, "analytic").density, atol=2e-3)


def convergence(out):
    errors = column(rows(out, "error"), "error", alpha=0.5)
    np.testing.assert_allclose(errors[:-1] / errors[1:], 4, rtol=0.05)


def means_agree(out):
    table = rows(out, "mean")
    gap = column(table, "mean", method="mc") - column(table, "mean", method="auto")
    assert len(gap) > 4
    assert np.all(np.abs(gap) <= 4.5 * column(table, "stderr", method="mc") + 1e-12)


def first_passage(out):
    table = rows(out, "survival")
    simulated, exact = (column(table, "survival", method=method) for method in ("mc", "auto"))
    low, high = stats.binom.interval(1 - 1e-5, 10**4, exact)
    assert np.all((low <= np.round(simulated * 10**4)) & (np.round(simulated * 10**4) <= high))
    late = column(table, "survival", method="auto", alpha=0.8)[[-5, -1]]  # a decade apart
    assert late[1] / late[0] == pytest.approx(10**-0.8, rel=0.15)


def box(out):
    assert len(rows(out, "density")) == 2 * 79 * 80


def ergodicity(out):
    table = rows(out, "ergodicity_breaking")
    found, stderr = (
        column(table, name, alpha=0.5)[0] for name in ("ergodicity_breaking", "stderr")
    )
    noise = 2 * 400**-0.5 * math.pi / 2  # sampling noise, from about 400^α frames with a jump
    assert -4 * stderr < found - (math.pi / 2 - 1) < noise + 4 * stderr


def profile(out):
    table = rows(out, "density")
    assert column(table, "x", time=0.0)[
        column(table, "density", time=0.0).argmax()
    ] == pytest.approx(-0.59)
    assert {"particle", "frame", "x"} <= set(rows(out, "trajectories")[0])


def follows_its_theory(observable, tolerance):
    def check(out):
        table = rows(out, observable)
        found, theory = column(table, observable), column(table, "theory")
        scale = theory.max() if observable == "density" else theory
        assert np.all(np.abs(found - theory) < tolerance * scale)
        assert {(row["method"], row["ran"]) for row in table} == {("auto", "contour")}

    return check


def two_layers(out):
    assert np.abs(column(rows(out, "mean"), "mean")).max() < 1e-6
    table = rows(out, "density")
    x, density = (np.reshape(column(table, name), (3, -1)) for name in ("x", "density"))
    early, middle, late = 0.05 * (density * (x > 0)).sum(axis=1)
    assert early > 0.6 > middle > 0.5 > late


def front(out):
    """The front's speed is slightly below its asymptotic value, the minimum of s / q(s)."""
    table = rows(out, "kymograph")
    for alpha in (0.5, 1.0):
        early, late = (
            0.2 * column(table, "density", alpha=alpha, time=t).sum() for t in (60.0, 90.0)
        )
        s = 0.1 * (3 - alpha) / (2 - alpha)
        assert 0.85 < (late - early) / 30 / math.sqrt(s ** (3 - alpha) / (s - 0.1)) < 1


def conversion(out):
    table = rows(out, "amount")
    assert {row["species"] for row in table} == {"a", "b"}
    np.testing.assert_allclose(column(table, "amount"), column(table, "theory"), atol=1e-6)


def pattern(out):
    a, b = (column(rows(out, "kymograph"), "density", species=name, time=90.0) for name in "ab")
    assert np.count_nonzero(np.diff(np.sign(a - 1))) >= 10
    assert np.corrcoef(a, b)[0, 1] < -0.9


def release(folder):
    assert len(rows(folder, "fit")) == 50
    with (folder / "figures/experiments/release/estimates.csv").open() as file:
        found = {(row["sample"], row["name"]): row for row in csv.DictReader(file)}
    true = {("A", "alpha"): 0.6, ("A", "diffusivity"): 0.03}
    for key, value in (true | {("B", "alpha"): 0.85, ("B", "diffusivity"): 0.015}).items():
        assert abs(float(found[key]["value"]) - value) < 3 * float(found[key]["stderr"]) < value / 5


CHECKS = {
    "release": release,
    "front": front,
    "conversion": conversion,
    "pattern": pattern,
    "ingress": follows_its_theory("amount", 5e-3),
    "morphogen": follows_its_theory("density", 1e-3),
    "gathering": follows_its_theory("density", 2e-2),
    "tempering": follows_its_theory("variance", 5e-3),
    "two-layers": two_layers,
    "alpha-sweep": alpha_sweep,
    "convergence": convergence,
    "harmonic-trap": means_agree,
    "first-passage": first_passage,
    "oscillating-force": means_agree,
    "box": box,
    "ergodicity": ergodicity,
    "profile": profile,
}


@pytest.mark.workflow
@pytest.mark.parametrize(
    "example",
    [
        pytest.param(
            name, marks=() if name in ("harmonic-trap", "conversion") else pytest.mark.slow
        )
        for name in sorted(path.stem for path in EXAMPLES.glob("*.yaml"))
    ],
)
def test_each_example_runs_and_agrees_with_theory(example, tmp_path):
    assert "warning" not in run("run", EXAMPLES / f"{example}.yaml", cwd=tmp_path).stdout
    CHECKS[example](tmp_path)


@pytest.mark.workflow
@pytest.mark.slow
def test_only_new_points_are_recomputed_and_the_name_is_never_interpreted(tmp_path):
    name = "../../fig2 $(touch gone) {x} $\\oops$ '"
    text = f"name: {name}\nproblem:\n  alpha: 1\ntimes: 0.5\nsweep:\n  potential: [-x"
    (tmp_path / "my.yaml").write_text(text + "]")
    first = run("run", "my.yaml", cwd=tmp_path)
    assert "warning: nearly every step is a jump" in first.stdout
    before = stamps(tmp_path, "*.npz")
    (tmp_path / "my.yaml").write_text(text + ", x^2]\nobservables: [density, variance]")
    run("run", "my.yaml", cwd=tmp_path)
    assert len(rewritten(before, stamps(tmp_path, "*.npz"))) == 1
    assert [row["potential"] for row in rows(tmp_path, "variance")] == ["'-x", "x^2"]
    assert [path.name for path in (tmp_path / "figures").iterdir()] == ["experiments"]
    assert not list(tmp_path.rglob("gone"))


@pytest.mark.workflow
@pytest.mark.slow
def test_an_experiment_refines_its_exact_methods_to_an_accuracy(tmp_path):
    text = "problem: {alpha: 0.7}\ntimes: 0.5\nmethods: [auto, mc]\nobservables: error\n"
    (tmp_path / "my.yaml").write_text(text + "sweep: {accuracy: [1e-4, 1e-6]}")
    run("run", "my.yaml", cwd=tmp_path)
    table = rows(tmp_path, "error")
    true, estimate = (column(table, name, method="auto") for name in ("error", "density_error"))
    assert np.all((true < estimate) & (estimate < [1.5e-4, 1.5e-6]))
    assert column(table, "spacing", method="mc").tolist() == [0.02, 0.02]


@pytest.mark.workflow
@pytest.mark.slow
def test_an_experiment_reads_its_tables_and_sweeps_its_parameters(tmp_path):
    (tmp_path / "feed.csv").write_text("t,value\n0,0\n2,4\n")
    (tmp_path / "my.yaml").write_text(
        "problem:\n  alpha: 0.3\n  boundary: [{value: feed.csv}, {leak: h}]\n  parameters: {h: 1}\n"
        "times: [1, 2]\nobservables: [outflow, released, amount, density_at]\nplaces: [-1, 0]\n"
        "sweep: {h: [0.5, 3]}\ntolerance: 1e-5"
    )
    run("run", "my.yaml", cwd=tmp_path)
    boundary = {"value": "2*t"}, {"leak": 3}
    expected = solve(Problem(0.3, boundary=boundary), 2, "adaptive")
    last = {"h": 3.0, "time": 2.0, "ran": "adaptive"}
    outflow = column(rows(tmp_path, "outflow"), "outflow", **last)
    assert outflow == pytest.approx([*expected.outflow.values()], rel=1e-4)
    at_places = column(rows(tmp_path, "density_at"), "density", **last)
    assert at_places == pytest.approx([4, expected.at(0)], rel=1e-4)
    amount, released = (column(rows(tmp_path, name), name) for name in ("amount", "released"))
    np.testing.assert_allclose(amount, -released, rtol=1e-9)


@pytest.mark.workflow
@pytest.mark.slow
def test_an_experiment_accepts_a_tabulated_waiting_time_distribution(tmp_path):
    (tmp_path / "waits.csv").write_text("steps,probability\n1,0.5\n3,0.5\n")
    text = "problem: {alpha: 1, waiting: waits.csv, boundary: free}\ntimes: 2\n"
    (tmp_path / "my.yaml").write_text(text + "observables: variance")
    run("run", "my.yaml", cwd=tmp_path)
    assert column(rows(tmp_path, "variance"), "variance") == pytest.approx([0.4], rel=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("problem: {alpah: 0.5}", "line 2: problem: unknown key 'alpah'; did you mean 'alpha'?"),
        ("problem:\n  alpha: 0.5\n  dx:", "line 4: problem.dx must be a number, got nothing"),
        ("problem: {alpha: 0.5}\naccuracy:", "line 3: accuracy must have a value"),
        ("problem: {alpha: 0.5, source: 1}\nobservables: survival", "probability"),
        ("problem: {alpha: 0.5}\nobservables: density_at", "must be given together"),
        ("problem: {alpha: 0.5}\nobservables: density_at\nplaces: 3", "must lie in [-1, 1]"),
        ("problem: {alpha: 0.5}\ntheory: {density: k*x}", "theory.density: in the formula"),
        ("problem: {alpha: 0.5, boundary: {flux: -1}}", "flux must not be negative"),
        ("species: {a: {alpha: 0.5}, b: {dx: 0.02}}", "or for each species"),
        ("species: {a: {alpha: 0.5, sorce: 1}}", "did you mean 'source'"),
        ("species: {a: {alpha: 0.5}, b: {alpha: 1, source: c}}", "species b: source"),
        ("species: {a: {alpha: 0.5}}\nsweep: {alpha: [0.6]}", "use a parameter"),
        ("problem: {alpha: 0.5, decay: u}\nobservables: msd", "paths cannot react"),
        ("problem: {alpha: 0.5}\nobservables: kymograph", "two times or more"),
        ("problem: {alpha: 0.5}\ntheory: {density: }", "theory.density must be a formula"),
        ("problem: {dx: 0.1}", "alpha must be given"),
        ("sweep: {alpha: 0.5}\nobservables: surival", "did you mean 'survival'?"),
        ("sweep: {alpha: 0.5}\nobservables: survival", "need boundary: absorbing"),
        ("sweep: {alpha: [0.5, 0.1]}\nmethods: fd", "with alpha = 0.1: fd, for"),
        ("problem: {alpha: 0.5, drift: 50, dx: 0.02}", "use dx = 0.004 or less"),
        ("problem: {alpha: 0.5, initial: 3}", "must lie in the domain"),
        ("problem: {alpha: 0.5, initial: none.csv}", "none.csv: cannot be read"),
        ("problem: {alpha: 0.5, potential: \"__import__('os')\"}", "unknown function '__import__'"),
        ("problem: {alpha: 0.5, drift: 1}\nobservables: error", "needs an analytic solution"),
        ("problem: {alpha: 0.5}\nmethods: mc\npaths: 1e13", 'use method="contour"'),
        ("problem: {alpha: 0.5}\nobservables: msd\npaths: 1e9", "GiB"),
        ("sweep: {alpha: [0.5, 0.6]}\nlimits: {sweep: 1}", "2 points, past the limit of 1"),
        ("sweep: {alpha: 0.5, seed: [1, 2, 3]}\nmethods: mc\npaths: 4e9", "the whole experiment"),
    ],
)
def test_an_invalid_experiment_is_rejected_before_any_work(tmp_path, refusal, text, message):
    (tmp_path / "my.yaml").write_text(f"times: 0.5\n{text}")
    line = refusal("run", tmp_path / "my.yaml", "--out", tmp_path / "out")
    assert message in line
    assert "my.yaml" in line
    assert not (tmp_path / "out").exists()
