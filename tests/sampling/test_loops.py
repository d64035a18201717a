"""The four Monte Carlo loops sample the exact distribution, however the ensemble is split."""

import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import SIGNIFICANCE, goodness_of_fit

import dtrw
from dtrw import Geometric, Jumps, Problem, Sibuya, Tabulated, Walk, solve
from dtrw.numerics import bits
from dtrw.numerics.progress import silent
from dtrw.sampling import costs, vectorised
from dtrw.sampling.ensemble import Ensemble
from dtrw.sampling.paths import simulate
from dtrw.sampling.vectorised_moves import draw_homogeneous_moves
from dtrw.solvers import SolverOptions
from dtrw.solvers.mc import tally
from dtrw.solving import make_task

pytestmark = pytest.mark.filterwarnings("ignore:.*from the continuum")  # the grids are coarse

CASES = {
    "paper": Problem(0.7),
    "tiny alpha": Problem(0.05),
    "alpha one": Problem(1, sigma=0.5),
    "periodic": Problem(0.6, dx=0.1, boundary="periodic", initial=0.97),
    "unbounded": Problem(0.8, dx=0.05, boundary="free"),
    "semi-infinite": Problem(0.8, dx=0.05, boundary=("free", "reflecting"), initial=0.8),
    "absorbing": Problem(0.5, dx=0.1, boundary="absorbing", initial=0.93),
    "lazy and biased": Problem(0.4, dx=0.1, r=0.6, p_right=0.6, boundary="periodic"),
    "trap": Problem(0.7, dx=0.1, potential="4*x^2", initial="1 + x"),
    "oscillating": Problem(0.7, dx=0.1, potential="8*x*sin(90*t)"),
    "windows": Problem(0.6, dx=0.04, potential="8*x*sin(90*t)", boundary="absorbing"),
    "periodic with a potential": Problem(
        0.7, dx=0.2, potential="sin(pi*x)", drift=0.3, boundary="periodic"
    ),
    "variable diffusivity": Problem(0.7, "0.1 + 0.05*x", 0.1, medium="traps"),
    "2-D": Problem(
        0.7,
        0.1,
        0.2,
        [(-1, 1), (-0.5, 0.4)],
        potential="x*y + y",
        boundary=("absorbing", "reflecting"),
    ),
    "3-D": Problem(0.7, 0.1, 0.25, [(-1, 1)] * 3, boundary="periodic", drift=(0.2, 0, -0.3)),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("times", [[0.5], [0.2, 0.5]])
def test_counts_follow_the_lattice_solution(name, times):
    simulated = solve(CASES[name], times, "mc", paths=10**5, seed=1)
    for found, exact in zip(simulated, solve(CASES[name], times), strict=True):
        assert goodness_of_fit(found.counts, exact.probability, 10**5) > SIGNIFICANCE


def test_the_chi_square_test_rejects_a_slightly_wrong_alpha():
    walk = Problem(0.7).walk()
    found = solve(replace(walk, waiting=Sibuya(0.71)), 3586, "mc", paths=10**5, seed=1)
    assert goodness_of_fit(found.counts, solve(walk, 3586).density, 10**5) < SIGNIFICANCE


TIME_DEPENDENT = {
    "1-D": Problem(0.6, dx=0.2, potential="3*x^3*cos(9*t)", boundary=("absorbing", "reflecting")),
    "lazy and periodic": Problem(
        0.7,
        dx=0.2,
        r=0.7,
        potential=lambda x, t: np.sin(np.pi * x + 9 * t),
        drift=0.1,
        boundary="periodic",
    ),
    "2-D": Problem(
        0.6, 0.1, 0.25, [(-1, 1), (0, 1)], potential="3*x*y*cos(9*t)", initial=(0.8, 0.2)
    ),
}


@pytest.mark.parametrize("name", TIME_DEPENDENT)
@pytest.mark.parametrize("loop", ["on_the_fly", "vectorised"])
def test_a_time_dependent_potential_acts_at_the_step_of_each_jump(name, loop, monkeypatch):
    """Each loop is forced in turn, and the vectorised one gets windows of only a few steps."""
    threshold = 0 if loop == "on_the_fly" else math.inf
    monkeypatch.setattr(costs, "_MAX_TABLE_ENTRIES_PER_JUMP", threshold)
    monkeypatch.setattr(vectorised, "WINDOW_ENTRIES", 100)
    problem, times = TIME_DEPENDENT[name], [0, 0.7, 2]
    assert costs.choose_loop(problem.walk(), [problem.steps(2)]) == loop
    simulated = solve(problem, times, "mc", paths=10**5, seed=1, check=False)
    for found, exact in zip(simulated, solve(problem, times, "fd", check=False), strict=True):
        assert goodness_of_fit(found.counts, exact.probability, 10**5) > SIGNIFICANCE

    def counts(paths, first, threads):
        task = make_task(problem, times, SolverOptions(ensemble=Ensemble(paths, 1, threads, first)))
        return tally(task, silent).counts

    np.testing.assert_array_equal(counts(1500, 0, 1) + counts(1600, 1500, 2), counts(3100, 0, 3))


@pytest.mark.parametrize(("alpha", "t"), [(0.2, 0.5), (0.7, 50)])
def test_a_time_dependent_potential_needs_no_table_over_the_steps(alpha, t):
    """Adding sin(t) to a potential changes no force, so the static solution is the reference."""
    varying, static = (Problem(alpha, potential=f"4*x^2{term}") for term in (" + sin(t)", ""))
    solve(varying, 1e-3, "mc", paths=10, check=False)
    tracemalloc.start()
    found = solve(varying, t, "mc", paths=4000, seed=1, threads=1, check=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 100 * found.steps / 4
    assert goodness_of_fit(found.counts, solve(static, t).probability, 4000) > SIGNIFICANCE


def test_a_tie_with_a_threshold_in_the_high_bits_is_settled_by_the_low_bits():
    state, chosen, ups = bits.new_state(), np.empty(1024, np.int32), 0
    for block in range(2000):
        bits.seed_stream(state, np.uint64(1), block)
        ahead = state.copy()
        bits.draw_words(ahead)
        high_bits = ahead.view(np.uint32)[:1024].astype(np.int64)
        draw_homogeneous_moves(state, np.array([(high_bits[7] << 30) + 2**28]), chosen)
        ups += chosen[7]
        np.testing.assert_array_equal(np.delete(chosen, 7), np.delete(high_bits > high_bits[7], 7))
    assert goodness_of_fit(np.array([2000 - ups, ups]), np.array([0.25, 0.75]), 2000) > SIGNIFICANCE


@pytest.mark.parametrize("sites", [1, 31, 32, 33, 64, 65, 200])
def test_a_deterministic_walk_is_absorbed_at_the_exact_step(sites):
    walk = Walk(Tabulated([0, 0, 1]), Jumps.line(sites, "absorbing", p_right=1), 0)
    assert set(dtrw.first_passage_times(walk, 1000, paths=50)) == {2 * sites}
    before, after = solve(walk, [2 * sites - 1, 2 * sites], "mc", paths=50)
    assert (before.counts[-1], after.counts.sum(), after.mean_jumps) == (50, 0, sites)


@pytest.mark.parametrize("r", [1, 0.5])
@pytest.mark.parametrize(
    ("law", "n"),
    [
        (Sibuya(0.5), 3),
        (Sibuya(0.9), 40),
        (Sibuya(0.3), 10**6),
        (Geometric(1e-4), 10**5),
        (Tabulated([0, 0.5, 0, 0.5]), 70),
    ],
    ids=repr,
)
def test_jump_counts_follow_their_distribution(law, n, r):
    walk, pmf = Walk(law, Jumps.line(5, r=r)), law.count_pmf(n)
    jumps = np.concatenate(
        list(simulate(walk, [n], Ensemble(2 * 10**5, 1), lambda b: b.jumps, silent))
    )
    counts = np.bincount(jumps.ravel(), minlength=len(pmf))
    assert goodness_of_fit(counts, pmf, len(jumps)) > SIGNIFICANCE


@pytest.mark.parametrize("n", [0, 1, 31, 32, 33, 64, 1024, 5000])
def test_a_jump_at_the_last_step_counts(n):
    assert solve(Walk(Sibuya(1), Jumps.line(1)), n, "mc", paths=50, seed=1).mean_jumps == n


@given(
    cuts=st.sets(st.integers(1, 4999), max_size=4),
    threads=st.integers(1, 3),
    name=st.sampled_from(["periodic", "absorbing"]),
)
def test_counts_do_not_depend_on_how_the_ensemble_is_split(cuts, threads, name):
    walk, edges = CASES[name].walk(), [0, *sorted(cuts), 5000]
    whole = tally(make_task(walk, 300, SolverOptions(ensemble=Ensemble(5000, 9))), silent)
    parts = [
        tally(
            make_task(walk, 300, SolverOptions(ensemble=Ensemble(int(count), 9, threads, first))),
            silent,
        )
        for first, count in zip(edges, np.diff(edges), strict=False)
    ]
    np.testing.assert_array_equal(sum(part.counts for part in parts), whole.counts)
    assert sum(part.jumps for part in parts) == whole.jumps
