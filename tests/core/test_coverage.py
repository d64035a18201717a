"""The docs' table of methods and cases is true."""

from dataclasses import replace

import numpy as np
import pytest
from commands import ROOT

from dtrw import Problem, Tabulated, solve

LINE = Problem(0.5, dx=0.1)
CASES = {
    "any boundary, no force": replace(LINE, boundary=("absorbing", "free")),
    "initial profile": replace(LINE, initial="1 + x"),
    "box, no force": replace(LINE, domain=[(-1, 1), (0, 0.5)]),
    "force on a line": replace(LINE, drift=0.5),
    "force on a ring": replace(LINE, drift=0.5, boundary="periodic"),
    "force in a box": replace(LINE, domain=[(-1, 1), (0, 0.5)], potential="x*y"),
    "potential that varies in time": replace(LINE, potential="x*t"),
    "tabulated waiting law": replace(LINE.walk(), waiting=Tabulated([0, 0.5, 0.5])),
}


def table_row(first_cell):
    lines = (ROOT / "docs/library.md").read_text().splitlines()
    (row,) = (line for line in lines if line.startswith(f"| {first_cell} |"))
    return [cell.strip(" `") for cell in row.split("|")[2:-1]]


@pytest.mark.parametrize("case", CASES)
def test_each_method_does_or_refuses_what_the_table_says(case):
    auto = solve(CASES[case], 1, check=False)
    for method, covered in zip(table_row("case"), table_row(case), strict=True):
        if covered == "no":
            with pytest.raises(ValueError, match=f"^{method} .*use method="):
                solve(CASES[case], 1, method)
        else:
            found = solve(CASES[case], 1, method, seed=1, check=False)
            tolerance = {"mc": 5 * 0.5 / 1e5**0.5, "analytic": 2 * 0.1**3}.get(method, 1e-11)
            np.testing.assert_allclose(found.probability, auto.probability, rtol=0, atol=tolerance)
