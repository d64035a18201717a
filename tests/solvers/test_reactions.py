"""Every method treats reactions consistently, or refuses them.

The lattice methods and "adaptive" are compared with each other, with conservation laws, and with
the solution without reactions.
"""

from dataclasses import replace

import numpy as np
import pytest
from cases import LOGISTIC, solve_unchecked, system

from dtrw import Problem, solve

METHODS = ["adaptive", "fd", "fd-direct"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("boundary", ["absorbing", "periodic", "free"])
def test_a_constant_decay_written_as_a_reaction_multiplies_the_solution(method, boundary):
    plain = Problem(0.6, dx=0.1, drift=0.3, boundary=boundary, age=0.5)
    without, found = (
        solve_unchecked(p, 1, method) for p in (plain, replace(plain, decay="2 + 0*u"))
    )
    expected = without.at(found.x) * np.exp(-2 * found.t)
    tolerance = 1e-6 if method == "adaptive" else 1e-12
    np.testing.assert_allclose(found.density, expected, rtol=0, atol=tolerance * expected.max())


def test_fd_converges_to_adaptive_as_r_falls():
    coarse, errors = replace(LOGISTIC, dx=0.1), []
    for r in (1, 0.1):
        lattice = solve_unchecked(replace(coarse, r=r), 1, "fd")
        errors.append(np.abs(lattice.density - solve_unchecked(coarse, lattice.t).density).max())
    assert errors[1] < errors[0] / 8


@pytest.mark.parametrize(("method", "rate"), [("adaptive", 1e6), ("adaptive", 3), ("fd", 3)])
@pytest.mark.parametrize("domain", [(0, 1), [(0, 1), (0, 0.25)]], ids=["1-D", "2-D"])
def test_a_binding_reaction_obeys_its_conservation_laws(method, rate, domain):
    binding = system(
        {"alpha": 0.8, "dx": 0.125, "domain": domain, "parameters": {"k": rate}},
        a={
            "concentration": "x < 0.4",
            "decay": "k*b*(1 + x)",
            "source": "c",
            "boundary": ({"value": 1}, "reflecting"),
        },
        b={
            "concentration": "2*(x > 0.4)",
            "decay": "k*a*(1 + x)",
            "source": "c",
            "alpha": 1,
            "boundary": {"leak": 0.3},
        },
        c={
            "source": "k*a*b*(1 + x)",
            "decay": 1,
            "potential": "x",
            "boundary": "absorbing",
            "diffusivity": 0.01,
        },
    )
    at_zero, found = solve_unchecked(binding, [0, 1], method, tolerance=1e-5)
    gained = {
        name: each.amount + each.released - at_zero[name].amount for name, each in found.items()
    }
    assert gained["c"] > 0.02
    tolerance = 1e-5 * gained["c"] if method == "adaptive" else 1e-12
    assert [gained["a"], gained["b"]] == pytest.approx([-gained["c"]] * 2, abs=tolerance)


@pytest.mark.parametrize("method", ["adaptive", "fd"])
@pytest.mark.parametrize(
    ("b", "message"),
    [
        (
            {"source": "b^2", "concentration": "2*(x > 0.5)"},
            r"b blows up.* at t = 0\.[56].*, x = 0\.[79]",
        ),
        ({"decay": "1 - a"}, r"decay of b must not be negative, got -.* at t = 0\.5.*, x = "),
        ({"source": "sqrt(1 - a)"}, r"source of b must be finite, got nan at t = 0\.[45].*, x = "),
        ({"decay": "1/b", "concentration": 0}, "decay of b must be finite, got inf"),
    ],
)
def test_a_failing_run_reports_its_time_position_and_species(method, b, message):
    pair = system({"alpha": 1, "dx": 0.2, "r": 0.02}, a={"source": 2}, b=b)
    with pytest.raises(ValueError, match=message):
        solve_unchecked(pair, 1, method, tolerance=1e-4)


@pytest.mark.parametrize("method", ["analytic", "contour", "subordination", "mc"])
def test_a_method_without_reactions_refuses_and_names_the_alternatives(method):
    with pytest.raises(
        ValueError, match=f'^{method} does not cover.*use method="adaptive" or "fd"'
    ):
        solve(LOGISTIC, 1, method)
