"""Spheres and cylinders, against eigenfunction series, closed-form transforms and collocation."""

import math
import warnings
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from collocation import random_problem, reference
from methods import EXACT
from pymittagleffler import mittag_leffler
from scipy.special import jn_zeros
from scipy.stats import chi2

from dtrw import (
    AccuracyWarning,
    Problem,
    System,
    first_passage_times,
    solve,
    survival,
    trajectories,
)

ALPHA, DIFFUSIVITY = 0.7, 0.05
VOLUMES = {"sphere": 4 * np.pi / 3, "cylinder": np.pi}


def loaded(geometry, **changes):
    arguments = {"geometry": geometry, "boundary": "absorbing", "concentration": 1}
    return Problem(ALPHA, DIFFUSIVITY, **arguments | changes)


def modes(geometry, count=3000):
    """Return the eigenvalues of a body of unit radius, and the fraction of the load in each."""
    if geometry == "slab":
        squares = (np.pi * (np.arange(count) + 0.5)) ** 2
        return squares, 2 / squares
    roots = jn_zeros(0, count) if geometry == "cylinder" else np.pi * np.arange(1, count + 1)
    return roots**2, (4 if geometry == "cylinder" else 6) / roots**2


def fraction_released(squares, fractions, t):
    """Sum the series. Its terms fall as the fourth power of the mode's number."""
    return 1 - np.sum(fractions * mittag_leffler(-DIFFUSIVITY * squares * t**ALPHA, ALPHA, 1).real)


def order(errors, spacings):
    return np.log(errors[0] / errors[1]) / np.log(spacings[0] / spacings[1])


@pytest.mark.parametrize("geometry", VOLUMES)
@pytest.mark.parametrize("method", ["contour", "subordination", "fd", "adaptive", "laplace"])
def test_release_converges_at_second_order(geometry, method):
    """The test takes r = 1/4, since at r = 1 a sphere's leading error happens nearly to vanish."""
    errors, spacings = [], []
    for dx in (0.04, 0.01):
        found = solve(loaded(geometry, dx=dx, r=0.25), 1, method, tolerance=1e-8, check=False)
        assert found.amount + found.released == pytest.approx(VOLUMES[geometry], rel=1e-9)
        errors.append(found.fraction_released - fraction_released(*modes(geometry), found.t))
        spacings.append(found.dx)
    assert order(errors, spacings) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("geometry", VOLUMES)
def test_the_exact_methods_and_monte_carlo_agree_under_a_force(geometry):
    problem = loaded(geometry, dx=0.1, potential="2*x^2", boundary={"leak": 0.3})
    first, *others = (solve(problem, 2, method, check=False) for method in EXACT)
    for other in others:
        np.testing.assert_allclose(other.density, first.density, rtol=1e-9)
    sampled = solve(problem, 2, "mc", paths=200_000, seed=1, check=False)
    scores = (sampled.density - first.density) / sampled.stderr
    assert 1e-3 < chi2.cdf(np.sum(scores**2), len(scores)) < 1 - 1e-3
    wrong = solve(replace(problem, geometry="slab", domain=(0, 1)), 2, check=False)
    assert np.sum(((sampled.density - wrong.density) / sampled.stderr) ** 2) > 1000


@pytest.mark.parametrize("seed", range(24))
def test_any_mixture_of_features_converges_to_the_collocation_at_second_order(seed):
    """An error of first order would fall by 5, and one of second order falls by 25."""
    problem = Problem(**random_problem(seed, ("sphere", "cylinder")[seed % 2]))
    exact, errors = reference(problem, 0.8), []
    method = "adaptive" if "exp(-t)" in str(problem.boundary) else "laplace"
    for dx in (1 / 60, 1 / 300):
        found = solve(replace(problem, dx=dx), 0.8, method, outflow=True, check=False)
        in_flows = np.subtract(list(found.outflow.values()), exact.outflow)
        in_amounts = found.amount - exact.amount, found.released - exact.released
        errors.append(
            np.abs([*found.density - exact.density(found.x), *in_flows, *in_amounts]).max()
        )
    assert errors[1] < max(errors[0] / 15, 1e-9)
    assert errors[1] < 1e-3


@pytest.mark.parametrize("seed", range(100, 130))
def test_on_a_coarse_mesh_any_mixture_is_within_2_percent_or_warns(seed):
    rng = np.random.default_rng(seed)
    problem = Problem(dx=rng.choice([0.2, 0.1, 0.05]), **random_problem(seed))
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = solve(problem, t := 10 ** rng.uniform(-1, 0))
    exact = reference(problem, t)
    size = np.abs(found.probability).sum() + abs(exact.released)
    misplaced = np.abs(found.probability * (1 - exact.density(found.x) / found.density)).sum() / 2
    assert caught or max(misplaced, abs(found.amount - exact.amount)) < 0.02 * size


