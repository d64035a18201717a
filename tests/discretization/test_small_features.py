"""A field that is far narrower than a cell keeps its mass, or gives a warning."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dtrw import AccuracyWarning, Problem, solve
from dtrw.numerics.cubature import integrate_adaptively

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PLANE = {"domain": [(-1, 1)] * 2}
DISC = "((x - 0.3)^2 + (y - 0.1)^2 < 0.001^2)/(pi*0.001^2)"


def test_the_cubature_resolves_a_small_disc_at_one_of_its_cuts():
    def disc(points):
        return 1.0 * (points[0] ** 2 + points[1] ** 2 < 1e-12)

    found = integrate_adaptively(disc, [np.array([-1, 0, 2.0])] * 2, 3e-4, 1e6)
    assert found.integral == pytest.approx(np.pi * 1e-12, rel=5e-3)


@pytest.mark.parametrize("dx", [0.04, 0.02])
@pytest.mark.parametrize("background", [0, 1])
def test_a_small_disc_keeps_its_mass_on_a_site_or_between_sites(dx, background):
    problem = Problem(0.7, dx=dx, concentration=f"{background} + {DISC}", **PLANE)
    assert solve(problem, 1).amount == pytest.approx(1 + 4 * background, abs=5e-3)


@pytest.mark.parametrize(
    "arguments",
    [
        {"source": DISC},
        {"concentration": lambda x, y: ((x - 0.3) ** 2 + (y - 0.1) ** 2 < 1e-8) / (np.pi * 1e-8)},
        {"concentration": "(abs(y - 0.123) < 1e-6)/4e-6"},
        {"concentration": "exp(-((3*x - 1)^2/9 + (y + 1/7)^2)/1e-12)/(pi*1e-12)"},
        {"concentration": lambda x: (abs(x - 0.3) < 1e-6) / 2e-6, "domain": (-1, 1)},
    ],
)
def test_other_small_features_keep_their_mass(arguments):
    problem = Problem(0.7, dx=0.04, **PLANE | arguments)
    assert solve(problem, 1, "laplace", check=False).amount == pytest.approx(1, abs=5e-3)


@settings(max_examples=8)
@given(st.floats(-0.9, 0.9), st.floats(-0.9, 0.9), st.floats(-7, -1.5), st.floats(-9, 3))
def test_a_disc_keeps_its_mass_anywhere_and_in_any_units(a, b, digits, unit):
    radius, length = 10**digits, 10**unit
    disc = f"(x/L - {a})^2 + (y/L - {b})^2 < {radius}^2"
    domain = [(-length, length)] * 2
    problem = Problem(
        0.7, dx=0.1 * length, domain=domain, concentration=disc, parameters={"L": length}
    )
    assert solve(problem, 0).amount == pytest.approx(
        np.pi * (radius * length) ** 2, rel=0.01, abs=0
    )


def test_a_small_ball_keeps_its_mass():
    ball = "((x - 0.3)^2 + (y - 0.1)^2 + z^2 < 0.001^2)/(4/3*pi*0.001^3)"
    problem = Problem(0.7, dx=0.2, domain=[(-1, 1)] * 3, concentration=ball)
    assert solve(problem, 0).amount == pytest.approx(1, abs=0.01)


def test_a_spike_whose_sample_is_near_its_mean_by_chance_keeps_its_mass():
    spike = "exp(-((x - 0.01311)/0.002)^2)/(0.002*sqrt(pi))"
    assert solve(Problem(0.7, source=spike), 1).amount == pytest.approx(1, rel=1e-4)
    assert solve(Problem(0.7, concentration=spike), 1).amount == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("name", ["concentration", "source"])
@pytest.mark.parametrize("field", ["abs(x - y) < 1e-4", "abs(sqrt(x^2 + y^2) - 0.5) < 1e-6"])
def test_a_thin_line_across_the_axes_gives_a_warning(name, field):
    with pytest.warns(AccuracyWarning, match="detail far finer than dx"):
        solve(Problem(0.7, dx=0.1, **PLANE, **{name: field}), 100)


def test_a_mesh_too_large_to_cut_still_has_its_mass_checked():
    with pytest.warns(AccuracyWarning, match="its mass may be wrong"):
        solve(
            Problem(0.7, dx=0.0013, concentration=f"1 + {DISC}".replace("0.001", "1e-5"), **PLANE),
            0,
        )


def test_a_function_that_is_zero_wherever_it_was_sampled_gives_a_warning():
    problem = Problem(0.7, concentration=lambda x, y: np.hypot(x - 0.3123, y) < 1e-7, **PLANE)
    with pytest.warns(AccuracyWarning, match="zero at every point that was sampled"):
        solve(problem, 1)


def test_a_small_strong_sink_gives_a_warning():
    problem = Problem(1, dx=0.04, r=0.5, concentration=1, decay=f"4*{DISC}", **PLANE)
    with pytest.warns(AccuracyWarning, match="decay has a spot"):
        solve(problem, 1)
