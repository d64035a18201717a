"""Boundary conditions and interfaces converge at second order in dx.

The reference is the exact solution for a stack of uniform layers, from `laminate`.
"""

import numpy as np
import pytest
from cases import solve_unchecked
from laminate import Laminate, Layer

from dtrw import Problem, System, solve


def largest_error(laminate, dx, method, t=1.0):
    """Return the largest error in the density, and the largest in the outflow or its integral."""
    found = solve(laminate.problem(dx), t, method, check=False, outflow=True, tolerance=1e-8)
    exact = laminate.density(np.clip(found.x, 0, 1), found.t)
    errors = np.abs(found.density - exact)
    for layer in laminate.layers[:-1]:
        distance = np.abs(found.x - layer.end) / found.dx
        if distance.min() < 0.499:  # the two sites around the interface hold cell averages
            errors[distance < 1] = 0
    flows = [[*found.outflow.values()], [*found.released_through.values()]]
    true_flows = [laminate.outflow(found.t), laminate.outflow(found.t, cumulative=True)]
    return errors.max(), np.abs(np.subtract(flows, true_flows)).max()


@pytest.mark.parametrize("method", ["contour", "adaptive"])
@pytest.mark.parametrize("alpha", [0.05, 0.6, 1])
@pytest.mark.parametrize("drift", [0, 0.4])
@pytest.mark.parametrize(
    "condition", ["absorbing", {"value": 2}, {"flux": 0.5}, {"leak": 0.7}], ids=str
)
def test_each_boundary_condition_converges_at_second_order(condition, drift, alpha, method):
    layer = Layer(1, alpha, 0.3, concentration=1, source=0.5, decay=1.5)
    laminate = Laminate((layer,), (condition, condition), drift=drift)
    coarse, fine = (largest_error(laminate, dx, method) for dx in (1 / 30, 1 / 90))
    assert np.all(np.less(fine, np.maximum(np.divide(coarse, 7.5), 1e-7))), (coarse, fine)


CONTRASTS = {
    "D": {"diffusivity": 2.0},
    "alpha": {"alpha": 0.3},
    "decay": {"decay": 6.0},
    "all": {"diffusivity": 0.1, "alpha": 0.9, "decay": 0.0, "source": 2.0, "concentration": 0.0},
}


@pytest.mark.parametrize("medium", ["traps", "barriers"])
@pytest.mark.parametrize("where", [52 / 130, 53 / 130, 56 / 130], ids=["face", "near", "far"])
@pytest.mark.parametrize("contrast", CONTRASTS)
def test_an_interface_converges_at_second_order(contrast, where, medium):
    """Both meshes have the interface at the same place in a cell, which sets the error constant."""
    first = Layer(where, 0.6, 0.3, concentration=1, decay=1)
    layers = first, first._replace(end=1, **CONTRASTS[contrast])
    laminate = Laminate(layers, ({"flux": 1}, {"leak": 2}), medium)
    coarse, fine = (largest_error(laminate, dx, "contour") for dx in (1 / 80, 1 / 340))
    assert np.all(np.less(fine, np.divide(coarse, (340 / 80) ** 1.9))), (coarse, fine)


@pytest.mark.parametrize(
    "condition", ["reflecting", "absorbing", {"flux": 0.5}, {"leak": 0.7}], ids=str
)
@pytest.mark.parametrize("second", [{}, {"diffusivity": 1.0}], ids=["uniform", "layers"])
def test_a_boundary_on_another_species_dirichlet_mesh_converges_at_second_order(condition, second):
    first = Layer(0.4125, 0.6, 0.3, concentration=1, source=0.5, decay=1.5)
    laminate = Laminate(
        (first, first._replace(end=1, **second)), (condition, condition), "barriers", 0.4
    )
    errors = []
    for dx in (1 / 20, 1 / 100):
        dirichlet = Problem(0.9, dx=dx, domain=(0, 1), boundary={"value": 1})
        found = solve_unchecked(System(a=laminate.problem(dx), b=dirichlet), 1, tolerance=1e-7)
        np.testing.assert_array_equal(found["a"].x, found["b"].x)
        points = np.array([0, 0.2, 0.8, 1])
        differences = np.r_[found["a"].at(points), *found["a"].released_through.values()]
        differences -= np.r_[laminate.density(points, 1), laminate.outflow(1, cumulative=True)]
        errors.append(np.abs(differences).max())
    assert errors[1] < errors[0] / 5**1.8
