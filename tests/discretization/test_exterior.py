"""Ambient values and stirred baths, against closed-form transforms and collocation."""

import pickle
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from collocation import reference
from methods import EXACT, WITH_OUTFLOW
from scipy.special import jn_zeros

from dtrw import AccuracyWarning, Problem, System, solve, survival, trajectories
from dtrw.observables.table import OBSERVABLES

BATH, FILM = {"bath": 1, "ambient": 1}, {"leak": 0.5, "ambient": "1 - exp(-t)"}
SQUARE = [(0, 1), (0, 1)]


def unit(alpha, boundary, **changes):
    return Problem(alpha, **{"diffusivity": 1, "domain": (0, 1), "boundary": boundary} | changes)


def inverted(transform, t):
    return float(mpmath.invertlaplace(transform, t, method="talbot", degree=16))


def test_a_leak_towards_a_rising_value_meets_a_requested_accuracy():
    def transform(s):
        q = s**0.35
        return 1 / (s * (s + 1)) / (mpmath.cosh(q) + 2 * q * mpmath.sinh(q))

    found = solve(unit(0.7, ("reflecting", FILM)), 1, accuracy=1e-4)
    assert found.at(0) == pytest.approx(inverted(transform, 1), abs=1e-4 * found.density.max())


@pytest.mark.parametrize("alpha", [0.6, 1])
@pytest.mark.parametrize("method", ["auto", "laplace", "adaptive"])
def test_uptake_from_a_bath_follows_its_closed_form(alpha, method):
    def transform(s):
        q = s ** (alpha / 2)
        return 1 / (s * (1 + q / mpmath.tanh(q)))

    found = solve(unit(alpha, (BATH, "reflecting")), 0.2, method)
    assert found.amount == pytest.approx(inverted(transform, found.t), abs=0.02**2)
    assert found.released == pytest.approx(-found.amount, rel=1e-9)


@pytest.mark.parametrize("medium", ["traps", "barriers"])
@pytest.mark.parametrize("boundary", [(FILM, BATH), BATH], ids=["a leak and a bath", "one bath"])
def test_both_are_of_second_order_with_a_medium_a_drift_and_a_decay(medium, boundary):
    features = {"diffusivity": "0.2*exp(x)", "drift": 0.3, "decay": "1 + x", "concentration": "x"}
    problem, errors = unit(0.8, boundary, medium=medium, **features), []
    exact = reference(problem, 0.8)
    for dx in (1 / 40, 1 / 120):
        found = solve(replace(problem, dx=dx), 0.8, "adaptive", outflow=True, check=False)
        in_flows = np.subtract(list(found.outflow.values()), exact.outflow)
        errors.append(np.abs([*found.density - exact.density(found.x), *in_flows]).max())
    assert errors[0] / errors[1] == pytest.approx(9, rel=0.15)


@pytest.mark.parametrize(
    "problem",
    [
        unit(0.7, (BATH, "absorbing"), dx=0.125, potential="x^2"),
        unit(0.7, BATH, dx=0.125, drift=1, initial=0.3),
        unit(0.7, BATH, dx=0.25, domain=SQUARE, geometry="cylinder", initial=(0.2, 0.3)),
        unit(0.7, (BATH, {"bath": 0.01}), dx=0.25, domain=SQUARE),
    ],
    ids=["at one end", "around both ends", "around a tablet", "two, on two sides each"],
)
def test_every_lattice_method_and_monte_carlo_agree_on_a_bath(problem):
    t = 40 * problem.dt
    first, *others = (solve(problem, t, method, check=False) for method in EXACT)
    for other in others:
        np.testing.assert_allclose(other.density, first.density, atol=1e-11)
        assert other.released == pytest.approx(first.released, abs=1e-11)
    sampled = solve(problem, t, "mc", paths=50_000, seed=3, check=False)
    assert np.all(np.abs(sampled.density - first.density) < 4.5 * sampled.stderr)
    table = OBSERVABLES["released"].tabulate(problem, sampled)
    assert abs(table["released"] - first.released) < 4 * table["stderr"] < 0.02


