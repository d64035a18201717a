"""The survey's references give known values, and its problems are not wrong without a warning."""

from dataclasses import replace

import numpy as np
import pytest
from continuum import solve_continuum
from laminate import Laminate, Layer, invert
from scipy.special import j1
from survey import tally
from survey.advice import follow_advice
from survey.examination import examine
from survey.families import draw_case
from survey.fields import Disc, Field, Shape
from survey.frames import Extrusion, Frame, Statement
from survey.model import REFLECTING, End, Model, Species
from survey.profiles import Profile, errors
from survey.reference import SHARP, Reference

from dtrw import solve

F = Field.of
FACES = np.linspace(0, 1, 21)
CENTRES = (FACES[1:] + FACES[:-1]) / 2
ABSORBING, PERIODIC, FREE = ((End(kind),) * 2 for kind in ("absorbing", "periodic", "free"))
NOTHING_IN_TIME = F(0, Shape("linear", "t"))
"""A decay with this term added is the same, but makes the reference take time steps."""

both_integrators = pytest.mark.parametrize(
    "extra_decay", [Field(), NOTHING_IN_TIME], ids=["laplace", "bdf2"]
)


def profile_of(species: Species) -> Profile:
    profiles, uncertainty = Reference(Model({"u": species})).on((FACES,) * len(species.boundary))
    assert uncertainty <= SHARP
    return profiles["u"]


def assert_density(species: Species, expected: np.ndarray) -> None:
    """Check that the density at the centres is sharp, and within its own estimate of the truth."""
    limits, uncertainty = Reference(Model({"u": species})).density("u", CENTRES)
    assert np.abs(limits - expected).max() <= uncertainty <= SHARP * expected.max()


@both_integrators
@pytest.mark.parametrize("medium", ["traps", "barriers"])
def test_the_reference_is_the_exact_solution_for_layers(medium, extra_decay):
    layers = Layer(0.4, 0.5, 0.1, 1, 0, 2), Layer(1, 0.8, 0.3, 0, 1.5, 0)
    exact = Laminate(layers, ({"value": 2}, {"leak": 0.4}), medium, drift=0.3, tempering=1.5)
    below, above = Shape("below", "x", 0.4), Shape("above", "x", 0.4)
    species = Species(
        alpha=F(0.5) + F(0.3, above),
        diffusivity=F(0.1) + F(0.2, above),
        boundary=((End("value", F(2)), End("leak", F(0.4))),),
        concentration=F(1, below),
        source=F(1.5, above),
        decay=F(2, below) + extra_decay,
        drift=0.3,
        medium=medium,
        tempering=1.5,
    )
    assert_density(species, exact.density(CENTRES, 1))
    found = profile_of(species)
    assert found.released == pytest.approx(exact.outflow(1, cumulative=True).sum(), rel=1e-3)
    np.testing.assert_allclose(found.ends.mean(axis=1), exact.density([0, 1], 1), rtol=1e-3)


@both_integrators
@pytest.mark.parametrize("alpha", [0.1, 0.7, 1])
@pytest.mark.parametrize("ends", [PERIODIC, FREE], ids=["periodic", "free"])
def test_the_reference_agrees_with_finite_elements_at_a_barrier(ends, alpha, extra_decay):
    barrier = F(3, Shape("layer", "x", 0.5, 0.01))
    kinds, breakpoints = [end.kind for end in ends], [0.3, 0.49, 0.51]
    elements = solve_continuum(alpha, 0.3, 4, lambda x: barrier(x=x), 0.3, kinds, breakpoints)
    species = Species(F(alpha), F(0.09), (ends,), point=(0.3,), potential=barrier, drift=0.36)
    assert_density(replace(species, decay=extra_decay), elements.density(CENTRES))


@both_integrators
def test_aged_walkers_are_released_slowly(extra_decay):
    species = Species(F(0.5), F(0.1 / 2**2), (ABSORBING,), F(2), decay=extra_decay, age=100)
    assert profile_of(species).released == pytest.approx(0.03868, abs=1e-5)


def test_a_flux_raises_the_boundary_value_as_in_a_half_space():
    species = Species(F(1), F(1e-3), ((End("flux", F(50)), End("reflecting")),), F(300))
    assert profile_of(species).ends[0] == pytest.approx(300 + 100 / np.sqrt(np.pi * 1e-3), rel=1e-4)


def test_a_boundary_value_that_ramps_is_the_integral_of_a_constant_one():
    ramp = End("value", F(1, Shape("linear", "t")))
    species = Species(F(0.6), F(0.01), ((ramp, End("free")),))
    assert_density(species, invert(lambda s: np.exp(-CENTRES * s**0.3 / 0.1) / s**2, 1))


def test_a_decay_that_varies_in_time_alone_multiplies_the_solution():
    plain = Species(F(0.5), F(0.05), concentration=F(1, Shape("below", "x", 0.3)))
    pulsed = replace(plain, decay=F(500, Shape("layer", "t", 0.4, 0.001)))
    np.testing.assert_allclose(
        profile_of(pulsed).masses, profile_of(plain).masses / np.e, rtol=1e-3
    )


def test_a_potential_that_is_switched_on_late_acts_on_what_has_not_moved():
    uniform = Species(F(1), F(0.05), concentration=F(1))
    wave, late = Shape("wave", "x"), Shape("above", "t", 0.75)
    shortened = replace(uniform, diffusivity=F(0.05 / 4), potential=F(2, wave))
    found = profile_of(replace(uniform, potential=F(2, wave, late)))
    np.testing.assert_allclose(found.masses, profile_of(shortened).masses, rtol=1e-3)


