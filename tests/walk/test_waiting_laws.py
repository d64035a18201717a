"""A walk may have any waiting law.

Solutions are compared with the Markov chain on site and age, and the tempered law with its
definition.
"""

from dataclasses import replace

import numpy as np
import pytest
from cases import assert_agree
from methods import EXACT
from oracles import SIGNIFICANCE, by_age, dense_operator, goodness_of_fit

from dtrw import Geometric, Jumps, Problem, Sibuya, Tabulated, Walk, solve
from dtrw.waiting import WaitingLaw


@pytest.mark.parametrize(
    "law", [Geometric(0.3), Tabulated([0, 0.1, 0, 0.5, 0.4]), Tabulated([0, 0, 1])]
)
def test_geometric_and_tabulated_waits_match_the_markov_chain(law):
    def hazard(age):
        return law.pmf(age) / np.maximum(law.sf(age - 1), 1e-300)

    walk, operator = Walk(law, Jumps.line(9), 2), dense_operator(9, "reflecting")
    expected = by_age(hazard, lambda _: operator, walk.start, 211)
    for method in (
        "auto",
        *(EXACT if isinstance(law, Geometric) else ["fd-direct", "subordination"]),
    ):
        assert_agree(solve(walk, 211, method).density, expected)


class Harmonic(WaitingLaw):
    """A law that no solver knows, whose wait exceeds m steps with probability 1/(m + 1)."""

    def _pmf(self, m):
        return 1 / (m * (m + 1))

    def _sf(self, m):
        return 1 / (m + 1)

    def _log_laplace(self, s):
        return -s  # no wait is shorter than a step


def test_a_new_law_is_solved_or_refused_according_to_what_it_implements():
    walk, operator = Walk(Harmonic(), Jumps.line(9), 2), dense_operator(9, "reflecting")
    expected = by_age(lambda age: 1 / (age + 1), lambda _: operator, walk.start, 211)
    for method in ("auto", "fd-direct", "subordination"):
        assert_agree(solve(walk, 211, method).density, expected)
    for method in ("contour", "fd", "mc"):
        with pytest.raises(ValueError, match=f"^{method} .* a harmonic waiting law; use method="):
            solve(walk, 211, method)


@pytest.mark.parametrize("alpha", [0.05, 0.5, 0.999])
@pytest.mark.parametrize("rate", [1e-12, 0.01, 20])
def test_a_tempered_law_is_sibuyas_times_an_exponential(alpha, rate):
    problem = Problem(alpha, dx=0.5)
    law, m = replace(problem, tempering=rate / problem.dt).walk().waiting, np.arange(1, 300)
    normalisation = -np.expm1(alpha * np.log(-np.expm1(-rate)))
    np.testing.assert_allclose(
        law.pmf(m), Sibuya(alpha).pmf(m) * np.exp(-rate * m) / normalisation, rtol=1e-7
    )
    np.testing.assert_allclose(law.sf(m), 1 - np.cumsum(law.pmf(m)), atol=1e-13)
    rates, weights = law.mixture()(299)
    summed = np.exp(-np.outer(m, rates)) @ weights
    np.testing.assert_allclose(summed, np.cumsum(law.kernel(299))[1:], rtol=1e-10)
    counts = np.bincount(np.minimum(law.rvs(20_000, rng=1), 300).astype(int), minlength=301)
    if rate < 1:
        assert goodness_of_fit(counts[1:300], law.pmf(m), 20_000) > SIGNIFICANCE
