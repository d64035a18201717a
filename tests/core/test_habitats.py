"""Walls, sources, decay and media on the lattice: against a Markov chain, and each other."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from chain import Chain, nothing
from hypothesis import given, settings
from hypothesis import strategies as st
from methods import EXACT, WITH_OUTFLOW
from oracles import SIGNIFICANCE, by_age, goodness_of_fit

from dtrw import (
    Geometric,
    Jumps,
    Problem,
    Sibuya,
    Tabulated,
    Walk,
    first_passage_times,
    solve,
    survival,
    trajectories,
)
from dtrw.limits import Refusal

WALLS = [
    "reflecting",
    "absorbing",
    ("value", lambda t: 1.5),
    ("value", lambda t: 1 + t / (1 + t)),
    ("flux", lambda t: 0.4),
    ("flux", lambda t: np.exp(-t)),
    ("leak", 0.3),
    ("leak", 40.0),
]
PAIRS = st.tuples(st.sampled_from(WALLS), st.sampled_from(WALLS)) | st.just(("periodic",) * 2)
EXPONENTS = [
    *(0.05, 0.5, 0.9, 0.999, 1.0),
    lambda x: 0.6 + 0.1 * np.sin(2 * np.pi * x),
    lambda x: 0.9 + 0.1 * np.sin(2 * np.pi * x),
]
DIFFUSIVITIES = [0.3, lambda x: 0.3 + 0.05 * np.cos(2 * np.pi * x)]
RATES = [None, lambda x, t: 2.0, lambda x, t: 1 + x, lambda x, t: (2 + x) / (1 + t)]


def lattice(problem, n, method, **options):
    return solve(problem, n * problem.dt, method, check=False, **options)


def as_given(rate):
    """The function without the arguments that it ignores, so that it is seen to be constant."""
    if rate is None or rate(0.3, 0) != rate(0.3, 1):
        return rate
    return rate(0, 0) if rate(0, 0) == rate(1, 0) else lambda x: rate(x, 0)


def as_a_wall(wall):
    if isinstance(wall, str):
        return wall
    kind, size = wall
    return {kind: size(0) if callable(size) and size(0) == size(1) else size}


def of_x(given):
    return lambda x, *_: given(x) if callable(given) else given


def in_a_box(rate):
    return nothing if rate is None else lambda x, *rest: rate(x, rest[-1])


@settings(max_examples=250)
@given(
    walls=st.lists(PAIRS, min_size=1, max_size=2),
    alpha=st.sampled_from(EXPONENTS),
    diffusivity=st.sampled_from(DIFFUSIVITIES),
    medium=st.sampled_from(["traps", "barriers"]),
    drift=st.sampled_from([0, 0.7]),
    decay=st.sampled_from(RATES),
    source=st.sampled_from(RATES),
    tempering=st.sampled_from([0, 0, 0.03, 3]),
    age=st.sampled_from([0, 0, 17]),
    r=st.sampled_from([1, 0.4]),
    n=st.integers(1, 150),
)
def test_the_exact_methods_are_the_markov_chain(
    walls, alpha, diffusivity, medium, drift, decay, source, tempering, age, r, n
):
    age = 0 if callable(alpha) else age
    problem = Problem(
        alpha,
        diffusivity,
        1 / 12,
        [(0, 1), (0, 0.25)][: len(walls)],
        r=r,
        boundary=[list(map(as_a_wall, pair)) for pair in walls],
        concentration="1 + x",
        medium=medium,
        drift=drift,
        decay=as_given(decay),
        source=as_given(source),
    )
    problem = replace(problem, tempering=tempering / problem.dt, age=age * problem.dt)
    start = solve(problem, 0, check=False)
    chain = Chain(
        start.axes,
        problem.dt,
        walls,
        of_x(alpha),
        of_x(diffusivity),
        medium == "barriers",
        drift,
        in_a_box(decay),
        in_a_box(source),
        problem.tempering,
        age,
    )
    expected, accounts = chain.run(start.density, n), []
    for method in EXACT:
        try:
            found = lattice(problem, n, method, outflow=method in WITH_OUTFLOW)
        except Refusal:
            assert method == "subordination" or problem.walk().varies_in_time
            assert method in ("subordination", "contour")
            continue
        np.testing.assert_allclose(found.density, expected, rtol=0, atol=1e-10)
        if method in WITH_OUTFLOW:
            rates = problem.dt * np.array([*found.outflow.values()])
            accounts.append([found.released, *rates, *found.released_through.values()])
    np.testing.assert_allclose(accounts, [accounts[0]] * len(accounts), rtol=0, atol=1e-10)


HABITATS = {
    "held": {"boundary": ({"value": 1}, {"leak": 0.3}), "decay": "1 + x", "concentration": 0.2},
    "graded": {"alpha": "0.6 + 0.1*x", "boundary": ({"flux": 1}, "absorbing"), "potential": "x^2"},
    "layers": {
        "diffusivity": "0.1 + 0.2*(x > 0.23)",
        "medium": "barriers",
        "drift": 0.3,
        "source": 1,
    },
    "ring": {
        "boundary": "periodic",
        "drift": 0.5,
        "source": "1 + sin(pi*x)",
        "decay": 2,
        "tempering": 1,
    },
    "aged": {
        "age": 2,
        "boundary": ("absorbing", "free"),
        "decay": 0.5,
        "potential": "2*(x > 0.33)",
    },
    "box": {
        "domain": [(0, 1), (0, 0.5)],
        "boundary": [({"value": 1}, "absorbing"), ("periodic",) * 2],
    },
}


@pytest.mark.parametrize("case", HABITATS)
def test_contour_is_fd_over_many_steps(case):
    problem = Problem(**{"alpha": 0.6, "dx": 0.1} | HABITATS[case])
    by_contour, stepped = (lattice(problem, 30_000, m, outflow=True) for m in ("contour", "fd"))
    size = stepped.density.max()
    np.testing.assert_allclose(by_contour.density, stepped.density, rtol=0, atol=1e-10 * size)
    assert by_contour.outflow == pytest.approx(stepped.outflow, abs=1e-9)
    assert by_contour.released_through == pytest.approx(stepped.released_through, rel=1e-9)


@pytest.mark.parametrize("method", WITH_OUTFLOW)
@pytest.mark.parametrize("domain", [(0, 1), [(0, 1), (0, 0.5)]])
@pytest.mark.parametrize(
    "extra", [{}, {"potential": "2*(x > 0.33)"}, {"alpha": "0.7 + 0.2*(x > 0.41)"}]
)
@pytest.mark.parametrize(
    "boundary", [({"value": 2}, "absorbing"), ({"flux": 0.5}, {"leak": 3}), {"value": 0.3}]
)
def test_what_comes_in_and_does_not_leave_is_there(method, domain, extra, boundary):
    given = dict(alpha=0.8, dx=0.1, domain=domain, boundary=boundary, concentration=1, source=3)  # noqa: C408
    problem = Problem(**given | extra)
    volume = 1 if len(problem.grids) == 1 else 0.5
    for found in solve(problem, [0, 0.5, 2], method, check=False, tolerance=1e-3):
        assert found.amount + found.released == pytest.approx(volume * (1 + 3 * found.t), abs=1e-10)


@pytest.mark.parametrize("method", ["fd", "fd-direct"])
def test_the_dead_close_the_balance_step_by_step(method):
    walls = ({"value": "1 + sin(3*t)/2"}, {"leak": 1})
    problem = Problem(0.8, dx=0.1, boundary=walls, decay=2, concentration="1 + x")
    each = solve(problem, np.arange(60) * problem.dt, method, check=False)
    # The wall's own half cell holds its value from the first moment.
    before = [
        each[0].amount + each[0].dx / 2 * (1 - each[0].density[0]),
        *(s.amount for s in each[1:-1]),
    ]
    dead = np.cumsum(before) * -np.expm1(-2 * problem.dt)
    left = [found.amount + found.released for found in each[1:]]
    np.testing.assert_allclose(left + dead, each[0].amount, rtol=1e-12)
    rates = [sum(found.outflow.values()) for found in each[2:]]
    np.testing.assert_allclose(
        rates, np.diff([s.released for s in each[1:]]) / problem.dt, atol=1e-11
    )


@pytest.mark.parametrize("method", WITH_OUTFLOW)
@pytest.mark.parametrize("alpha", [0.4, 1])
def test_a_steady_decay_multiplies_the_solution(method, alpha):
    plain = Problem(alpha, dx=0.2, r=0.5, drift=0.2, boundary="absorbing")
    without, found = (solve(p, 1, method, check=False) for p in (plain, replace(plain, decay=2)))
    expected = without.density * np.exp(-2 * found.t)
    tolerance = {"adaptive": 1e-6, "laplace": 1e-10}.get(method, 1e-12)
    np.testing.assert_allclose(found.density, expected, rtol=0, atol=tolerance * expected.max())


@pytest.mark.parametrize("n", [10**12, 10**40, 10**250])
@pytest.mark.parametrize("domain", [(0, 1), [(0, 1), (0, 0.3)]])
def test_after_huge_step_counts_the_profile_between_held_walls_is_straight(n, domain):
    walls = [({"value": 1}, {"value": 3}), ("reflecting",) * 2][: np.ndim(domain)]
    found = lattice(Problem(0.9, dx=0.1, domain=domain, boundary=walls), n, "contour")
    np.testing.assert_allclose(found.density.T - (1 + 2 * found.axes[0]), 0, atol=1e-9)


@pytest.mark.parametrize("method", WITH_OUTFLOW)
@pytest.mark.parametrize("boundary", ["reflecting", "periodic"])
def test_one_site_follows_its_rate_equation(method, boundary):
    problem = Problem(0.7, dx=2, diffusivity=50, boundary=boundary, source=3, decay=2)
    found = solve(problem, 1, method, check=False)
    assert found.density == pytest.approx([1.5 * -np.expm1(-2 * found.t)], rel=1e-6)


WITHOUT_INFLOW = {
    "decay": {"decay": "2*(1 + x)", "boundary": "absorbing", "concentration": "3 + x"},
    "decay in time": {"decay": "3*t*(1 + x)", "potential": "x*sin(5*t)", "boundary": {"leak": 0.5}},
    "exponents": {"alpha": "0.75 + 0.25*(x > 0.13)", "tempering": 2, "boundary": {"leak": 0.2}},
    "barriers": {
        "diffusivity": "0.1 + 0.3*(x > 0)",
        "medium": "barriers",
        "drift": 0.3,
        "initial": -0.3,
    },
    "tempering": {"tempering": 3, "boundary": "periodic", "drift": 0.4},
    "age": {"age": 2, "tempering": 0.5, "boundary": ("free", "absorbing"), "decay": 0.3},
    "box": {
        "domain": [(-1, 1), (-0.3, 0.3)],
        "boundary": {"leak": 1},
        "decay": "1 + x*y",
        "alpha": "0.7 + y/9",
    },
    "table": {"alpha": 1, "waiting": [0, 0.5, 0, 0.5], "decay": 1},
}


@pytest.mark.parametrize("case", WITHOUT_INFLOW)
def test_monte_carlo_fits_the_exact_walk_and_not_a_slightly_wrong_one(case):
    problem, paths = Problem(**{"alpha": 0.7, "dx": 0.1} | WITHOUT_INFLOW[case]), 200_000
    times, start = [0.3, 1], problem.walk().amount
    simulated = solve(problem, times, "mc", paths=paths, seed=1, check=False)
    for mc, exact in zip(simulated, solve(problem, times, check=False), strict=True):
        assert goodness_of_fit(mc.counts, exact.probability / start, paths) > SIGNIFICANCE
        assert mc.released == pytest.approx(exact.released, abs=2 * start / paths**0.5)
        assert mc.amount == pytest.approx(exact.amount, abs=2 * start / paths**0.5)
    _, later, _ = solve(problem, [0.3, 0.4, 1], check=False)
    assert goodness_of_fit(simulated[0].counts, later.probability / start, paths) < SIGNIFICANCE


def test_monte_carlo_in_a_habitat_is_the_same_on_any_number_of_threads():
    problem = Problem(**{"dx": 0.1} | WITHOUT_INFLOW["exponents"])
    one, two = (solve(problem, 1, "mc", paths=9000, seed=2, threads=k, check=False) for k in (1, 2))
    np.testing.assert_array_equal(one.counts, two.counts)


def test_monte_carlo_refuses_inflow_and_endless_self_jumps():
    with pytest.raises(ValueError, match=r"no source or inflow.*contour"):
        solve(Problem(0.7, source=1), 1, "mc")
    with pytest.raises(ValueError, match=r"past the limit.*contour"):
        solve(Problem("0.2 + 0.7*(x > 0)"), 1, "mc")


def test_a_path_that_decays_never_passes_and_is_seen_no_more():
    problem = Problem(0.8, dx=0.05, boundary="absorbing", decay=0.5)
    exact, paths = solve(problem, 3), 40_000
    passed = np.isfinite(first_passage_times(problem, 3, paths=paths, seed=1)).mean()
    assert passed == pytest.approx(exact.released, abs=2 / paths**0.5)
    seen = np.isfinite(trajectories(problem, 3, frames=1, paths=paths, seed=1).x[:, -1]).mean()
    assert seen == pytest.approx(survival(problem, 3).value, abs=2 / paths**0.5)


def test_the_errors_of_monte_carlo_scale_with_the_concentration():
    unit, fivefold = (
        solve(Problem(0.7, dx=0.1, boundary="absorbing", **start), 1, "mc", seed=1, check=False)
        for start in ({"initial": "1"}, {"concentration": 2.5})
    )
    np.testing.assert_allclose(fivefold.stderr, 5 * unit.stderr)
    np.testing.assert_allclose(fivefold.expectation(abs), np.multiply(5, unit.expectation(abs)))


@pytest.mark.parametrize("case", HABITATS)
def test_a_problem_and_its_walk_can_be_pickled(case):
    problem = Problem(**{"alpha": 0.6, "dx": 0.1} | HABITATS[case])
    again, walk = pickle.loads(pickle.dumps((problem, problem.walk())))
    expected = lattice(problem, 40, "fd")
    np.testing.assert_array_equal(lattice(again, 40, "fd").density, expected.density)
    assert solve(walk, 40, "fd").amount == pytest.approx(expected.amount, rel=1e-12)


LAWS = st.dictionaries(st.integers(-9, 9), st.floats(0.01, 1), min_size=1, max_size=5)
WAITS = [Sibuya(0.05), Sibuya(0.7), Sibuya(1), Geometric(0.4), Tabulated([0, 0.3, 0, 0.7])]


@given(law=LAWS, waiting=st.sampled_from(WAITS), sites=st.integers(1, 12), n=st.integers(0, 60))
def test_any_jump_law_on_a_ring(law, waiting, sites, n):
    law = {distance: weight / sum(law.values()) for distance, weight in law.items()}
    operator = sum(chance * np.roll(np.eye(sites), j, axis=0) for j, chance in law.items())
    walk = Walk(waiting, Jumps.tabulated(law, sites, "periodic"), sites // 2)

    def hazard(age):
        return waiting.pmf(age) / np.maximum(waiting.sf(age - 1), 1e-300)

    expected = by_age(hazard, lambda _: operator, walk.start, n)
    for method in set(EXACT) - ({"fd"} if isinstance(waiting, Tabulated) else set()):
        np.testing.assert_allclose(solve(walk, n, method).probability, expected, atol=1e-11)


@pytest.mark.parametrize("method", [*EXACT, "mc"])
@pytest.mark.parametrize("law", [{-3: 0.2, 0: 0.1, 1: 0.3, 7: 0.4}, {2: 1.0}, {-5: 0.5, 5: 0.5}])
def test_any_jump_law_on_the_free_line_is_its_convolutions(method, law):
    waiting, n = Sibuya(0.7), 300
    found = solve(Walk(waiting, Jumps.tabulated(law)), n, method, seed=1)
    one_jump, after, expected = np.zeros(15), np.ones(1), np.zeros(len(found.x))
    one_jump[np.add([*law], 7)] = [*law.values()]
    for k, chance in enumerate(waiting.count_pmf(n)):
        expected += chance * np.interp(found.x, np.arange(-7 * k, 7 * k + 1), after, 0, 0)
        after = np.convolve(after, one_jump)
    assert expected.sum() == pytest.approx(1, abs=1e-13)
    if method == "mc":
        assert goodness_of_fit(found.counts, expected, found.paths) > SIGNIFICANCE
    else:
        np.testing.assert_allclose(found.probability, expected, atol=1e-11)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (({1: 0.5},), "sum to 1"),
        (({0.5: 1},), "whole number"),
        (([0.5, 0.5],), "map distances"),
        (({1: 1}, 5, "absorbing"), "free or a periodic"),
    ],
)
def test_a_bad_jump_law_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Jumps.tabulated(*arguments)


@pytest.mark.parametrize("alpha", [0.05, 0.5, 0.999])
@pytest.mark.parametrize("rate", [1e-12, 0.01, 20])
def test_a_tempered_law_is_sibuyas_times_an_exponential(alpha, rate):
    problem = Problem(alpha, dx=0.5)
    law, m = replace(problem, tempering=rate / problem.dt).walk().waiting, np.arange(1, 300)
    kept = -np.expm1(alpha * np.log(-np.expm1(-rate)))
    np.testing.assert_allclose(
        law.pmf(m), Sibuya(alpha).pmf(m) * np.exp(-rate * m) / kept, rtol=1e-7
    )
    np.testing.assert_allclose(law.sf(m), 1 - np.cumsum(law.pmf(m)), atol=1e-13)
    rates, weights = law.mixture()(299)
    summed = np.exp(-np.outer(m, rates)) @ weights
    np.testing.assert_allclose(summed, np.cumsum(law.kernel(299))[1:], rtol=1e-10)
    counts = np.bincount(np.minimum(law.rvs(20_000, rng=1), 300).astype(int), minlength=301)
    if rate < 1:
        assert goodness_of_fit(counts[1:300], law.pmf(m), 20_000) > SIGNIFICANCE
