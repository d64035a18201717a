"""A boundary condition is one class: a new kind works in the solvers once it is registered."""

from dataclasses import dataclass

import numpy as np
import pytest
from methods import WITH_OUTFLOW

from dtrw import Problem, solve
from dtrw.model.boundaries import WITH_DATA, Robin


@dataclass(frozen=True)
class SurfaceResistance(Robin):
    """An outward flux w / R through a surface film."""

    @property
    def transfer_coefficient(self):
        return 1 / self.data.constant


@pytest.mark.parametrize("method", WITH_OUTFLOW)
@pytest.mark.parametrize("extra", [{}, {"potential": "2*(x > 0.33)"}, {"domain": [(-1, 1)] * 2}])
def test_a_surface_resistance_is_the_robin_condition_with_its_inverse(method, extra, monkeypatch):
    monkeypatch.setitem(WITH_DATA, "resistance", SurfaceResistance)
    found, expected = (
        solve(Problem(0.7, dx=0.2, boundary=end, **extra), 2, method, outflow=True, check=False)
        for end in ({"resistance": 4}, {"leak": 0.25})
    )
    assert expected.released > 0.01
    np.testing.assert_array_equal(found.density, expected.density)
    assert found.outflow == expected.outflow
