import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import SIGNIFICANCE, goodness_of_fit

import dtrw
from dtrw import Geometric, Jumps, Limits, Problem, Sibuya, Tabulated, Walk, solve
from dtrw.numerics import bits
from dtrw.numerics.progress import silent
from dtrw.sampling import abreast, costs, moves
from dtrw.sampling.ensemble import Ensemble
from dtrw.sampling.paths import simulate
from dtrw.solvers.mc import tally
from dtrw.solvers.task import Task

pytestmark = pytest.mark.filterwarnings("ignore:.*from the continuum")  # the grids are coarse

CASES = {
    "paper": Problem(0.7),
    "tiny alpha": Problem(0.05),
    "alpha one": Problem(1, sigma=0.5),
    "periodic": Problem(0.6, dx=0.1, boundary="periodic", initial=0.97),
    "free": Problem(0.8, dx=0.05, boundary="free"),
    "half line": Problem(0.8, dx=0.05, boundary=("free", "reflecting"), initial=0.8),
    "absorbing": Problem(0.5, dx=0.1, boundary="absorbing", initial=0.93),
    "lazy and biased": Problem(0.4, dx=0.1, r=0.6, p_right=0.6, boundary="periodic"),
    "trap": Problem(0.7, dx=0.1, potential="4*x^2", initial="1 + x"),
    "oscillating": Problem(0.7, dx=0.1, potential="8*x*sin(90*t)"),
    "windows": Problem(0.6, dx=0.04, potential="8*x*sin(90*t)", boundary="absorbing"),
    "ring in a potential": Problem(
        0.7, dx=0.2, potential="sin(pi*x)", drift=0.3, boundary="periodic"
    ),
    "layers": Problem(0.7, "0.1 + 0.05*x", 0.1, medium="traps"),
    "box": Problem(
        0.7,
        0.1,
        0.2,
        [(-1, 1), (-0.5, 0.4)],
        potential="x*y + y",
        boundary=("absorbing", "reflecting"),
    ),
    "cube": Problem(0.7, 0.1, 0.25, [(-1, 1)] * 3, boundary="periodic", drift=(0.2, 0, -0.3)),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("times", [[0.5], [0.2, 0.5]])
def test_counts_follow_the_lattice_solution(name, times):
    simulated = solve(CASES[name], times, "mc", paths=10**5, seed=1)
    for found, exact in zip(simulated, solve(CASES[name], times), strict=True):
        assert goodness_of_fit(found.counts, exact.probability, 10**5) > SIGNIFICANCE


DRIVEN = {
    "line": Problem(0.6, dx=0.2, potential="3*x^3*cos(9*t)", boundary=("absorbing", "reflecting")),
    "lazy ring": Problem(
        0.7,
        dx=0.2,
        r=0.7,
        potential=lambda x, t: np.sin(np.pi * x + 9 * t),
        drift=0.1,
        boundary="periodic",
    ),
    "box": Problem(
        0.6, 0.1, 0.25, [(-1, 1), (0, 1)], potential="3*x*y*cos(9*t)", initial=(0.8, 0.2)
    ),
}


@pytest.mark.parametrize("name", DRIVEN)
@pytest.mark.parametrize("loop", ["driven", "abreast"])
def test_a_changing_potential_is_felt_at_the_step_of_each_jump(name, loop, monkeypatch):
    """With a few steps to a window, or with none."""
    monkeypatch.setattr(costs, "_MOST_TABLED_A_JUMP", 0 if loop == "driven" else math.inf)
    monkeypatch.setattr(abreast, "WINDOW_ENTRIES", 100)
    problem, times = DRIVEN[name], [0, 0.7, 2]
    assert costs.loop_for(problem.walk(), [problem.steps(2)]) == loop
    simulated = solve(problem, times, "mc", paths=10**5, seed=1, check=False)
    for found, exact in zip(simulated, solve(problem, times, "fd", check=False), strict=True):
        assert goodness_of_fit(found.counts, exact.probability, 10**5) > SIGNIFICANCE

    def counts(paths, first, threads):
        task = Task.checked(problem, times, Limits(), Ensemble(paths, 1, threads, first))
        return tally(task, silent).counts

    np.testing.assert_array_equal(counts(1500, 0, 1) + counts(1600, 1500, 2), counts(3100, 0, 3))


@pytest.mark.parametrize(("alpha", "t"), [(0.2, 0.5), (0.7, 50)])
def test_a_changing_potential_needs_no_table_over_the_steps(alpha, t):
    """One that never changes after all has to give the fixed one's solution."""
    shaken, fixed = (Problem(alpha, potential=f"4*x^2{more}") for more in (" + sin(t)", ""))
    solve(shaken, 1e-3, "mc", paths=10, check=False)
    tracemalloc.start()
    found = solve(shaken, t, "mc", paths=4000, seed=1, threads=1, check=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 100 * found.steps / 4
    assert goodness_of_fit(found.counts, solve(fixed, t).probability, 4000) > SIGNIFICANCE


def test_a_chance_that_ties_in_its_first_bits_is_settled_by_its_later_ones():
    state, chosen, ups = bits.new_state(), np.empty(1024, np.int32), 0
    for block in range(2000):
        bits.seed_lanes(state, np.uint64(1), block)
        ahead = state.copy()
        bits.draw_words(ahead)
        first_bits = ahead.view(np.uint32)[:1024].astype(np.int64)
        moves.choose_alike(state, np.array([(first_bits[7] << 30) + 2**28]), chosen)
        ups += chosen[7]
        np.testing.assert_array_equal(
            np.delete(chosen, 7), np.delete(first_bits > first_bits[7], 7)
        )
    assert goodness_of_fit(np.array([2000 - ups, ups]), np.array([0.25, 0.75]), 2000) > SIGNIFICANCE


@pytest.mark.parametrize("sites", [1, 31, 32, 33, 64, 65, 200])
def test_a_sure_walk_leaves_at_the_very_step(sites):
    walk = Walk(Tabulated([0, 0, 1]), Jumps.line(sites, "absorbing", p_right=1), 0)
    assert set(dtrw.first_passage_times(walk, 1000, paths=50)) == {2 * sites}
    before, after = solve(walk, [2 * sites - 1, 2 * sites], "mc", paths=50)
    assert (before.counts[-1], after.counts.sum(), after.mean_jumps) == (50, 0, sites)


def test_the_fit_rejects_a_slightly_wrong_alpha():
    walk = Problem(0.7).walk()
    found = solve(replace(walk, waiting=Sibuya(0.71)), 3586, "mc", paths=10**5, seed=1)
    assert goodness_of_fit(found.counts, solve(walk, 3586).density, 10**5) < SIGNIFICANCE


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
def test_jump_counts_follow_their_law(law, n, r):
    walk, pmf = Walk(law, Jumps.line(5, r=r)), law.count_pmf(n)
    made = np.concatenate(
        list(simulate(walk, [n], Ensemble(2 * 10**5, 1), lambda b: b.jumps, silent))
    )
    counts = np.bincount(made.ravel(), minlength=len(pmf))
    assert goodness_of_fit(counts, pmf, len(made)) > SIGNIFICANCE


@pytest.mark.parametrize("n", [0, 1, 31, 32, 33, 64, 1024, 5000])
def test_a_jump_at_the_last_step_counts(n):
    assert solve(Walk(Sibuya(1), Jumps.line(1)), n, "mc", paths=50, seed=1).mean_jumps == n


@given(
    cuts=st.sets(st.integers(1, 4999), max_size=4),
    threads=st.integers(1, 3),
    name=st.sampled_from(["periodic", "absorbing"]),
)
def test_counts_do_not_depend_on_the_split(cuts, threads, name):
    walk, edges = CASES[name].walk(), [0, *sorted(cuts), 5000]
    whole = tally(Task.checked(walk, 300, Limits(), Ensemble(5000, 9)), silent)
    parts = [
        tally(Task.checked(walk, 300, Limits(), Ensemble(int(count), 9, threads, first)), silent)
        for first, count in zip(edges, np.diff(edges), strict=False)
    ]
    np.testing.assert_array_equal(sum(part.counts for part in parts), whole.counts)
    assert sum(part.jumps for part in parts) == whole.jumps


def test_an_unseeded_run_records_the_seed_that_repeats_it():
    first, second = (solve(Problem(0.9), 0.5, "mc", paths=1000) for _ in range(2))
    assert first.seed != second.seed
    again = solve(Problem(0.9), 0.5, "mc", paths=1000, seed=first.seed)
    np.testing.assert_array_equal(again.counts, first.counts)


def test_standard_errors_match_the_scatter_between_seeds():
    runs = [solve(Problem(0.7, dx=0.1), 0.5, "mc", paths=2000, seed=seed) for seed in range(400)]
    for estimates in (
        [(run.density[10], run.stderr[10]) for run in runs],
        [run.expectation(np.square) for run in runs],
    ):
        values, errors = np.transpose(estimates)
        assert values.std() == pytest.approx(errors.mean(), rel=4 / math.sqrt(2 * len(runs)))


def test_memory_does_not_grow_with_the_paths():
    def peak(paths):
        tracemalloc.start()
        solve(Problem(0.9, dx=0.2), 0.5, "mc", paths=paths, seed=1, threads=1)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(10**7) < 10**7  # under a byte a path


def test_msd_of_free_paths_follows_the_expected_jumps():
    problem = Problem(0.6, dx=0.05, domain=[(-1, 1)] * 2, boundary="free", r=0.8)
    paths = dtrw.trajectories(problem, 0.5, frames=10, paths=20000, seed=1)
    msd, stderr = paths.msd()
    exact = 0.8 * 0.05**2 * dtrw.expected_jumps(0.6, np.round(paths.t / problem.dt))
    assert paths.x.shape == (20000, 11, 2)
    assert np.all(np.abs(msd - exact) <= 4 * stderr)
    assert np.all(stderr <= 0.02 * msd)


def test_periodic_paths_are_not_wrapped():
    walk = Walk(Sibuya(1), Jumps.line(3, "periodic", p_right=1))
    np.testing.assert_array_equal(dtrw.trajectories(walk, 10, paths=1).x[0], np.arange(11))


@pytest.mark.parametrize("alpha", [0.5, 0.8])
def test_time_averages_break_ergodicity_as_theory_says(alpha):
    n = round(3000 ** (1 / alpha), -3)
    paths = dtrw.trajectories(
        Walk(Sibuya(alpha), Jumps.line(1, "free")), n, frames=1000, paths=4000, seed=1
    )
    jumps = dtrw.expected_jumps(alpha, paths.t)
    mean = paths.mean_time_averaged_msd(5)
    assert mean.value == pytest.approx(np.mean(jumps[5:] - jumps[:-5]), abs=4 * mean.stderr)
    found = paths.ergodicity_breaking()
    limit = 2 * math.gamma(1 + alpha) ** 2 / math.gamma(1 + 2 * alpha) - 1
    noise = 2 * 1000**-alpha * (1 + limit)  # of squared displacements, in about so many busy frames
    assert limit - 4 * found.stderr < found.value < limit + noise + 4 * found.stderr


def test_first_passage_times_follow_the_exact_survival():
    problem, edges = Problem(0.7, dx=0.1, boundary="absorbing"), np.geomspace(0.1, 50, 30)
    times = dtrw.first_passage_times(problem, 50, paths=10**5, seed=1)
    exact = dtrw.survival(problem, edges).value
    assert goodness_of_fit(np.histogram(times, edges)[0], -np.diff(exact), 10**5) > SIGNIFICANCE
    simulated = dtrw.survival(problem, edges, "mc", seed=2)
    assert np.all(np.abs(simulated.value - exact) <= 4 * simulated.stderr + 1e-4)


def test_survival_on_the_half_line_is_the_known_function():
    """At alpha = 1 it is an error function."""
    problem = Problem(
        1, dx=0.005, r=0.5, domain=(0, 1), boundary=("absorbing", "free"), initial=0.3
    )
    assert dtrw.survival(problem, 0.5).value == pytest.approx(
        math.erf(0.3 / math.sqrt(0.2)), abs=1e-4
    )


def test_trajectories_are_written_with_trackpys_columns(tmp_path):
    paths = dtrw.trajectories(Problem(0.9, dx=0.1, boundary="absorbing"), 20, paths=30, seed=1)
    paths.to_csv(tmp_path / "paths.csv")
    table = np.genfromtxt(tmp_path / "paths.csv", delimiter=",", names=True)
    assert table.dtype.names == ("particle", "frame", "x", "t")
    assert len(table) == np.sum(~np.isnan(paths.x)) < paths.x.size
    np.testing.assert_array_equal(
        table["x"], paths.x[table["particle"].astype(int), table["frame"].astype(int)]
    )


def test_paths_past_the_limits_are_refused():
    with pytest.raises(ValueError, match="GiB"):
        dtrw.trajectories(Problem(0.5), 0.5, frames=10**5, paths=10**7)
    with pytest.raises(ValueError, match="seconds"):
        solve(Problem(0.5), 0.5, "mc", paths=1e13)
    with pytest.raises(ValueError, match="absorbing"):
        dtrw.first_passage_times(Problem(0.5), 0.5)
