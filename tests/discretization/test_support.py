"""On an unbounded domain, the support of the initial condition is found, or a warning is given.

The mean and the variance are compared with their closed forms.
"""

import math

import numpy as np
import pytest
from cases import RECTANGLE

from dtrw import Problem, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def variance(found):
    return found.expectation(np.square).value - found.expectation().value ** 2


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1, 1e6])
@pytest.mark.parametrize("kind", ["point", "formula", "function", "table"])
def test_the_support_is_found_without_a_domain_in_any_units(unit, kind):
    x = np.linspace(-3, 17, 2001)
    initial = {
        "point": 7 * unit,
        "formula": f"exp(-(x/{unit} - 7)^2 / 2)",
        "function": lambda x: math.exp(-((x / unit - 7) ** 2) / 2),
        "table": (x * unit, np.exp(-((x - 7) ** 2) / 2)),
    }[kind]
    found = solve(Problem(0.7, 0.1 * unit**2, 0.02 * unit, boundary="free", initial=initial), 0.5)
    exact_variance = 0.2 * 0.5**0.7 / math.gamma(1.7) + (kind != "point")
    assert found.expectation().value / unit == pytest.approx(7, abs=1e-6)
    assert variance(found) / unit**2 == pytest.approx(exact_variance, abs=2 * 0.02**2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial": "1"}, "does not die away"),
        ({"initial": "exp(-x)"}, "does not die away"),
        ({"initial": "exp(-x^2/2)", "domain": (-1, 1)}, "cuts off 3[12]"),
        ({"initial": "exp(-x^2/50)", "domain": (-1, 1)}, "cuts off 8[34]"),
        ({"initial": "exp(-x^2 - y^2)", **RECTANGLE}, "cuts off 5[56]"),
    ],
)
def test_a_truncated_initial_condition_gives_a_warning(options, message):
    with pytest.warns(UserWarning, match=message):
        Problem(0.7, boundary="free", **options)