def test_a_pulse_of_a_reaction_follows_the_rate_equation():
    pulse = Shape("gaussian", "t", 0.5, np.sqrt(0.002) / 10)
    species = Species(F(0.7), F(0.1), concentration=F(1))
    found = profile_of(replace(species, decay=F(0.1) + F(100, Shape("linear", "u"), pulse)))
    assert found.amount == pytest.approx(0.51587, rel=2e-4)


def test_two_species_that_convert_into_each_other_follow_the_rate_equations():
    a = Species(F(0.5), F(0.1), point=(0.3,), source=F(1, Shape("linear", "b")), decay=F(2))
    b = Species(F(0.9), F(0.02), source=F(2, Shape("linear", "a")), decay=F(1))
    found, _ = Reference(Model({"a": a, "b": b})).on((FACES,))
    expected = (1 + 2 * np.exp(-3)) / 3
    assert (found["a"].amount, found["b"].amount) == pytest.approx((expected, 1 - expected), 1e-4)


@pytest.mark.parametrize("radius", [0.001, 0.15])
def test_a_disc_on_a_torus_spreads_as_its_fourier_series(radius):
    disc = F(1 / (np.pi * radius**2), Disc((0.3, 0.6), radius))
    found = profile_of(Species(F(0.7), F(0.04), (PERIODIC, PERIODIC), disc))
    k = 2 * np.pi * np.arange(-150, 151)
    modulus = np.maximum(np.hypot(k[:, None], k), 1e-9)
    relaxation = invert(lambda s: s**-0.3 / (s**0.7 + 0.04 * modulus**2), 1)
    series = 2 * j1(modulus * radius) / (modulus * radius) * relaxation
    x, y = (np.exp(1j * np.outer(CENTRES - c, k)) * np.sinc(k / (40 * np.pi)) for c in (0.3, 0.6))
    assert np.abs(found.masses - (x @ series @ y.T).real / 20**2).sum() / 2 < SHARP


@pytest.mark.parametrize("axis", [0, 1])
def test_the_reference_in_the_plane_is_the_one_on_a_line_if_an_axis_is_uniform(axis):
    def species(name, boundary):
        decay, barrier = F(3, Shape("above", name, 0.776)), F(4, Shape("layer", name, 0.5, 0.003))
        return Species(F(0.7), F(0.1), boundary, F(1), decay=decay, potential=barrier)

    ends = End("flux", F(0.5)), End("absorbing")
    line = profile_of(species("x", (ends,)))
    plane = profile_of(species("xy"[axis], (REFLECTING, ends) if axis else (ends, REFLECTING)))
    assert np.abs(plane.masses.sum(axis=1 - axis) - line.masses).sum() < SHARP * line.amount
    assert plane.released == pytest.approx(line.released, abs=SHARP * line.amount)


def test_an_error_is_found_in_each_quantity():
    model = Model({"u": Species(F(1), F(1), (ABSORBING,), F(1))})
    true = Profile((FACES,), np.full(20, 0.04), 0.8, 0.2, np.array([[0, 0.4], [0, 0.0]]))
    found = Profile((FACES,), np.full(20, 0.041), 0.82, 0.18, np.array([[0.3, 0.3], [0.04, 0.04]]))
    assert {e.quantity: e.size for e in errors(model, {"u": found}, {"u": true})} == pytest.approx(
        {
            "the total variation of u": 0.01,
            "the amount of u": 0.02,
            "the release of u": 0.1,
            "a boundary value of u": 0.05,
        }
    )


@pytest.mark.parametrize(
    "frame",
    [
        Frame(3e-7, 2e4, 1e20, origin=-0.5),
        Frame(50, 1e-3, 1e-20, is_mirrored=True, uses_functions=True),
        Frame(2, 5, 7, is_mirrored=True, extrusion=Extrusion(0, 0.1, "periodic")),
        Frame(2, 5, 7, extrusion=Extrusion(1, 0.1, "reflecting"), uses_functions=True),
    ],
)
def test_a_problem_is_the_same_in_every_frame(frame):
    species = Species(
        alpha=F(0.6) + F(0.2, Shape("sigmoid", "x", 0.4, 0.2)),
        diffusivity=F(0.1),
        boundary=((End("flux", F(1, Shape("linear", "t"))), End("leak", F(0.3))),),
        concentration=F(1, Shape("below", "x", 0.3)),
        source=F(1, Shape("wave", "x"), Shape("hill", "u")),
        decay=F(2, Shape("saturation", "u")),
        potential=F(0.5, Shape("wave", "x", 0.1)),
    )
    model = Model({"u": species})

    def solved(frame):
        statement = Statement(model, frame)
        problem = statement.problem(0.025 * frame.length, 1.0)
        return {"u": statement.profile(solve(problem, frame.time, tolerance=1e-4, check=False))}

    assert errors(model, solved(frame), solved(Frame()))[0].size < 1e-3


def test_advice_on_the_method_is_taken_before_that_on_dx():
    def attempt(**changes):
        return changes, "use dx = 0.01 or less"

    followed = follow_advice('use method="adaptive"', attempt)
    assert followed == {"method": "adaptive", "dx": 0.01, "check": False}


def test_a_seed_always_gives_the_same_problem():
    assert draw_case(7) == draw_case(7) != draw_case(12)


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(10, 30))]
)
def test_no_surveyed_problem_is_wrong_without_a_warning(seed):
    findings = examine(seed)
    assert not tally.failures(finding.verdict for finding in findings), findings
    assert findings[0].verdict != "reference not sharp"
