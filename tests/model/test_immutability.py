"""Evaluating a field changes no state, so a result does not depend on what was computed before."""

import math
import pickle

import numpy as np
import pytest

from dtrw import Problem, solve
from dtrw.model.fields import Field, Role, Scope


def only_for_numbers(x):
    return math.cos(x)


def normalised(x):
    return (2 + x) / np.sum(2 + x)


def only_for_arrays_within_the_domain(x):
    if np.size(x) > 1 and np.max(x) > 1:
        raise ValueError("out of range")
    return 2 + x


@pytest.mark.parametrize(
    ("function", "is_vectorized", "is_local"),
    [
        (np.cos, True, True),
        (only_for_numbers, False, True),
        (normalised, True, False),
        (only_for_arrays_within_the_domain, True, True),
    ],
)
def test_a_field_is_classified_when_parsed_and_never_changes(function, is_vectorized, is_local):
    field = Field.parse("initial", function, Role.DENSITY, Scope([(-1, 1)]))
    before = pickle.dumps(field)
    for x in (np.zeros(1), np.linspace(-1, 1, 7), np.linspace(0, 3, 7)):
        expected = function(x) if function is normalised else [function(each) for each in x]
        np.testing.assert_allclose(field([x]), expected)
        assert (field.is_vectorized, field.is_local) == (is_vectorized, is_local)
    assert pickle.dumps(field) == before


def test_a_function_that_the_probe_misjudges_is_still_caught_when_it_is_evaluated():
    problem = Problem(0.7, dx=0.1, potential=lambda x, t: (t > 0.2) * x * np.linalg.norm(x))
    with pytest.warns(UserWarning, match="at each place alone"):
        found = solve(problem, 1, "fd", check=False)
    expected = solve(Problem(0.7, dx=0.1, potential="(t > 0.2)*x*abs(x)"), 1, "fd", check=False)
    np.testing.assert_allclose(found.density, expected.density, rtol=1e-12)


def test_a_function_may_return_a_stored_array_with_a_value_for_each_site():
    stored = 2 + Problem(0.7).grids[0].positions
    found, expected = (Problem(0.7, initial=each).walk() for each in (lambda x: stored, "2 + x"))
    np.testing.assert_allclose(found.start, expected.start, rtol=1e-13)
