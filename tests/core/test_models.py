"""Walls, sources, decay and media against the continuum: known values, and the order in dx."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from laminate import Laminate, Layer
from scipy.special import gamma

from dtrw import Problem, solve

HELD = {"diffusivity": 1, "domain": (0, 1), "boundary": ({"value": 1}, "free")}
TWO_LAYERS = {
    "alpha": "0.3 + 0.45*(x > 0)",
    "diffusivity": "1 - 0.75*(x > 0)",
    "medium": "traps",
    "boundary": "free",
}


def moment(power):
    return lambda found: found.expectation(lambda x: x**power).value


def at(x):
    return lambda found: found.at(x)


# From 30-digit Laplace inversion. The fourth is McLean's example, in arXiv:2003.09805.
KNOWN = {
    "held, near": (HELD | {"alpha": 0.5}, 1, at(0.3), 0.7793365336),
    "held, far": (HELD | {"alpha": 0.5}, 1, at(1), 0.4214253280),
    "held, with decay": (HELD | {"alpha": 0.5, "decay": 2}, 1, at(0.3), 0.6976548535),
    "source": (
        {"alpha": 0.6, "diffusivity": 1, "domain": (0, 2), "boundary": "absorbing"}
        | {"concentration": "x*(2 - x)", "source": "2*t*exp(-t)"},
        *(2, at(1), 0.4977151725),
    ),
    "leaks": (
        {"alpha": 0.6, "boundary": {"leak": 0.3}, "initial": "1"},
        *(3, lambda found: found.amount, 0.7159842038),
    ),
    "layers": (TWO_LAYERS, 10, lambda found: found.probability[found.x > 0].sum(), 0.5121197000),
    "tempering": ({"alpha": 0.5, "tempering": 1, "boundary": "free"}, 2, moment(2), 0.8988462547),
    "age": (
        {"alpha": 0.6, "age": 3, "boundary": "free"},
        *(2, moment(2), 0.2 * (5**0.6 - 3**0.6) / gamma(1.6)),
    ),
    "oscillating drift": (
        {"alpha": 0.2, "potential": "-3*x*sin(10*t)", "boundary": "free"},
        *(2, moment(1), 0.0568313099),
    ),
    "morphogen": (
        HELD | {"alpha": 0.5, "boundary": ({"flux": 3}, "free"), "decay": 4},
        *(12, at(0.5), 3 * math.sqrt(2) / 4 * math.exp(-math.sqrt(2) / 2)),
    ),
}


IN_TIME = {"source", "oscillating drift"}


@pytest.mark.parametrize(
    ("case", "method"),
    [(case, "adaptive") for case in KNOWN]
    + [(case, "contour") for case in KNOWN if case not in IN_TIME]
    + [("source", "fd")],
)
def test_known_values_are_approached_at_second_order(case, method):
    arguments, t, measure, known = KNOWN[case]
    dx = 0.1 if case in (*IN_TIME, "layers") else 0.05
    problems = (Problem(**arguments, dx=each) for each in (dx, dx / 2))
    coarse, fine = (measure(solve(p, t, method, check=False, tolerance=1e-7)) for p in problems)
    assert abs(fine - known) < max(abs(coarse - known) / 3.3, 1e-6 * known)
    assert (4 * fine - coarse) / 3 == pytest.approx(known, rel=1e-4)


def test_walkers_gather_where_alpha_is_least():
    found = solve(Problem("0.4 + 0.4*x", 1, 0.05, (0, 1), initial="1"), 1e4, accuracy=1e-6)
    assert found.at(0.5) == pytest.approx(0.56279, abs=1e-5)


@pytest.mark.parametrize("method", ["contour", "adaptive"])
def test_between_two_layers_of_traps_the_mean_stays_still(method):
    for found in solve(Problem(**TWO_LAYERS, dx=0.1), [0.1, 10], method, check=False):
        assert abs(moment(1)(found)) < 0.1**2 / 4


def test_traps_gather_walkers_where_barriers_do_not():
    traps = Problem(0.8, "1 + x^2", initial="1", medium="traps")
    found, even = (solve(p, 1e9) for p in (traps, replace(traps, medium="barriers")))
    np.testing.assert_allclose(found.density * (1 + found.x**2), 2 / np.pi, rtol=1e-4)
    np.testing.assert_allclose(even.density, 0.5, rtol=1e-6)


def largest_error(laminate, dx, method, t=1.0):
    found = solve(laminate.problem(dx), t, method, check=False, outflow=True, tolerance=1e-8)
    exact = laminate.density(np.clip(found.x, 0, 1), found.t)
    errors = np.abs(found.density - exact)
    for layer in laminate.layers[:-1]:
        distance = np.abs(found.x - layer.end) / found.dx
        if distance.min() < 0.499:  # the two sites around it give their cells' means
            errors[distance < 1] = 0
    flows = [[*found.outflow.values()], [*found.released_through.values()]]
    true_flows = [laminate.outflow(found.t), laminate.outflow(found.t, so_far=True)]
    return errors.max(), np.abs(np.subtract(flows, true_flows)).max()


@pytest.mark.parametrize("method", ["contour", "adaptive"])
@pytest.mark.parametrize("alpha", [0.05, 0.6, 1])
@pytest.mark.parametrize("drift", [0, 0.4])
@pytest.mark.parametrize("wall", ["absorbing", {"value": 2}, {"flux": 0.5}, {"leak": 0.7}], ids=str)
def test_each_wall_is_of_second_order(wall, drift, alpha, method):
    layer = Layer(1, alpha, 0.3, concentration=1, source=0.5, decay=1.5)
    laminate = Laminate((layer,), (wall, wall), drift=drift)
    coarse, fine = (largest_error(laminate, dx, method) for dx in (1 / 30, 1 / 90))
    assert np.all(np.less(fine, np.maximum(np.divide(coarse, 7.5), 1e-7))), (coarse, fine)


STEPS = {
    "D": {"diffusivity": 2.0},
    "alpha": {"alpha": 0.3},
    "decay": {"decay": 6.0},
    "all": {"diffusivity": 0.1, "alpha": 0.9, "decay": 0.0, "source": 2.0, "concentration": 0.0},
}


@pytest.mark.parametrize("medium", ["traps", "barriers"])
@pytest.mark.parametrize("where", [52 / 130, 53 / 130, 56 / 130], ids=["face", "near", "far"])
@pytest.mark.parametrize("step", STEPS)
def test_an_interface_is_of_second_order(step, where, medium):
    """The error's constant depends on where it cuts its cell, which is the same on both grids."""
    first = Layer(where, 0.6, 0.3, concentration=1, decay=1)
    layers = first, first._replace(end=1, **STEPS[step])
    laminate = Laminate(layers, ({"flux": 1}, {"leak": 2}), medium)
    coarse, fine = (largest_error(laminate, dx, "contour") for dx in (1 / 80, 1 / 340))
    assert np.all(np.less(fine, np.divide(coarse, (340 / 80) ** 1.9))), (coarse, fine)


