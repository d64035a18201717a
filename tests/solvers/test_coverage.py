"""Each method solves or refuses each case as the manual's table of methods says."""

from dataclasses import replace

import numpy as np
import pytest
from commands import ROOT

from dtrw import Problem, solve

BASE = Problem(0.5, dx=0.1)
RECTANGLE = [(-1, 1), (0, 0.5)]
CASES = {
    "the paper's equation in 1-D, from a point": [{"boundary": ("absorbing", "free")}],
    "an initial profile, 2-D or 3-D, a force": [
        {"initial": "1 + x"},
        {"domain": RECTANGLE},
        {"drift": 0.5},
        {"drift": 0.5, "boundary": "periodic"},
        {"domain": RECTANGLE, "potential": "x*y"},
    ],
    "a Robin boundary, tempering, D(x)": [
        {"boundary": {"leak": 1}},
        {"tempering": 1},
        {"diffusivity": "0.1 + x/20", "medium": "barriers"},
    ],
    "a sphere or a cylinder": [
        {"geometry": "sphere", "boundary": "absorbing"},
        {"geometry": "cylinder", "domain": [(0.5, 1), (0, 0.5)], "initial": "x"},
    ],
    "a bath": [{"boundary": {"bath": 2}}],
    "a leak towards an ambient value": [{"boundary": {"leak": 1, "ambient": 1}}],
    "`signed=True`": [{"concentration": "x", "signed": True}],
    "decay, α(x)": [{"decay": 1}, {"alpha": "0.6 + x/10"}],
    "an age": [{"age": 1}],
    "a source, a boundary value or flux": [
        {"source": 1},
        {"boundary": {"value": 1}},
        {"boundary": {"flux": 1}},
    ],
    "a potential or decay that varies in time": [{"potential": "x*t"}, {"decay": "t"}],
    "an inflow that switches between constants": [{"source": "t < 0.5"}],
    "any other inflow that varies in time": [{"source": "t"}, {"boundary": {"value": "t"}}],
    "a reaction": [{"decay": "u", "initial": "1 + x"}],
    "a table of waits": [{"alpha": 1, "waiting": [0, 0.5, 0.5]}],
}
TOLERANCES = {"mc": 5 * 0.5 / 1e5**0.5, "analytic": 2 * 0.1**3, "adaptive": 2 * 0.1**2}
TOLERANCES["laplace"] = TOLERANCES["adaptive"]  # it solves the same equation


def table_row(first_cell):
    lines = (ROOT / "docs/library.md").read_text().splitlines()
    (row,) = (line for line in lines if line.startswith(f"| {first_cell} |"))
    return [cell.strip(" `") for cell in row.split("|")[2:-1]]


@pytest.mark.parametrize(
    ("case", "change"), [(case, change) for case in CASES for change in CASES[case]], ids=str
)
def test_each_method_does_or_refuses_what_the_table_says(case, change):
    problem = replace(BASE, **change)
    exact = solve(problem, 1, "fd-direct", check=False)
    for method, covered in zip(table_row("case"), table_row(case), strict=True):
        if covered == "no":
            with pytest.raises(ValueError, match=f"^{method} .*use method="):
                solve(problem, 1, method)
        else:
            found = solve(problem, 1, method, seed=1, check=False)
            tolerance = TOLERANCES.get(method, 1e-11)
            np.testing.assert_allclose(found.probability, exact.probability, rtol=0, atol=tolerance)
