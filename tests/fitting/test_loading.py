"""A release that states no initial condition: the command assumes one, and Python checks it."""

import numpy as np
import pytest
from synthetic_data import released

import dtrw
from dtrw import FitWarning, Problem
from dtrw.fitting.loading import UNIFORM, assumed_loading

T = np.geomspace(0.05, 30, 20)
NOISE = np.random.default_rng(0).normal(0, 0.01, len(T))


def start(arguments, vary=("alpha",)):
    loading = assumed_loading(Problem(0.7, **arguments, **UNIFORM), "released", vary)
    return dtrw.solve(Problem(0.7, **arguments, **loading), 0)


@pytest.mark.parametrize("vary", [["alpha"], ["concentration"]])
@pytest.mark.parametrize(
    ("arguments", "volume"),
    [
        ({"boundary": "absorbing"}, 2),
        ({"boundary": {"value": 0}}, 2),
        ({"boundary": {"leak": 2}, "domain": (1, 4)}, 3),
        ({"boundary": {"leak": 2, "ambient": 0.1}}, 2),
        ({"boundary": {"bath": 5, "ambient": 0.1}, "geometry": "cylinder"}, np.pi),
        ({"boundary": "absorbing", "geometry": "sphere"}, 4 * np.pi / 3),
        ({"boundary": "absorbing", "domain": [(-1, 1), (-2, 2)]}, 8),
    ],
)
def test_a_release_is_assumed_to_be_of_a_unit_amount_spread_evenly(arguments, volume, vary):
    np.testing.assert_allclose(start(arguments, vary).density, 1 / volume, rtol=1e-9)


@pytest.mark.parametrize("donor", [{"value": 1}, {"bath": 2, "ambient": 1}])
def test_a_membrane_that_is_fed_is_assumed_to_be_empty(donor):
    assert start({"boundary": (donor, "absorbing")}).amount == 0


@pytest.mark.parametrize("observable", ["released", "fraction_released"])
def test_a_loaded_sample_that_is_fitted_as_the_default_point_gets_a_warning(observable):
    data = {"t": T, observable: released(0.7, 0.05, T) + NOISE}
    with pytest.warns(FitWarning) as caught:
        found = dtrw.fit(Problem(0.7, boundary="absorbing"), data, observable=observable)
    assert any("a uniformly loaded sample fits as well" in str(each.message) for each in caught)
    assert "initial condition: a point mass at x = 0" in str(found)


def test_a_release_that_does_come_from_the_default_point_is_fitted_without_a_warning():
    point = Problem(0.7, 0.2, boundary="absorbing")
    exact = [each.released for each in dtrw.solve(point, T, "laplace")]
    found = dtrw.fit(point, {"t": T, "released": exact + NOISE}, observable="released")
    assert found.values["alpha"] == pytest.approx(0.7, abs=3 * found.stderr["alpha"])
    assert found.warnings == []