LAYERS = st.builds(
    Layer,
    end=st.just(1.0),
    alpha=st.sampled_from([0.05, 0.4, 0.8, 1.0]),
    diffusivity=st.floats(0.03, 3),
    concentration=st.sampled_from([0.5, 2.0]),
    source=st.sampled_from([0.0, 1.0]),
    decay=st.sampled_from([0.0, 0.3, 5.0]),
)
WALLS = st.sampled_from(["reflecting", "absorbing", {"value": 1}, {"flux": 1}, {"leak": 2}])


@settings(max_examples=25)
@given(
    layers=st.tuples(LAYERS, LAYERS),
    where=st.floats(0.1, 0.9).map(lambda x: x + 1e-3 / np.pi),
    walls=st.tuples(WALLS, WALLS),
    medium=st.sampled_from(["traps", "barriers"]),
    tempering=st.sampled_from([0, 2]),
)
@pytest.mark.slow
def test_the_accuracy_asked_for_is_met_in_layers(layers, where, walls, medium, tempering):
    laminate = Laminate((layers[0]._replace(end=where), layers[1]), walls, medium, 0, tempering)
    found = solve(laminate.problem(0.05), 1, accuracy=1e-3)
    error = np.abs(found.density - laminate.density(np.clip(found.x, 0, 1), 1)).max()
    assert error <= 1e-3 * found.density.max()
    assert error <= 3 * found.error + 1e-9


def test_a_box_with_one_fed_wall_is_the_line():
    line = Problem(0.6, 0.5, 0.05, (0, 1), boundary=({"value": "t"}, {"leak": 1}), decay="1 + x")
    box = replace(line, domain=[(0, 1), (0, 0.2)], boundary=[line.boundary, ("periodic",) * 2])
    on_the_line, in_the_box = (solve(p, 1, "adaptive") for p in (line, box))
    np.testing.assert_allclose(in_the_box.density.T - on_the_line.density, 0, atol=1e-6)
    assert in_the_box.released == pytest.approx(0.2 * on_the_line.released, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"boundary": {"value": 1}, "decay": 3000}, "moved only"),
        ({"tempering": 30, "dx": 0.2}, "tempering cuts off"),
        ({"alpha": "0.7 - 0.5*(abs(x - 0.013) < 0.002)"}, "layer between two sites"),
        ({"source": "1000*(abs(t - 0.5) < 1e-4)"}, 'use method="adaptive"'),
        ({"source": 1, "boundary": "free"}, "cut off at a free end"),
        ({"source": {"t": [0, 0.5], "value": [1, 2]}}, "taken to stay at 2"),
        (
            {"boundary": {"value": "1*(t < 0.9)"}, "alpha": "0.6 + 0.4*(x^2 < 0.9)"},
            "went below zero",
        ),
    ],
)
def test_what_the_grid_or_the_input_cannot_hold_is_warned_of(arguments, cause):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        solve(Problem(**{"alpha": 0.7, "dx": 0.1} | arguments), 1, "fd")
    assert any(cause in str(each.message) for each in caught)


def test_accuracy_is_not_claimed_for_a_step_between_the_faces_of_a_box():
    box = {"dx": 0.25, "domain": [(0, 1), (0, 0.25)], "medium": "barriers", "initial": "x"}
    with pytest.warns(UserWarning, match="step in diffusivity has to lie on the faces"):
        solve(Problem(0.6, "0.1 + (x > 0.51)", **box), 1, accuracy=0.05)
    assert solve(Problem(0.6, "0.1 + (x > 0.5)", **box), 1, accuracy=0.05).error < 0.1