def test_a_tablet_in_a_bath_converges_to_its_eigenfunction_series():
    """The bath and the tablet share the load, and the tablet follows the bath's value."""
    radial, axial = jn_zeros(0, 400) ** 2, (np.pi * np.arange(1, 800, 2)) ** 2
    squares, fractions = np.add.outer(radial, axial), np.outer(4 / radial, 8 / axial)

    def transform(s):
        power = complex(s) ** 0.7
        uptake = np.pi * (1 - np.sum(fractions * power / (power + 0.1 * squares)))
        return 2 * uptake / (2 + uptake) / s

    tablet = Problem(
        0.7, 0.1, 0.05, SQUARE, geometry="cylinder", boundary={"bath": 2, "ambient": 1}
    )
    coarse, fine = (
        solve(replace(tablet, dx=dx), 0.5, "laplace", check=False).amount - inverted(transform, 0.5)
        for dx in (0.05, 0.025)
    )
    assert coarse / fine == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize(
    ("boundary", "domain", "baths"),
    [
        (BATH, (0, 1), 1),
        ((BATH, BATH), (0, 1), 2),
        (BATH, SQUARE, 1),
        ((BATH, BATH), SQUARE, 2),
        ([BATH, (BATH, BATH)], SQUARE, 3),
    ],
)
def test_each_bath_that_is_written_is_one_bath_on_however_many_ends(boundary, domain, baths):
    found = solve(unit(0.7, boundary, domain=domain, dx=0.125), 1e8)
    np.testing.assert_allclose(found.density, baths / (1 + baths), rtol=1e-5)


def test_after_very_many_jumps_the_density_is_right_and_the_rounded_release_warns():
    with pytest.warns(AccuracyWarning, match="the mass does not balance"):
        found = solve(unit(0.7, (BATH, BATH), domain=SQUARE, dx=0.125), 1e30, check=False)
    np.testing.assert_allclose(found.density, 2 / 3, rtol=1e-9)


@pytest.mark.parametrize("extra", [{}, {"decay": "1 + x", "alpha": "0.5 + 0.3*x"}, {"age": 2}])
def test_a_fast_leak_and_a_vast_bath_act_like_a_fixed_value(extra):
    def amount(end):
        problem = replace(unit(0.7, ("reflecting", end), concentration=0.2), dx=0.005, **extra)
        return solve(problem, 0.3, "adaptive", check=False).amount

    fixed = amount({"value": 1})
    assert amount({"leak": 1e9, "ambient": 1}) == pytest.approx(fixed, abs=5e-5)
    if not extra:  # nothing decays in a bath, and its walkers have an age
        assert amount({"bath": 1e9, "ambient": 1}) == pytest.approx(fixed, abs=5e-5)


@pytest.mark.parametrize("method", WITH_OUTFLOW)
@pytest.mark.parametrize("axis", [0, 1])
def test_a_leak_with_an_ambient_value_in_2d_is_that_of_1d(method, axis):
    ends, closed = ({"leak": 2, "ambient": 3}, {"flux": 1}), ("reflecting",) * 2
    line = unit(0.7, ends, dx=0.125, decay=0.5, r=0.5)
    plane = replace(line, domain=SQUARE, boundary=[ends, closed][:: 1 - 2 * axis], r=1)
    one, two = (solve(each, 0.3, method, outflow=True, check=False) for each in (line, plane))
    np.testing.assert_allclose(two.density.mean(axis=1 - axis), one.density, rtol=1e-5)
    assert two.outflow["xy"[axis] + " low"] == pytest.approx(one.outflow["low"], rel=1e-5)


@pytest.mark.parametrize("first", [FILM, BATH])
@pytest.mark.parametrize("second", ["reflecting", "absorbing", {"flux": 1}, {"leak": 1}, BATH])
def test_species_with_any_conditions_at_one_end_solve_as_they_do_alone(first, second):
    species = {
        "a": unit(0.7, ("reflecting", first), dx=0.04),
        "b": unit(0.9, ("reflecting", second), dx=0.04, concentration=1),
    }
    together = solve(System(**species), 0.3, tolerance=1e-4, check=False)
    for name, problem in species.items():
        alone = solve(problem, 0.3, "adaptive", tolerance=1e-4, check=False)
        assert together[name].amount == pytest.approx(alone.amount, abs=0.04**2)
        assert together[name].released == pytest.approx(alone.released, abs=0.04**2)


