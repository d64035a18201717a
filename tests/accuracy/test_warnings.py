"""A solution that is far from that of the continuum equation comes with a warning of the cause.

Each problem is under-resolved by construction. Some are solved again with the advised dx.
"""

import re
from dataclasses import replace

import pytest
from cases import SQUARE

import dtrw
from dtrw import Problem, solve


@pytest.mark.parametrize(
    ("problem", "t", "message"),
    [
        (Problem(1), 0.5, "odd and even sites"),
        (Problem(1, r=0.999), 0.5, "odd and even sites"),
        (Problem(1, sigma=0.999), 0.5, "odd and even sites"),
        (Problem(0.7), 1e-9, "less than one step"),
        (Problem(0.7, potential="1e5*x^2"), 0.5, "2 kT"),
    ],
)
def test_a_lattice_far_from_the_continuum_gives_a_warning(problem, t, message):
    with pytest.warns(UserWarning, match=message):
        solve(problem, t)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("method", ["auto", "mc"])
@pytest.mark.parametrize(
    ("problem", "times", "cause"),
    [
        (Problem(1, r=0.5, drift=10, boundary="free"), [0.1], "2 kT from site to site"),
        (Problem(0.7), [3e-4, 0.5], "moved only"),
        (Problem(0.7, potential="2*sin(40*x)", initial=0.118), [1], "from site to site"),
        (Problem(0.7, dx=0.2, domain=SQUARE["domain"]), [0.3], "moved only"),
        (Problem(0.7, 1e-12, boundary="free"), [0.1], "less than one step"),
    ],
)
def test_a_coarse_mesh_gives_a_warning_whose_advised_spacing_removes_it(
    problem, times, cause, method
):
    with pytest.warns(UserWarning, match=f"{cause}.*use dx =") as caught:
        solve(problem, times, method, paths=1000, seed=1)
    dx = float(re.search(r"use dx = (\S+)", str(caught[0].message))[1])
    solve(replace(problem, dx=dx), times)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (Problem(0.7, potential="5*(abs(x - 0.3) < 0.01)", **SQUARE), "smooth it"),
        (Problem(0.7, potential="5*(abs(x - 0.3) < 0.005)*(1 + t)"), "smooth it"),
        (
            Problem(0.7, boundary="periodic", potential="sign(sin(pi*x))*t", initial=0.9),
            "smooth it",
        ),
        (Problem(1, r=0.5, potential="5*x*cos(2*pi*t/0.001)"), "within a step"),
        (Problem(1, r=0.5, potential="-2000*x*(0.3002 < t < 0.3007)"), "at times .* 40 kT"),
        (Problem(0.7, 30, boundary="free", potential="9*(abs(x - 12) < 0.01)"), "give a domain"),
        (Problem(1, initial="abs(x - 0.01) < 0.01"), "odd and even"),
    ],
)
def test_an_unresolved_potential_or_initial_condition_gives_a_warning(problem, message):
    with pytest.warns(UserWarning, match=message):
        solve(problem, 0.5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"boundary": {"value": 1}, "decay": 3000}, "moved only"),
        ({"tempering": 30, "dx": 0.2}, "tempering cuts off"),
        ({"alpha": "0.7 - 0.5*(abs(x - 0.013) < 0.002)"}, "layer between two sites"),
        ({"source": "1000*(abs(t - 0.5) < 1e-4)"}, 'use method="adaptive"'),
        ({"source": 1, "boundary": "free"}, "cut off at a free end"),
        ({"source": {"t": [0, 0.5], "value": [1, 2]}}, "taken to stay at 2"),
        (
            {"boundary": {"value": "1*(t < 0.9)"}, "alpha": "0.6 + 0.4*(x^2 < 0.9)"},
            "went below zero",
        ),
    ],
)
def test_an_unresolved_source_boundary_or_medium_gives_a_warning(arguments, cause):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        solve(Problem(**{"alpha": 0.7, "dx": 0.1} | arguments), 1, "fd")
    assert any(cause in str(each.message) for each in caught)


@pytest.mark.filterwarnings("error::UserWarning")
def test_paths_give_the_same_warnings_as_densities():
    problem = Problem(1, r=0.5, drift=10, boundary=("free", "absorbing"))
    for simulate in (dtrw.trajectories, dtrw.first_passage_times):
        with pytest.warns(UserWarning, match="from the continuum's"):
            simulate(problem, 0.1, paths=10)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_a_front_on_too_coarse_a_mesh_gives_a_warning(dimensions):
    arguments = {"source": "4*u", "decay": "4*u", "concentration": "x < 0.4"}
    domain = [(0, 8), (0, 6)][:dimensions]
    with pytest.warns(UserWarning, match=r"of u at t = 5 (is|may be) about .* use dx = "):
        solve(Problem(0.8, 0.05, 0.2, domain, **arguments), 5, tolerance=1e-3)
