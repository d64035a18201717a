"""Any numeric type gives the same result as a float, and input that would be misread is refused."""

from datetime import timedelta
from decimal import Decimal

import numpy as np
import pytest

import dtrw
from dtrw import Problem, Sibuya, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Quantity(np.ndarray):
    """An array with a unit that NumPy silently drops, like astropy's class of this name."""

    def to_value(self, unit): ...


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: solve(Problem(0.7), np.array([1, 2], "m8[ms]")), "unit of time"),
        (lambda: solve(Problem(0.7), [np.timedelta64(1, "ns")]), "unit of time"),
        (lambda: dtrw.survival(Problem(0.7), timedelta(1)), "unit of time"),
        (lambda: dtrw.trajectories(Problem(0.7), np.timedelta64(1, "s")), "unit of time"),
        (lambda: solve(Problem(0.7), np.ones(2).view(Quantity)), "magnitude"),
        (lambda: Problem(0.7, domain=np.array([-1.0, 1]).view(Quantity)), "magnitude"),
        (lambda: Problem(0.7, drift=np.ones(()).view(Quantity)), "magnitude"),
        (lambda: Problem(0.7, initial=np.zeros(1).view(Quantity)), "magnitude"),
        (lambda: Problem(0.7, initial=(np.arange(3.0).view(Quantity) / 3, [1, 1, 1])), "magnitude"),
        (lambda: Problem(0.7, potential=lambda x: x.view(Quantity)), "magnitude"),
        (lambda: solve(Problem(0.7), np.ma.array([1, 2], mask=[0, 1])), "masked"),
        (lambda: Sibuya(0.5).pmf(np.ma.masked), "masked"),
        (lambda: Problem(0.7, potential=np.ma.log), "finite, got nan"),
        (lambda: Problem(0.7, potential=lambda x, y: x * y), "function of x and optionally t"),
        (lambda: Problem(0.7, initial=([0, 1, 0, -1], [1, 1, 0, 0])), "in order of x"),
        (lambda: Problem(0.7, potential="1/(x > 0)", initial=-0.5), "potential is infinite"),
        (lambda: solve(Problem(0.7, potential="sqrt(x + 2)", boundary="free"), 9), "finite"),
    ],
)
def test_input_that_would_be_misread_is_refused(use, message):
    with pytest.raises(ValueError, match=message):
        use()


def test_any_numeric_type_is_accepted():
    given = Problem(np.float32(0.5), Decimal("0.1"), np.array(0.02), initial=np.array(0.25))
    found = solve(given, np.float16(0.5), limits=dtrw.Limits(np.float32(9)))
    assert found.density.tolist() == solve(Problem(0.5, initial=0.25), 0.5).density.tolist()
    assert Sibuya(0.5).sf([np.inf, -np.inf]).tolist() == [0, 1]
    assert Sibuya(0.5).pmf(np.inf) == 0