@pytest.mark.parametrize("boundary", [{"leak": 3, "ambient": 2}, BATH])
@pytest.mark.parametrize("method", ["adaptive", "fd"])
def test_a_decay_written_as_a_reaction_is_the_same_decay(boundary, method):
    linear = unit(0.7, boundary, dx=0.125, decay="2 + x", r=0.5)
    expected, found = (
        solve(each, 0.1, method, check=False) for each in (linear, replace(linear, decay="2+x+0*u"))
    )
    np.testing.assert_allclose(found.density, expected.density, rtol=1e-5)


def test_a_vast_bath_does_not_loosen_the_tolerance_of_adaptive():
    problem = unit(0.7, {"bath": 1e6, "ambient": 1}, geometry="sphere", diffusivity=0.1)
    found, exact = (solve(problem, 1, method, tolerance=1e-5) for method in ("adaptive", "laplace"))
    np.testing.assert_allclose(found.density, exact.density, atol=1e-5)


def test_monte_carlo_warns_if_nearly_all_its_paths_are_in_the_bath():
    problem = unit(0.7, {"bath": 1e6, "ambient": 0.4}, concentration=1, dx=0.1)
    with pytest.warns(AccuracyWarning, match="nearly all the paths are in the bath"):
        solve(problem, 0.1, "mc", paths=10_000, seed=1, check=False)


def test_a_coarse_mesh_beside_a_vast_bath_gets_a_warning():
    with pytest.warns(AccuracyWarning, match="from the continuum's solution"):
        solve(unit(0.7, {"bath": 1e6, "ambient": 1}, dx=0.2), 0.02)


def test_the_fraction_released_is_of_the_amount_in_the_domain_and_not_in_the_bath():
    """A load of 3 in a unit volume ends up at 1.5, with a bath of volume 3 that began at 1."""
    problem = unit(1, {"bath": 3, "ambient": 1}, concentration=3)
    start, end = solve(problem, [0, 20])
    assert start.amount == pytest.approx(3)
    assert end.fraction_released == pytest.approx(0.5)
    assert pickle.loads(pickle.dumps(end)).fraction_released == end.fraction_released


def test_a_path_has_no_position_while_it_is_in_a_bath():
    problem = unit(1, {"bath": 3}, initial=0.5, r=0.5)
    x = trajectories(problem, 5, frames=10, paths=4000, seed=1).x[:, -1]
    assert np.isnan(x).mean() == pytest.approx(3 / 4, abs=4 * np.sqrt(3 / 16 / 4000))
    assert 0 < np.nanmin(x) < np.nanmax(x) < 1
    with pytest.raises(ValueError, match="walkers come back from its bath"):
        survival(problem, 1)


@pytest.mark.parametrize(
    ("boundary", "changes", "message"),
    [
        ({"ambient": 1}, {}, "just one of value, flux, leak, bath"),
        ({"value": 1, "ambient": 1}, {}, "ambient goes with a leak or a bath, not with a value"),
        ({"bath": 0}, {}, "the volume of a bath must be positive"),
        ({"bath": "1 + t"}, {}, "bath must be a number"),
        ({"bath": 1, "ambient": "t"}, {}, "its initial value, so it must be a number"),
        ({"leak": 1, "ambient": -1}, {}, "ambient must not be negative.*signed=True"),
        ({"leak": -1}, {"signed": True}, "leak must not be negative"),
        (BATH, {"alpha": "0.5 + 0.2*x"}, "alpha must be the same wherever it touches"),
        ([(BATH, BATH), "free"], {"domain": SQUARE}, "a side that is infinite"),
    ],
)
def test_an_impossible_outside_is_refused(boundary, changes, message):
    with pytest.raises(ValueError, match=message):
        replace(unit(0.7, "reflecting"), boundary=boundary, **changes)


def test_a_bath_for_one_species_and_a_value_for_another_are_refused_with_a_way_out():
    with pytest.raises(ValueError, match="a large leak with an ambient"):
        System(a=unit(0.7, BATH), b=unit(0.7, {"value": 1}))
