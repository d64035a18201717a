"""Interpolating, writing and plotting a `Solution`."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

from dtrw import Problem, solve

RECTANGLE = Problem(0.7, dx=0.1, domain=[(-1, 1), (0, 0.65)], initial=(0.2, 0.3))


@pytest.mark.parametrize(
    "boundary", ["reflecting", "absorbing", "periodic", "free", ("absorbing", "reflecting")]
)
def test_at_is_of_second_order_up_to_the_boundaries(boundary):
    positions = np.r_[np.linspace(-1, 0, 997), np.linspace(0.6, 1, 499)]  # away from the cusp

    def error(dx):
        problem = Problem(0.6, dx=dx, boundary=boundary, initial=0.3)
        found = solve(problem, 2)
        return np.abs(found.at(positions) - solve(problem, found.t, "analytic").at(positions)).max()

    assert error(0.005) < 0.005**2 * 2
    assert error(0.02) / error(0.005) > 4**1.7


def test_at_extrapolates_to_a_reflecting_boundary_under_a_force():
    found = solve(Problem(0.7, dx=0.01, potential="2*x"), 1e20)
    assert found.at(-1) == pytest.approx(np.exp(2) / np.sinh(2), rel=0.02**2)


def test_analytic_is_exact_between_the_sites():
    found = pickle.loads(pickle.dumps(solve(Problem(1, boundary="free"), 0.5, "analytic")))
    assert found.at(0.013) == pytest.approx(np.exp(-(0.013**2) / 0.2) / np.sqrt(0.2 * np.pi), 1e-10)


def test_at_reproduces_the_density_at_the_sites_and_broadcasts():
    found = solve(RECTANGLE, 0.5)
    x, y = found.x
    np.testing.assert_allclose(found.at(x[:, None], y), found.density, rtol=1e-12)
    assert type(found.at(0, 0.1)) is float
    assert solve(Problem(0.7, dx=2), 1e3).at([-1, 1]).tolist() == pytest.approx([0.5, 0.5])


def test_at_wraps_a_periodic_axis_and_is_zero_far_along_an_unbounded_one():
    periodic = solve(Problem(0.7, boundary="periodic", initial=0.9), 0.5)
    assert periodic.at(-2.7) == pytest.approx(periodic.at(-0.7))
    assert solve(Problem(0.7, boundary="free"), 0.5).at(1e300) == 0


@pytest.mark.parametrize(
    ("positions", "message"),
    [
        ((1.01, 0.1), r"x must lie in the domain \[-1, 1\], got 1.01"),
        ((0, -0.01), r"y must lie in the domain \[0, 0.65\]"),
        ((0,), "needs x and y"),
        ((np.nan, 0), "finite"),
    ],
)
def test_at_refuses_a_position_that_is_not_in_the_domain(positions, message):
    with pytest.raises(ValueError, match=message):
        solve(RECTANGLE, 0.5).at(*positions)


@pytest.mark.parametrize(("method", "extra_columns"), [("auto", ()), ("mc", ("stderr",))])
def test_to_csv_keeps_every_digit(tmp_path, method, extra_columns):
    found = solve(RECTANGLE, 0.5, method, paths=100, seed=1)
    found.to_csv(tmp_path / "u.csv")
    table = np.genfromtxt(tmp_path / "u.csv", delimiter=",", names=True)
    assert table.dtype.names == ("t", "x", "y", "density", *extra_columns)
    np.testing.assert_array_equal(table["density"], found.density.ravel())


def test_plots_share_one_axes_and_take_matplotlibs_options():
    axes, problem = Figure().subplots(), Problem(0.7, dx=0.1)
    exact = solve(problem, 0.5)
    assert exact.plot(axes, c="red", label="mine") is axes
    solve(problem, 0.5, "mc", paths=100, seed=1).plot(axes, ms=2)
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), exact.density)
    assert axes.lines[0].get_color() == "red"
    assert axes.lines[0].get_marker() != axes.lines[1].get_marker()
    assert [text.get_text()[-4:] for text in axes.get_legend().texts] == ["mine", ", mc"]


def test_a_colour_map_has_x_horizontal_and_conserves_mass():
    found = solve(Problem(0.7, dx=0.25, domain=[(-1, 1), (-0.5, 0.5), (0, 1)]), 5)
    image = found.plot(Figure().subplots()).collections[0].get_array()
    assert image.shape == (4, 8)
    assert image.sum() * 0.25**2 == pytest.approx(1)
