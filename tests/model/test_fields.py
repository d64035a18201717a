"""Equivalent ways of writing a coefficient or a boundary condition give the same solution.

Functions, tables and named parameters are each compared with the plain formula.
"""

import numpy as np
import pytest
from cases import UNIT_INTERVAL

from dtrw import Problem, solve


def density(**arguments):
    return solve(Problem(**UNIT_INTERVAL | arguments), 1, "fd", check=False).density


@pytest.fixture
def ramp(tmp_path):
    path = tmp_path / "ramp.csv"
    path.write_text("Time (s);Value\n0,0;1,0\n2,0;3,0\n")
    return path


@pytest.mark.parametrize("name", ["value", "flux", "source", "decay"])
def test_a_formula_a_function_and_a_table_of_time_agree(name, ramp):
    def solved(given, **more):
        argument = {"boundary": {name: given}} if name in ("value", "flux") else {name: given}
        return density(concentration=1, **argument, **more)

    forms = [lambda t: 1 + t, {"t": [0, 2], "value": [1, 3]}, ([0, 2], [1, 3]), ramp, str(ramp)]
    for found in [*map(solved, forms), solved("a + t", parameters={"a": 1})]:
        np.testing.assert_allclose(found, solved("1 + t"), rtol=1e-12)


@pytest.mark.parametrize("name", ["alpha", "diffusivity", "concentration", "source", "decay"])
def test_a_formula_a_function_and_a_table_of_position_agree(name):
    forms = ["0.7 + x/10", lambda x: 0.7 + x / 10, {"x": [0, 1], "value": [0.7, 0.8]}]
    initial = {} if name == "concentration" else {"initial": 0.5}
    first, *others = (density(**{name: form}, medium="traps", **initial) for form in forms)
    np.testing.assert_allclose(others, [first] * 2, rtol=2e-3 if name == "concentration" else 1e-9)


def test_parameters_are_available_to_every_formula_and_function():
    literal = {"diffusivity": 0.2, "potential": "2*x", "initial": "2 + x", "boundary": {"leak": 2}}
    named = {"diffusivity": "k/10", "potential": "k*x", "initial": "k + x"}
    named |= {"boundary": {"leak": "k"}, "parameters": {"k": 2}}
    np.testing.assert_allclose(
        density(**named, decay=lambda x, k: k * x), density(**literal, decay="2*x"), rtol=1e-12
    )


def test_zero_boundary_data_give_an_absorbing_or_a_reflecting_boundary():
    for kind, homogeneous in (
        ("value", "absorbing"),
        ("flux", "reflecting"),
        ("leak", "reflecting"),
    ):
        found, expected = (density(initial=0.3, boundary=each) for each in ({kind: 0}, homogeneous))
        np.testing.assert_array_equal(found, expected)
