"""An argument receives the quantity that it is named for, or its function is refused."""

import math
from functools import partial

import numpy as np
import pytest
from scipy.interpolate import CubicSpline, interp1d

from dtrw import Problem, System, solve
from dtrw.model.fields import Field, Role, Scope

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TIMES = "t time Time tau τ times T t_ _t t_s t0 tt ts time_s seconds hours t_min elapsedTime days"
CONCENTRATIONS = "u U c C c0 conc concentration Density rho ρ n u_left cA conc_mM"
POSITIONS = "x X q r s p xi pos position depth x_mm xs z radius theta _"
X, Y, T = 0.25, 0.5, 3.0


def function_of(arguments, result=None):
    return eval(f"lambda {arguments}: {result or arguments}")


def value(function, role, dimensions=1):
    field = Field.parse("it", function, role, Scope([(0, 1)] * dimensions))
    return field([np.array([X]), np.array([Y])][:dimensions], np.array([T])).item()


def static_uses(function):
    return [
        {"alpha": function},
        {"diffusivity": function, "medium": "barriers"},
        {"initial": function},
        {"concentration": function},
    ]


@pytest.mark.parametrize("name", TIMES.split())
def test_a_time_receives_the_time_or_is_refused(name):
    for dimensions in (1, 2):
        for role in (Role.RATE, Role.BOUNDARY):
            assert value(function_of(name), role, dimensions) == T
    assert value(function_of(f"{name}, q", f"{name} + 10*q"), Role.POTENTIAL) == T + 10 * X
    for arguments in static_uses(function_of(name)):
        with pytest.raises(ValueError, match=f"argument {name} is named for a time"):
            Problem(**{"alpha": 1} | arguments)
    with pytest.raises(ValueError, match="named for a time"):
        value(function_of(f"x, {name}", "x"), Role.PROFILE, dimensions=2)
    with pytest.raises(ValueError, match="no force"):
        Problem(1, potential=function_of(name))


@pytest.mark.parametrize("name", CONCENTRATIONS.split())
@pytest.mark.parametrize("form", ["{}", "x, {}", "{}, t", "{}=1"])
def test_a_concentration_never_receives_a_position_or_a_time(name, form):
    function = function_of(form.format(name), name)
    at_boundaries = [{"boundary": {kind: function}} for kind in ("value", "flux", "leak")]
    for arguments in [*static_uses(function), {"potential": function}, *at_boundaries]:
        with pytest.raises(ValueError, match=f"argument {name} is named for a concentration"):
            Problem(**{"alpha": 1} | arguments)
    problem = Problem(1, dx=0.5, concentration=1, decay=function)
    assert problem.discretization.first.model.reactions["decay"].species == [name]
    if name != "u":
        with pytest.raises(ValueError, match=f"unknown name '{name}'"):
            solve(problem, 1)


@pytest.mark.parametrize("name", POSITIONS.split())
@pytest.mark.parametrize("role", [Role.DENSITY, Role.PROFILE, Role.POTENTIAL, Role.RATE])
def test_any_other_single_argument_receives_the_position(name, role):
    assert value(function_of(name), role) == X


class Along:
    def __call__(self, y):
        return y

    def method(self, x):
        return x


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (Along(), Y),
        (Along().method, X),
        (partial(Along().method), X),
        (lambda y_mm: y_mm, Y),
        (lambda s: s, T),
        (np.sqrt, math.sqrt(T)),
        (math.sqrt, math.sqrt(T)),
        (np.sinc, np.sinc(T)),
        (CubicSpline([0, 4], [0, 4]), T),
        (interp1d([0, 4], [0, 4]), T),
        (partial(np.interp, xp=[0, 4], fp=[0, 4]), T),
        (np.poly1d([1, 0]), T),
    ],
)
def test_at_a_boundary_a_coordinate_is_not_the_time_unless_a_library_named_it(function, expected):
    assert value(function, Role.BOUNDARY, dimensions=2) == pytest.approx(expected)


def test_an_object_that_may_be_an_interpolator_is_told_that_it_receives_the_position():
    with pytest.warns(UserWarning, match="receives the position .* lambda t: f"):
        assert value(Along().method, Role.BOUNDARY) == X


@pytest.mark.parametrize(
    ("arguments", "dimensions"),
    [("s, position", 1), ("x, r", 1), ("t, tau", 1), ("y, s", 2), ("z, x", 2), ("depth", 2)],
)
def test_arguments_whose_order_contradicts_their_names_are_refused(arguments, dimensions):
    with pytest.raises(ValueError, match="name its arguments"):
        value(function_of(arguments, "1"), Role.BOUNDARY, dimensions)


@pytest.mark.parametrize(
    ("arguments", "result"),
    [
        ("ys, xs", "xs + 10*ys"),
        ("x1, x2", "x1 + 10*x2"),
        ("x, z", "x + 10*z"),
        ("x, y, tau=10, c=1", "c*x + tau*y"),
    ],
)
def test_coordinates_go_by_name_or_order_and_constants_keep_their_defaults(arguments, result):
    assert value(function_of(arguments, result), Role.POTENTIAL, dimensions=2) == X + 10 * Y


def test_a_name_in_parameters_receives_that_constant():
    source = function_of("t, c, tau", "c*tau + 0*t")
    problem = Problem(1, dx=0.5, source=source, parameters={"c": 2, "tau": 3})
    assert solve(problem, 1, "adaptive", check=False).amount == pytest.approx(12)


@pytest.mark.parametrize(
    ("name", "source", "expected"),
    [
        ("T", lambda T: T, 2),
        ("c", lambda c: c, 2),
        ("tau", lambda tau, t: tau * t, 1),
        ("a", lambda a, hours: a * hours, 1),
        ("a", lambda x, t, a: a * t + 0 * x, 1),
    ],
)
def test_a_species_keeps_its_name_even_if_that_could_be_a_time(name, source, expected):
    """The first species stays at 2, and the second is the integral of its source up to t = 1."""
    pair = {name: Problem(1, dx=1, concentration=2), "b": Problem(1, dx=1, source=source)}
    found = solve(System(**pair), 1, check=False)["b"].density
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"potential": lambda prey: prey}, "prey is named for a concentration"),
        ({"boundary": {"flux": lambda prey: prey}}, "prey is named for a concentration"),
        ({"source": lambda Prey: Prey}, "did you mean 'prey'"),
        ({"source": lambda pray: pray}, "did you mean 'prey'"),
        ({"decay": lambda conc: conc}, "unknown argument 'conc'"),
    ],
)
def test_the_name_of_a_species_never_receives_a_position_or_a_time(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        System(prey=Problem(1, dx=1), b=Problem(1, dx=1, **arguments))


@pytest.mark.parametrize("name", ["tau", "time", "T", "c", "conc"])
@pytest.mark.parametrize("argument", ["alpha", "potential", "concentration", "source", "drift"])
def test_a_formula_guesses_no_name(name, argument):
    with pytest.raises(ValueError, match=f"unknown name '{name}'"):
        solve(Problem(**{"alpha": 1, "dx": 1, argument: f"0.5 + 0*{name}"}), 1)
