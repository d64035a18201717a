"""The exact lattice methods solve the master equation with its extra terms.

Random combinations of boundary data, sources, decay, media, tempering and ageing are compared with
the Markov chain on site and age, from `chain`.
"""

from dataclasses import replace

import numpy as np
from cases import solve_steps
from chain import Chain, zero
from hypothesis import given, settings
from hypothesis import strategies as st
from methods import EXACT, WITH_OUTFLOW

from dtrw import Problem, solve
from dtrw.limits import Refusal

CONDITIONS = [
    "reflecting",
    "absorbing",
    ("value", lambda t: 1.5),
    ("value", lambda t: 1 + t / (1 + t)),
    ("flux", lambda t: 0.4),
    ("flux", lambda t: np.exp(-t)),
    ("leak", 0.3),
    ("leak", 40.0),
]

PAIRS = st.tuples(st.sampled_from(CONDITIONS), st.sampled_from(CONDITIONS)) | st.just(
    ("periodic",) * 2
)
EXPONENTS = [
    *(0.05, 0.5, 0.9, 0.999, 1.0),
    lambda x: 0.6 + 0.1 * np.sin(2 * np.pi * x),
    lambda x: 0.9 + 0.1 * np.sin(2 * np.pi * x),
]

DIFFUSIVITIES = [0.3, lambda x: 0.3 + 0.05 * np.cos(2 * np.pi * x)]
RATES = [None, lambda x, t: 2.0, lambda x, t: 1 + x, lambda x, t: (2 + x) / (1 + t)]


def without_unused_arguments(rate):
    """Drop the arguments that a rate ignores, so that the library sees it as constant in them."""
    if rate is None or rate(0.3, 0) != rate(0.3, 1):
        return rate
    return rate(0, 0) if rate(0, 0) == rate(1, 0) else lambda x: rate(x, 0)


def as_argument(condition):
    """Convert a boundary condition of a ``Chain`` to the form that a ``Problem`` takes."""
    if isinstance(condition, str):
        return condition
    kind, data = condition
    return {kind: data(0) if callable(data) and data(0) == data(1) else data}


def as_function_of_x(given):
    return lambda x, *_: given(x) if callable(given) else given


def as_function_of_x_and_t(rate):
    return zero if rate is None else lambda x, *rest: rate(x, rest[-1])


@settings(max_examples=250)
@given(
    boundaries=st.lists(PAIRS, min_size=1, max_size=2),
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
def test_the_exact_methods_match_the_markov_chain_and_agree_on_the_outflow(
    boundaries, alpha, diffusivity, medium, drift, decay, source, tempering, age, r, n
):
    age = 0 if callable(alpha) else age
    problem = Problem(
        alpha,
        diffusivity,
        1 / 12,
        [(0, 1), (0, 0.25)][: len(boundaries)],
        r=r,
        boundary=[list(map(as_argument, pair)) for pair in boundaries],
        concentration="1 + x",
        medium=medium,
        drift=drift,
        decay=without_unused_arguments(decay),
        source=without_unused_arguments(source),
    )
    problem = replace(problem, tempering=tempering / problem.dt, age=age * problem.dt)
    at_zero = solve(problem, 0, check=False)
    chain = Chain(
        at_zero.axes,
        problem.dt,
        boundaries,
        as_function_of_x(alpha),
        as_function_of_x(diffusivity),
        medium == "barriers",
        drift,
        as_function_of_x_and_t(decay),
        as_function_of_x_and_t(source),
        problem.tempering,
        age,
    )
    expected, outflows = chain.run(at_zero.density, n), []
    for method in EXACT:
        try:
            found = solve_steps(problem, n, method, outflow=method in WITH_OUTFLOW)
        except Refusal:
            assert method == "subordination" or problem.walk().varies_in_time
            assert method in ("subordination", "contour")
            continue
        np.testing.assert_allclose(found.density, expected, rtol=0, atol=1e-10)
        if method in WITH_OUTFLOW:
            rates = problem.dt * np.array([*found.outflow.values()])
            outflows.append([found.released, *rates, *found.released_through.values()])
    np.testing.assert_allclose(outflows, [outflows[0]] * len(outflows), rtol=0, atol=1e-10)
