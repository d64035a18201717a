"""A user's Python function gives the same field as the equivalent formula, or gives a warning."""

import functools
import math
import warnings

import numpy as np
import pytest
from cases import RECTANGLE

from dtrw import Problem, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def energies(potential, **options):
    return Problem(0.7, potential=potential, **options).jumps.energies(np.array([3.0, 40.0]))


def without_signature(function):
    return lambda *arguments: function(*arguments)


def shifts_in_place(x):
    x -= 1
    return x**2


@pytest.mark.parametrize(
    ("function", "formula", "options"),
    [
        (lambda x: 8 * np.linalg.norm(x) ** 2, "8*x^2", {}),
        (lambda x: np.dot(x, x), "x^2", {}),
        (lambda x: sum(x**2), "x^2", {}),
        (lambda x: 3.0 * np.all(np.abs(x) < 0.2), "3*(abs(x) < 0.2)", {}),
        (lambda x, y: np.linalg.norm([x, y]), "sqrt(x^2 + y^2)", RECTANGLE),
        (lambda x, t: x * np.max(t), "x*t", {}),
        (shifts_in_place, "(x - 1)^2", {}),
        (lambda t, x: x * t**2, "x*t^2", {}),
        (lambda time, position: position * time**2, "x*t^2", {}),
        (lambda s, x: x * s**2, "x*t^2", {}),
        (lambda x, *, t: x * t**2, "x*t^2", {}),
        (lambda x, k=2, t=0: k * x * t, "2*x*t", {}),
        (functools.partial(lambda x, t: x * t, t=2), "2*x", {}),
        (lambda y, x: x + y**2, "x + y^2", RECTANGLE),
        (lambda x, t: x * t, "x*t", RECTANGLE),
        (np.vectorize(lambda t, x: x * t**2), "x*t^2", {}),
        (np.vectorize(lambda x: 0 if x < 0 else x), "max(x, 0)", {}),
        (np.frompyfunc(math.cos, 1, 1), "cos(x)", {}),
        (without_signature(np.cos), "cos(x)", {}),
        (np.poly1d([2, 0, 0]), "2*x^2", {}),
    ],
)
def test_a_function_gives_the_same_potential_as_its_formula(function, formula, options):
    with warnings.catch_warnings(action="ignore"):
        found = energies(function, **options)
    np.testing.assert_allclose(found, energies(formula, **options), rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: np.linalg.norm(x) * x, "at each place alone"),
        (lambda x: (x / x.max()) ** 2, "changes with the grid"),
        (without_signature(lambda x, t: x * t), "hides the names"),
        (without_signature(lambda t: t**2), r"hides the names .* taken as \(x\)"),
    ],
)
def test_an_ambiguous_function_gives_a_warning(function, message):
    with pytest.warns(UserWarning, match=message):
        energies(function)


def test_an_expectation_interprets_its_function_as_a_field_does():
    in_1d, in_2d = solve(Problem(0.7), 5), solve(Problem(0.7, initial=(0.3, 0), **RECTANGLE), 5)
    assert in_1d.expectation(lambda x: np.dot(x, x)) == pytest.approx(in_1d.expectation(np.square))
    assert in_2d.expectation(lambda y, x: x) == in_2d.expectation()


def test_a_function_may_normalise_or_shift_its_own_values():
    scaled = Problem(
        0.7, initial=lambda x: (1 + x) / np.sum(1 + x), potential=lambda x: x - x.min()
    )
    plain = Problem(0.7, initial="1 + x", potential="x")
    np.testing.assert_allclose(solve(scaled, 1).density, solve(plain, 1).density, rtol=1e-9)
