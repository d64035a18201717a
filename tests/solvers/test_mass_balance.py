"""The methods that give an outflow account for all the mass, with inflow and with decay.

The references are the balance law itself, and the closed forms for a uniform decay rate.
"""

from dataclasses import replace

import numpy as np
import pytest
from methods import WITH_OUTFLOW

from dtrw import Problem, solve


@pytest.mark.parametrize("method", WITH_OUTFLOW)
@pytest.mark.parametrize("domain", [(0, 1), [(0, 1), (0, 0.5)]])
@pytest.mark.parametrize(
    "extra", [{}, {"potential": "2*(x > 0.33)"}, {"alpha": "0.7 + 0.2*(x > 0.41)"}]
)
@pytest.mark.parametrize(
    "boundary", [({"value": 2}, "absorbing"), ({"flux": 0.5}, {"leak": 3}), {"value": 0.3}]
)
def test_the_amount_and_the_release_add_up_to_the_initial_amount_and_the_source(
    method, domain, extra, boundary
):
    given = dict(alpha=0.8, dx=0.1, domain=domain, boundary=boundary, concentration=1, source=3)  # noqa: C408
    problem = Problem(**given | extra)
    volume = 1 if len(problem.grids) == 1 else 0.5
    for found in solve(problem, [0, 0.5, 2], method, check=False, tolerance=1e-3):
        assert found.amount + found.released == pytest.approx(volume * (1 + 3 * found.t), abs=1e-10)


@pytest.mark.parametrize("method", ["fd", "fd-direct"])
def test_the_decayed_mass_closes_the_balance_at_every_step(method):
    boundary = ({"value": "1 + sin(3*t)/2"}, {"leak": 1})
    problem = Problem(0.8, dx=0.1, boundary=boundary, decay=2, concentration="1 + x")
    each = solve(problem, np.arange(60) * problem.dt, method, check=False)
    # The half cell at the Dirichlet boundary has the prescribed value from t = 0.
    before = [
        each[0].amount + each[0].dx / 2 * (1 - each[0].density[0]),
        *(s.amount for s in each[1:-1]),
    ]
    decayed = np.cumsum(before) * -np.expm1(-2 * problem.dt)
    undecayed = [found.amount + found.released for found in each[1:]]
    np.testing.assert_allclose(undecayed + decayed, each[0].amount, rtol=1e-12)
    rates = [sum(found.outflow.values()) for found in each[2:]]
    np.testing.assert_allclose(
        rates, np.diff([s.released for s in each[1:]]) / problem.dt, atol=1e-11
    )


@pytest.mark.parametrize("method", WITH_OUTFLOW)
@pytest.mark.parametrize("alpha", [0.4, 1])
def test_a_constant_decay_multiplies_the_solution_by_an_exponential(method, alpha):
    plain = Problem(alpha, dx=0.2, r=0.5, drift=0.2, boundary="absorbing")
    without, found = (solve(p, 1, method, check=False) for p in (plain, replace(plain, decay=2)))
    expected = without.density * np.exp(-2 * found.t)
    tolerance = {"adaptive": 1e-6, "laplace": 1e-10}.get(method, 1e-12)
    np.testing.assert_allclose(found.density, expected, rtol=0, atol=tolerance * expected.max())


@pytest.mark.parametrize("method", WITH_OUTFLOW)
@pytest.mark.parametrize("boundary", ["reflecting", "periodic"])
def test_one_site_follows_its_rate_equation(method, boundary):
    problem = Problem(0.7, dx=2, diffusivity=50, boundary=boundary, source=3, decay=2)
    found = solve(problem, 1, method, check=False)
    assert found.density == pytest.approx([1.5 * -np.expm1(-2 * found.t)], rel=1e-6)
