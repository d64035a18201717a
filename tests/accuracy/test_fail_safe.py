"""A check that is too slow or does not apply bounds the error or says that it was not made."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import gamma

import dtrw
from dtrw import AccuracyWarning, Problem, System, solve
from dtrw.accuracy import estimate
from dtrw.solvers import METHODS

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PLANE = {"domain": [(-1, 1)] * 2}
STEP_IN_DECAY = Problem(0.7, 0.5, 0.05, [(0, 1)] * 2, concentration=1, decay="5*(x > 0.776)")


@pytest.fixture
def no_time_for_a_finer_mesh(monkeypatch):
    def refuse(*_):
        raise dtrw.limits.Refusal("too slow")

    monkeypatch.setattr(estimate.ErrorEstimator, "_against_finer", refuse)


@pytest.mark.parametrize("simulate", [dtrw.first_passage_times, dtrw.trajectories])
@pytest.mark.parametrize("width", [0.003, 1e-6])
def test_paths_warn_of_a_thin_barrier_where_no_exact_method_is_quick(simulate, width):
    ends = [("absorbing",) * 2, ("reflecting",) * 2]
    barrier = f"6*(abs(abs(x) - 0.505) < {width})"
    problem = Problem(0.7, dx=0.01, boundary=ends, potential=barrier, **PLANE)
    with pytest.warns(AccuracyWarning, match="barrier between the sites"):
        simulate(problem, 5, paths=3, seed=1)


def test_paths_in_a_smooth_potential_are_quiet_where_no_exact_method_is_quick():
    problem = Problem(0.7, dx=0.01, boundary="absorbing", potential="x^2", **PLANE)
    assert np.isfinite(dtrw.first_passage_times(problem, 5, paths=100, seed=1)).any()


def test_paths_that_spread_too_far_for_any_density_are_bounded_or_reported():
    space = {"domain": [(-1, 1)] * 3, "boundary": "free"}
    dtrw.trajectories(Problem(0.7, **space), 100, paths=1)
    with pytest.warns(AccuracyWarning, match="could not be checked.*use dx"):
        dtrw.trajectories(Problem(0.7, drift=3, **space), 100, paths=1)
    with pytest.warns(AccuracyWarning, match="could not be checked.*half the dx"):
        dtrw.trajectories(Problem(0.7, decay="1e-3*t", **space), 1, paths=1)
    with pytest.raises(ValueError, match="memory limit"):
        dtrw.trajectories(Problem(0.7, decay="1e-3*sin(x)^2", **space), 100, paths=1)


def test_a_step_in_a_decay_in_2d_gives_a_warning_whose_spacing_is_enough():
    along_x = replace(STEP_IN_DECAY, domain=(0, 1))
    true = solve(along_x, 20, accuracy=1e-4).amount
    assert true == pytest.approx(0.07360, abs=1e-5)
    with pytest.warns(AccuracyWarning, match="amount.*decay has a step") as caught:
        solve(STEP_IN_DECAY, 20)
    dx = float(re.search(r"use dx = (\S+)", str(caught[0].message))[1])
    strip = replace(STEP_IN_DECAY, dx=dx, domain=[(0, 1), (0, 2 * dx)])
    assert solve(strip, 20, check=False).amount / (2 * dx) == pytest.approx(true, rel=0.02)


@pytest.mark.usefixtures("no_time_for_a_finer_mesh")
class TestWithoutAFinerMesh:
    def test_coarser_meshes_bound_a_large_error(self):
        with pytest.warns(AccuracyWarning, match="may be .*decay has a step"):
            solve(STEP_IN_DECAY, 20)

    @pytest.mark.parametrize("method", ["auto", "mc"])
    def test_a_walker_that_has_moved_60_times_needs_no_warning(self, method):
        t = (60 * 0.02**2 / 0.2) ** (1 / 0.7)
        problem = Problem(0.7, boundary="absorbing", concentration=1, **PLANE)
        true = solve(replace(problem, dx=0.004), t, check=False).released
        found = solve(problem, t, method, paths=400_000, seed=1)
        assert found.released == pytest.approx(true, rel=0.01)

    def test_a_check_that_cannot_be_made_says_so(self):
        with pytest.warns(AccuracyWarning, match="could not be checked.*moved only"):
            solve(Problem(0.7, boundary="absorbing", concentration=1), 1e-3)


@pytest.mark.parametrize("dx", [0.003, 0.0035])
def test_a_barrier_in_2d_whose_width_the_sites_misjudge_gives_a_warning(dx):
    barrier = {"medium": "barriers", "diffusivity": "0.1 - 0.0999*(abs(x - 0.013) < 0.002)"}
    problem = Problem(1, r=0.5, domain=[(-1, 1), (0, 0.012)], dx=dx, initial=(-0.1, 0), **barrier)
    line = solve(replace(problem, domain=(-1, 1), initial=-0.1), 5, "laplace")
    with pytest.warns(AccuracyWarning, match="diffusivity has a step") as caught:
        found = solve(problem, 5, "laplace")
    true, beyond = line.probability[line.x > 0.02].sum(), found.probability[found.x[0] > 0.02].sum()
    assert abs(beyond - true) > 0.01, caught[0].message


def test_a_lattice_that_misjudges_a_train_of_pulses_gives_a_warning():
    with pytest.warns(AccuracyWarning, match='use method="adaptive"'):
        found = solve(Problem(0.7, source="1e3*(t % 1 < 0.001)"), 9.5, "fd")
    assert found.amount != pytest.approx(20, rel=0.02)


@pytest.mark.slow
def test_a_function_that_shows_one_short_pulse_is_searched_for_others():
    daily = Problem(1, dx=0.5, source=lambda t: 1.0 * (t % 86400 < 60))
    found = solve(daily, 29.5 * 86400, "adaptive", tolerance=1e-3, check=False)
    assert found.amount == pytest.approx(2 * 30 * 60, rel=1e-3)


def test_a_system_warns_of_a_barrier_that_no_mesh_compared_would_see():
    ordinary = Problem(0.7, dx=0.2, concentration=1, decay="0.1*b", **PLANE)
    barred = replace(ordinary, decay=None, potential="9*(abs(x - 0.3123) < 1e-5)")
    with pytest.warns(AccuracyWarning, match="density of b .*barrier between the sites"):
        solve(System(a=ordinary, b=barred), 0.1, tolerance=1e-3)


@pytest.mark.slow
def test_a_smooth_pulse_is_noticed_on_a_lattice_too_large_to_watch_at_every_site():
    problem = Problem(1, 1e-3, r=0.5, source="exp(-((t - 0.51)/0.002)^2)*(1 + x*y)", **PLANE)
    with pytest.warns(AccuracyWarning, match='use method="adaptive"'):
        solve(problem, 1, "fd")


@pytest.mark.slow
def test_an_error_at_one_of_many_late_times_is_noticed():
    problem = Problem(1, r=0.5, concentration=1, boundary={"value": "1 + 20*(t > 9.4999)"})
    with pytest.warns(AccuracyWarning, match="at t = 9.5 "):
        solve(problem, np.linspace(0.1, 20, 200), "adaptive", tolerance=1e-3)


@pytest.mark.parametrize("arguments", [{}, {"source": 2}, {"decay": 1}, {"boundary": {"value": 3}}])
def test_a_method_that_loses_mass_is_caught_even_without_the_check(monkeypatch, arguments):
    def leaky(task, progress, honest=METHODS["fd"].solve):
        return [
            [s._with(density=0.99 * s.density, _masses=None) for s in honest(task, progress)[0]]
        ]

    problem = Problem(0.7, concentration=1, **arguments)
    solve(problem, 1, "fd", check=False)
    monkeypatch.setitem(METHODS, "fd", METHODS["fd"]._replace(solve=leaky))
    with pytest.warns(AccuracyWarning, match="mass does not balance"):
        solve(problem, 1, "fd", check=False)


class TestCorners:
    @pytest.mark.parametrize("other", ["absorbing", {"value": 2}, {"value": "1*(t > 0.5)"}])
    def test_the_outflow_where_different_values_meet_gives_a_warning(self, other):
        problem = Problem(0.7, dx=0.1, boundary=[({"value": 1},) * 2, (other,) * 2], **PLANE)
        with pytest.warns(AccuracyWarning, match="x low and y low.*infinite"):
            solve(problem, 1, "fd", outflow=True, check=False)
        found = solve(problem, 1, "fd", check=False)
        with pytest.warns(AccuracyWarning, match="infinite"):
            assert sum(found.released_through.values()) == pytest.approx(found.released)

    def test_values_that_agree_at_the_corners_are_quiet(self):
        ends = [({"value": "cos(pi*y/2)"},) * 2, ("absorbing",) * 2]
        found = solve(
            Problem(0.7, 1, dx=0.05, boundary=ends, **PLANE), 1, outflow=True, check=False
        )
        assert found.outflow["x low"] == pytest.approx(found.outflow["x high"])


class TestDensityAtABoundary:
    @pytest.mark.parametrize(("alpha", "t"), [(1, 1e-3), (0.5, 1e-5)])
    @pytest.mark.parametrize("side", [0, 1])
    def test_it_follows_a_prescribed_flux(self, alpha, t, side):
        ends = [{"flux": 5e4}, "reflecting"][:: 1 - 2 * side]
        problem = Problem(alpha, 1, domain=(0, 1), concentration=300, boundary=ends)
        true = 300 + 5e4 * t ** (1 - alpha / 2) / gamma(2 - alpha / 2)  # on a half line
        assert solve(problem, t).at(side) == pytest.approx(true, rel=0.02)

    def test_it_follows_a_flux_that_varies_along_the_boundary(self):
        ends = [("reflecting",) * 2, ({"flux": "1 + cos(pi*x)"}, "absorbing")]
        found = solve(Problem(1, 1, 0.05, [(0, 1)] * 2, r=0.5, boundary=ends), 10)
        true = 1 + np.tanh(np.pi) / np.pi * np.cos(np.pi * np.array([0.025, 0.825]))
        assert found.at([0.025, 0.825], 0) == pytest.approx(true, rel=1e-3)

    def test_a_layer_that_holds_little_mass_gives_a_warning(self):
        ends = {"flux": "3e4*(t > 0.99999)"}, "reflecting"
        with pytest.warns(AccuracyWarning, match="density at a boundary"):
            solve(Problem(0.7, concentration=100, boundary=ends), 1, "adaptive")

    def test_a_steep_density_gives_a_warning_only_where_it_is_extrapolated(self):
        problem = Problem(1, r=0.5, drift=2, concentration=1)
        found = solve(problem, 10)
        found.at([-1, 0, 0.99])
        with pytest.warns(AccuracyWarning, match="x = 1 may be") as caught:
            assert found.at(1) != pytest.approx(40, rel=0.02)
        dx = float(re.search(r"use dx = (\S+)", str(caught[0].message))[1])
        assert solve(replace(problem, dx=dx), 10).at(1) == pytest.approx(40, rel=0.01)
        solve(problem, 10, check=False).at(1)


def test_an_outflow_that_was_asked_for_is_checked():
    problem = Problem(1, r=0.5, concentration=1, boundary={"value": "1 + 0.1*(t > 0.999)"})
    solve(problem, 1, "adaptive")
    with pytest.warns(AccuracyWarning, match="the outflow"):
        solve(problem, 1, "adaptive", outflow=True)