def inverted(transform, t):
    return float(mpmath.invertlaplace(transform, t, method="talbot", degree=16))


def test_the_centre_of_a_sphere_meets_a_requested_accuracy():
    def transform(s):
        q = mpmath.sqrt(s**0.5 / 0.2)
        return q / mpmath.sinh(q) / s

    found = solve(Problem(0.5, 0.2, geometry="sphere", boundary={"value": 1}), 1, accuracy=1e-5)
    assert found.at(0) == pytest.approx(inverted(transform, 1), abs=1e-5)


@pytest.mark.parametrize(("geometry", "inner"), [("cylinder", 1), ("sphere", 1), ("sphere", 0.001)])
def test_the_unbounded_outside_of_a_body_follows_its_closed_form(geometry, inner):
    """The resistance of a shell is exact, so a body may be far smaller than a cell."""

    def transform(s):
        q = s**0.3
        if geometry == "sphere":
            return inner / (inner + 1) * mpmath.exp(-q) / s
        return mpmath.besselk(0, q * (inner + 1)) / mpmath.besselk(0, q * inner) / s

    ends, domain = ({"value": 1}, "free"), (inner, inner + 1)
    found = solve(Problem(0.6, 1, domain=domain, geometry=geometry, boundary=ends), 3, check=False)
    assert found.at(inner + 1) == pytest.approx(inverted(transform, 3), rel=0.02**2)


@pytest.mark.parametrize("inner_end", [{"value": 1}, "absorbing"])
@pytest.mark.parametrize(
    ("geometry", "harmonic"), [("sphere", np.reciprocal), ("cylinder", np.log)]
)
def test_the_density_between_the_sites_follows_a_hole_smaller_than_a_cell(
    inner_end, geometry, harmonic
):
    ends, x = (inner_end, {"value": 2}), np.array([0.001, 0.002, 0.011, 0.03, 0.5])
    found = solve(
        Problem(1, 1, domain=(0.001, 1), geometry=geometry, boundary=ends), 1e7, "laplace"
    )
    inner, share = (
        inner_end != "absorbing",
        (harmonic(x) - harmonic(x[0])) / (harmonic(1.0) - harmonic(x[0])),
    )
    np.testing.assert_allclose(found.at(x), inner + (2 - inner) * share, atol=1e-6)


def test_the_mean_square_displacement_from_the_centre_is_that_in_space():
    paths = trajectories(
        Problem(ALPHA, geometry="sphere", boundary="free"), 0.1, frames=1, paths=40_000, seed=1
    )
    value, stderr = paths.msd()
    assert value[-1] == pytest.approx(
        0.6 * paths.t[-1] ** ALPHA / math.gamma(1 + ALPHA), abs=4 * stderr[-1]
    )


def test_a_finite_cylinder_relaxes_by_the_products_of_its_radial_and_axial_modes():
    (radial, in_radial), (axial, in_axial) = modes("cylinder", 200), modes("slab", 200)
    squares, fractions = np.add.outer(radial, 4 * axial), np.outer(in_radial, in_axial)
    errors, spacings = [], (0.05, 0.025)
    for dx in spacings:
        tablet = loaded("cylinder", dx=dx, domain=[(0, 1), (0, 1)])
        found = solve(tablet, 1, "laplace", check=False)
        assert found.amount + found.released == pytest.approx(np.pi)
        errors.append(found.fraction_released - fraction_released(squares, fractions, 1))
    assert order(errors, spacings) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("step", [0.5, 0.4137])
def test_a_core_and_a_shell_reach_their_steady_state_wherever_the_step_lies(step):
    """With a unit source, the flux is x/3, and the density is the integral of that over D."""
    layers = {"diffusivity": f"1 - 0.9*(x > {step})", "medium": "barriers", "source": 1}
    found = solve(
        Problem(1, geometry="sphere", boundary="absorbing", **layers), 500, "laplace", accuracy=1e-4
    )
    exact = (1 - np.maximum(found.x, step) ** 2) / 0.6 + np.maximum(step**2 - found.x**2, 0) / 6
    assert np.abs(found.density - exact).max() <= found.error <= 1e-4 * exact.max()


@pytest.mark.parametrize("geometry", VOLUMES)
@pytest.mark.parametrize("boundary", ["reflecting", {"value": 1}])
def test_a_uniform_core_stays_uniform_when_it_is_integrated_within_the_cells(geometry, boundary):
    problem = loaded(geometry, concentration="(x < 0.613)", boundary=boundary)
    start = solve(problem, 0)
    np.testing.assert_allclose(start.density[start.x < 0.58], 1, rtol=1e-3)
    assert start.amount == pytest.approx(VOLUMES[geometry] * 0.613 ** (2 + (geometry == "sphere")))


