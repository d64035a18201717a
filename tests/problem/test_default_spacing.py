"""Without a `dx`, a problem has the paper's spacing where it can, and otherwise one that suits."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from dtrw import Limits, Problem, System, fit, solve
from dtrw.cli import main
from dtrw.experiments.runs import build_problem

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TINY = {"alpha": 1, "diffusivity": 1e-12, "domain": (0, 1e-4)}


def spacings(problem):
    return [grid.dx for grid in problem.grids]


def cosine_series(x, length, spread):
    """Return the density from a point at the wall x = 0, where `spread` is D t."""
    k = np.pi * np.arange(1, 200)[:, None] / length
    return (1 + 2 * np.sum(np.cos(k * x) * np.exp(-spread * k**2), axis=0)) / length


@pytest.mark.parametrize("length", [1e-9, 1e-4, 1e7, 1e20])
def test_a_domain_of_any_size_solves_well(length):
    found = solve(Problem(1, 1e-4 * length**2, domain=(0, length), r=0.5), 500)
    exact = cosine_series(found.x, length, 1e-4 * length**2 * found.t)
    np.testing.assert_allclose(found.density, exact, atol=2e-3 * exact.max())


@pytest.mark.parametrize("lengths", [(1e-6, 1e3), (1e3, 1e3), (1e-4, 1e-4, 1e-4), (10, 20, 1e-3)])
def test_axes_of_any_lengths_solve_well(lengths):
    longest, axis = max(lengths), np.argmax(lengths)
    found = solve(Problem(1, longest**2, domain=[(0, each) for each in lengths]), 0.05, check=False)
    marginal = found.probability.sum(axis=tuple(set(range(len(lengths))) - {axis}))
    exact = cosine_series(found.axes[axis], longest, longest**2 * found.t) * longest / len(marginal)
    np.testing.assert_allclose(marginal, exact, atol=2e-3 * exact.max())


def test_a_3d_problem_that_needs_a_factorisation_gets_a_mesh_that_allows_one():
    problem = Problem(0.7, domain=[(0, 10)] * 3, boundary={"value": 1})
    assert spacings(problem) == [0.5] * 3


@pytest.mark.parametrize(
    "arguments",
    [
        {"domain": (0, 1)},
        {"domain": [(0, 0.2), (0, 0.2)], "diffusivity": "0.1 + 0*y", "medium": "barriers"},
    ],
)
def test_a_strong_drift_gets_a_spacing_that_resolves_its_boundary_layer(arguments):
    """At equilibrium, the mean distance from the wall is D / v."""
    found = solve(Problem(1, drift=-20, r=0.5, **arguments), 0.005, check=False)
    assert found.expectation().value == pytest.approx(0.1 / 20, rel=0.01)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"domain": (0, 0.02)},
        {"domain": (0, 1e6)},
        {"domain": [(-1, 1)] * 3, "drift": 1},
        {"drift": 10},
        {"boundary": "free", "initial": 1e6, "diffusivity": 1e-12},
    ],
)
def test_the_papers_spacing_stays_wherever_it_can_be_used(arguments, monkeypatch):
    monkeypatch.setattr("dtrw.problem.spacing.MAX_SITES_VALIDATED", 1000)
    assert Problem(0.7, **arguments).grids == Problem(0.7, dx=0.02, **arguments).grids


def test_a_given_spacing_is_never_changed():
    with pytest.raises(ValueError, match="domain's length"):
        Problem(**TINY, dx=0.02)
    with pytest.raises(ValueError, match="too strong for dx"):
        replace(Problem(1, dx=0.02), drift=20)
    assert Problem(1, dx=0.02, domain=(0, 1e9)).dx == 0.02


def test_an_invalid_medium_is_not_hidden_by_another_spacing():
    with pytest.raises(ValueError, match="diffusivity must be positive"):
        Problem(1, "abs(x - 0.21) - 0.001", domain=(0, 100), medium="traps", drift=1e-6)


def test_a_changed_copy_chooses_again_and_a_pickled_one_does_not():
    tiny = replace(Problem(1), **TINY)
    assert tiny.dx == pytest.approx(1e-6)
    assert replace(tiny, domain=(0, 1)).dx == 0.02
    thin = Problem(1, domain=[(0, 1), (0, 1e-4)])
    assert spacings(pickle.loads(pickle.dumps(thin))) == pytest.approx([1e-2, 1e-6])


def test_species_share_a_spacing_that_suits_them_all():
    still, swept = Problem(1, source="b"), Problem(1, drift=20, boundary="absorbing")
    for system in (System(a=still, b=swept), pickle.loads(pickle.dumps(System(b=swept, a=still)))):
        assert [each.dx for each in system.values()] == [swept.dx] * 2
        assert system.discretization.first.mesh.spacings == pytest.approx([swept.dx], rel=1e-3)
    assert System(a=still, b=Problem(1, dx=0.1))["a"].dx == 0.1
    assert System(a=still, b=Problem(1))["a"].dx == 0.02
    pair = build_problem({"species": {"a": TINY | {"decay": 1}, "b": TINY | {"source": "a"}}})
    found = solve(pair, 1, check=False)
    assert found["b"].amount == pytest.approx(1 - math.exp(-1), rel=1e-4)


def test_the_command_line_chooses_a_spacing(capsys):
    main(
        ["solve", "--alpha", ".8", "--diffusivity", "1e-12", "--domain", "0", "1e-4", "--t", "5e3"]
    )
    assert "dx = 1e-06" in capsys.readouterr().err


def test_a_fit_needs_no_spacing():
    t, x = np.meshgrid([300.0, 900.0], np.linspace(0, 1e-4, 8))
    density = cosine_series(x.ravel(), 1e-4, 1e-12 * t.ravel())
    density += np.random.default_rng(0).normal(0, 10, 16)
    data = {"t": t.ravel(), "x": x.ravel(), "density": density, "stderr": np.full(16, 10.0)}
    found = fit(Problem(**TINY | {"diffusivity": 3e-12}), data, "diffusivity")
    assert found.values["diffusivity"] == pytest.approx(1e-12, rel=0.01, abs=0)


def test_a_run_that_would_pass_the_limits_moves_to_a_coarser_default():
    cube = {"domain": [(0, 1)] * 3, "concentration": 1, "decay": "u"}
    found = solve(Problem(1, **cube), 1, "fd", limits=Limits(seconds=20), check=False)
    assert (found.dx, found.amount) == pytest.approx((0.05, 0.5), rel=0.01)
    with pytest.raises(ValueError, match="past the limit"):
        solve(Problem(1, dx=0.02, **cube), 1, "fd", limits=Limits(seconds=20))


def test_a_point_on_a_wall_does_not_zigzag():
    found = solve(Problem(**TINY), 500)
    exact = cosine_series(found.x, 1e-4, 1e-12 * found.t)
    np.testing.assert_allclose(found.density, exact, atol=0.01 * exact.max())


def test_on_an_unbounded_line_a_refused_default_gives_way_to_one_that_suits_the_spread():
    found = solve(Problem(0.7, 1e9, boundary="free"), 1)
    assert found.expectation(lambda x: x**2).value == pytest.approx(2e9 / math.gamma(1.7), rel=1e-3)
