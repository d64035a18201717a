"""A reaction is searched for pulses and layers at the concentrations that occur, in any units."""

import numpy as np
import pytest

from dtrw import AccuracyWarning, Problem, System, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PULSE, AREA = "exp(-(t - 5)^2/0.002)", np.sqrt(0.002 * np.pi)
UNIFORM = {"dx": 0.5}
"""A uniform concentration follows the ordinary rate equations, on any mesh."""


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
@pytest.mark.parametrize("is_a_formula", [True, False])
def test_a_pulse_of_decay_is_found_in_any_units(scale, is_a_formula):
    def decay(t, u):
        return 0.01 + 10 * u / scale * np.exp(-((t - 5) ** 2) / 0.002)

    given = f"0.01 + {10 / scale}*u*{PULSE}" if is_a_formula else decay
    found = solve(Problem(0.7, concentration=scale, decay=given, **UNIFORM), 10, tolerance=1e-5)
    true = np.exp(-0.1) / (1 + 10 * AREA * np.exp(-0.05))
    assert true == pytest.approx(0.51587, abs=1e-5)
    assert found.at(0) / scale == pytest.approx(true, rel=1e-4)


def test_a_pulse_that_acts_only_at_a_passing_concentration_is_found():
    """The catalyst rises from 0 to 500 at t = 5, and has fallen to 0 again by the end."""
    system = System(
        a=Problem(0.7, concentration=1, decay=f"0.01 + 5*(b > 100)*{PULSE}", **UNIFORM),
        b=Problem(1, source="100*(t < 6)", decay="50*(t > 6)", **UNIFORM),
    )
    found = solve(system, 10, tolerance=1e-4, check=False)
    assert found["a"].at(0) == pytest.approx(np.exp(-0.1 - 5 * AREA), rel=1e-3)


def test_a_layer_is_found_at_a_concentration_that_only_a_source_brings():
    layer = "(abs(x - 0.3123) < 0.001)/0.002"
    system = System(
        a=Problem(1, concentration=1, source=f"1e-3 + 1e-20*b*{layer}", dx=0.1),
        b=Problem(1, source=2e20, dx=0.1),
    )
    found = solve(system, 1, tolerance=1e-4, check=False)
    assert found["a"].amount == pytest.approx(2 + 2e-3 + 1, rel=1e-3)


@pytest.mark.parametrize(
    ("window", "e_folds"),
    [
        ("2*(2 < a < 2.5)", 1),
        ("100*(2 < a < 2.01)", 1),
        ("20*exp(-((a - 3)/0.05)^2)", np.sqrt(np.pi)),
    ],
)
def test_a_rate_that_acts_in_a_window_of_concentrations_is_not_stepped_over(window, e_folds):
    a, b = Problem(0.7, source=1, **UNIFORM), Problem(0.7, concentration=1, decay=window, **UNIFORM)
    found = solve(System(a=a, b=b), 5, tolerance=1e-4)
    assert found["b"].at(0) == pytest.approx(np.exp(-e_folds), rel=2e-3)


def test_a_lattice_that_steps_over_such_a_pulse_gives_a_warning():
    problem = Problem(1, 0.01, concentration=1e20, decay=f"0.01 + 1e-19*u*{PULSE}", dx=0.1)
    with pytest.warns(AccuracyWarning, match='use method="adaptive"'):
        solve(problem, 10, "fd")