def test_a_pellet_with_a_reaction_has_thieles_effectiveness_factor():
    """The substrate is consumed at the rate 9 by an enzyme that is spread evenly and stays so."""
    pellet = System(
        substrate=Problem(1, 1, geometry="sphere", boundary={"value": 1}, decay="9*enzyme"),
        enzyme=Problem(0.6, geometry="sphere", concentration=1),
    )
    found = solve(pellet, 5)["substrate"]
    assert found.average() == pytest.approx((3 / np.tanh(3) - 1) / 3, abs=0.02**2)


def test_paths_from_the_centre_of_a_sphere_leave_as_its_survival_says():
    problem = Problem(ALPHA, 0.3, geometry="sphere", boundary="absorbing")
    left = np.isfinite(first_passage_times(problem, 1, paths=20_000, seed=2)).mean()
    exact = inverted(lambda s: (q := mpmath.sqrt(s**ALPHA / 0.3)) / mpmath.sinh(q) / s, 1)
    assert 1 - survival(problem, 1).value == pytest.approx(exact, abs=1e-3)
    assert left == pytest.approx(exact, abs=4 * np.sqrt(0.25 / 20_000))


def test_the_default_domain_follows_the_geometry():
    sphere = replace(Problem(0.7), geometry="sphere")
    assert sphere.domain == (0, 1)
    assert replace(sphere, geometry="slab").domain == (-1, 1)


def test_one_condition_is_the_outer_one_of_a_solid_body_and_both_of_a_shell():
    solid, shell = (loaded("sphere", domain=(inner, 1)) for inner in (0, 0.5))
    assert solve(solid, 1, outflow=True).outflow["low"] == 0
    assert solve(shell, 1, outflow=True, check=False).outflow["low"] > 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"geometry": "ball"}, "sphere"),
        ({"domain": (-1, 1)}, "x is the radius, so the domain must begin at 0 or above"),
        ({"domain": [(0, 1)] * 2}, "a sphere has only x, the radius"),
        ({"geometry": "cylinder", "domain": [(0, 1)] * 3}, "along its length"),
        ({"boundary": "periodic"}, "cannot be periodic"),
        ({"boundary": ("absorbing", "reflecting")}, "centre .* takes no boundary condition"),
        (
            {
                "geometry": "cylinder",
                "domain": [(0, 1)] * 2,
                "boundary": ["absorbing", "reflecting"],
            },
            r"\[side, \(bottom",
        ),
        ({"domain": (1, 2)}, "got 0, which is its default"),
        ({"boundary": {"bath": 1}, "initial": 1}, "must not lie on the surface of a bath"),
        ({"boundary": "free", "domain": (1, 2)}, "inner surface .* cannot be free"),
    ],
)
def test_an_impossible_body_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        Problem(0.7, **{"geometry": "sphere"} | changes)


def test_species_must_share_their_geometry():
    with pytest.raises(ValueError, match="the geometry is sphere for a and slab for b"):
        System(a=loaded("sphere"), b=Problem(0.7, domain=(0, 1)))


def test_analytic_refuses_a_sphere_and_names_the_methods_that_cover_it():
    with pytest.raises(ValueError, match=r'does not cover a sphere; use method=.*"contour"'):
        solve(Problem(0.7, geometry="sphere"), 1, "analytic")


def test_a_coarse_sphere_gets_a_warning_whose_advice_is_enough():
    with pytest.warns(AccuracyWarning, match="use dx = ") as caught:
        solve(loaded("sphere", dx=0.2), 0.2)
    dx = float(str(caught[0].message).split("dx = ")[1].split()[0])
    found, exact = solve(loaded("sphere", dx=dx), 0.2), fraction_released(*modes("sphere"), 0.2)
    assert found.fraction_released == pytest.approx(exact, rel=0.02)


def test_accuracy_gives_up_soon_at_a_point_mass_in_the_centre():
    with pytest.warns(
        AccuracyWarning, match="at the centre of a sphere the density stays infinite"
    ):
        solve(Problem(0.7, geometry="sphere"), 1, accuracy=1e-3)


def test_a_bleached_spot_recovers_as_in_the_unbounded_plane_or_else_warns():
    def transform(s):
        return 2 * mpmath.besseli(1, s**0.35) * mpmath.besselk(1, s**0.35) / s

    spot = Problem(
        0.7, 1, domain=(0, 8), geometry="cylinder", boundary="free", concentration="x > 1"
    )
    assert solve(spot, 0.5).average("x < 1") == pytest.approx(inverted(transform, 0.5), abs=0.02**2)
    with pytest.warns(AccuracyWarning, match="levels off, but is cut off .* widen the domain to 7"):
        solve(replace(spot, domain=(0, 3)), 0.5)
