"""A solution in a notebook: `at`, `plot`, `to_csv`, and `dtrw.load`."""

import pickle

import numpy as np
import pytest
from commands import ROOT
from matplotlib.figure import Figure

import dtrw
from dtrw import Problem, solve

RESULTS = ROOT / "tests/release/v0.1.0/results"
BOX = Problem(0.7, dx=0.1, domain=[(-1, 1), (0, 0.65)], initial=(0.2, 0.3))


@pytest.mark.parametrize(
    "boundary", ["reflecting", "absorbing", "periodic", "free", ("absorbing", "reflecting")]
)
def test_at_is_of_second_order_up_to_the_walls(boundary):
    places = np.r_[np.linspace(-1, 0, 997), np.linspace(0.6, 1, 499)]  # clear of the cusp

    def error(dx):
        problem = Problem(0.6, dx=dx, boundary=boundary, initial=0.3)
        found = solve(problem, 2)
        return np.abs(found.at(places) - solve(problem, found.t, "analytic").at(places)).max()

    assert error(0.005) < 0.005**2 * 2
    assert error(0.02) / error(0.005) > 4**1.7


def test_at_follows_the_slope_at_a_wall_under_a_force():
    found = solve(Problem(0.7, dx=0.01, potential="2*x"), 1e20)
    assert found.at(-1) == pytest.approx(np.exp(2) / np.sinh(2), rel=0.02**2)


def test_analytic_is_exact_between_the_sites():
    found = pickle.loads(pickle.dumps(solve(Problem(1, boundary="free"), 0.5, "analytic")))
    assert found.at(0.013) == pytest.approx(np.exp(-(0.013**2) / 0.2) / np.sqrt(0.2 * np.pi), 1e-10)


def test_at_gives_the_sites_their_own_density_in_any_shape():
    found = solve(BOX, 0.5)
    x, y = found.x
    np.testing.assert_allclose(found.at(x[:, None], y), found.density, rtol=1e-12)
    assert type(found.at(0, 0.1)) is float
    assert solve(Problem(0.7, dx=2), 1e3).at([-1, 1]).tolist() == pytest.approx([0.5, 0.5])


def test_at_wraps_round_a_ring_and_is_zero_far_along_a_free_line():
    ring = solve(Problem(0.7, boundary="periodic", initial=0.9), 0.5)
    assert ring.at(-2.7) == pytest.approx(ring.at(-0.7))
    assert solve(Problem(0.7, boundary="free"), 0.5).at(1e300) == 0


@pytest.mark.parametrize(
    ("places", "message"),
    [
        ((1.01, 0.1), r"x must lie in the domain \[-1, 1\], got 1.01"),
        ((0, -0.01), r"y must lie in the domain \[0, 0.65\]"),
        ((0,), "needs x and y"),
        ((np.nan, 0), "finite"),
    ],
)
def test_at_refuses_a_place_that_is_not_in_the_domain(places, message):
    with pytest.raises(ValueError, match=message):
        solve(BOX, 0.5).at(*places)


@pytest.mark.parametrize(("method", "more"), [("auto", ()), ("mc", ("stderr",))])
def test_to_csv_keeps_every_digit(tmp_path, method, more):
    found = solve(BOX, 0.5, method, paths=100, seed=1)
    found.to_csv(tmp_path / "u.csv")
    table = np.genfromtxt(tmp_path / "u.csv", delimiter=",", names=True)
    assert table.dtype.names == ("t", "x", "y", "density", *more)
    np.testing.assert_array_equal(table["density"], found.density.ravel())


def test_plots_add_up_on_one_axes_and_take_matplotlibs_options():
    axes, problem = Figure().subplots(), Problem(0.7, dx=0.1)
    exact = solve(problem, 0.5)
    assert exact.plot(axes, c="red", label="mine") is axes
    solve(problem, 0.5, "mc", paths=100, seed=1).plot(axes, ms=2)
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), exact.density)
    assert axes.lines[0].get_color() == "red"
    assert axes.lines[0].get_marker() != axes.lines[1].get_marker()
    assert [text.get_text()[-4:] for text in axes.get_legend().texts] == ["mine", ", mc"]


def test_a_map_has_x_across_and_keeps_the_mass():
    found = solve(Problem(0.7, dx=0.25, domain=[(-1, 1), (-0.5, 0.5), (0, 1)]), 5)
    image = found.plot(Figure().subplots()).collections[0].get_array()
    assert image.shape == (4, 8)
    assert image.sum() * 0.25**2 == pytest.approx(1)


def test_a_stored_ensemble_is_a_solution_again():
    stored = dtrw.load(RESULTS / "mc/alpha0.7.npz")
    found = stored.solution()
    assert (found.method, found.paths, found.seed, found.steps) == ("mc", 10**7, 2017, 3586)
    np.testing.assert_array_equal(found.stderr, stored["stderr"])
    assert pickle.loads(pickle.dumps(stored)).density.tolist() == stored["density"].tolist()
    with pytest.raises(AttributeError, match="did you mean 'density'"):
        _ = stored.densty


@pytest.mark.parametrize(
    ("pattern", "observable", "column"),
    [
        ("analytic/*", None, "series"),
        ("mc/*", None, "counts"),
        ("timings/t.npz", None, "seconds"),
        ("experiments/*/runs/contour*", "mean", "mean"),
    ],
)
def test_columns_make_a_table(pattern, observable, column):
    columns = dtrw.load(next(RESULTS.glob(pattern))).columns(observable)
    assert {np.shape(values) for values in columns.values()} <= {columns[column].shape, ()}


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: dtrw.load(RESULTS / "audit.json"), "is not a result file"),
        (lambda: dtrw.load(RESULTS / "none.npz"), "has the workflow run"),
        (lambda: dtrw.load(RESULTS / "timings/t.npz").solution(), "holds no solution"),
        (lambda: dtrw.load(RESULTS / "expected_jumps.npz").columns(), "is not a table"),
        (lambda: dtrw.load(next(RESULTS.rglob("contour*"))).columns(), "choose from.*variance"),
    ],
)
def test_what_a_file_does_not_hold_is_refused(use, message):
    with pytest.raises(ValueError, match=message):
        use()
