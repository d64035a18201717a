"""A walk may have any tabulated jump law.

On a periodic lattice the reference is the Markov chain on site and age. On an unbounded one it is
the sum of the law's convolution powers, weighted by the distribution of the number of jumps.
"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from methods import EXACT
from oracles import SIGNIFICANCE, by_age, goodness_of_fit

from dtrw import Geometric, Jumps, Sibuya, Tabulated, Walk, solve

JUMP_LAWS = st.dictionaries(st.integers(-9, 9), st.floats(0.01, 1), min_size=1, max_size=5)
WAITING_LAWS = [Sibuya(0.05), Sibuya(0.7), Sibuya(1), Geometric(0.4), Tabulated([0, 0.3, 0, 0.7])]


@given(
    law=JUMP_LAWS,
    waiting=st.sampled_from(WAITING_LAWS),
    sites=st.integers(1, 12),
    n=st.integers(0, 60),
)
def test_any_jump_law_on_a_periodic_lattice_matches_the_markov_chain(law, waiting, sites, n):
    law = {distance: weight / sum(law.values()) for distance, weight in law.items()}
    operator = sum(p * np.roll(np.eye(sites), j, axis=0) for j, p in law.items())
    walk = Walk(waiting, Jumps.tabulated(law, sites, "periodic"), sites // 2)

    def hazard(age):
        return waiting.pmf(age) / np.maximum(waiting.sf(age - 1), 1e-300)

    expected = by_age(hazard, lambda _: operator, walk.start, n)
    for method in set(EXACT) - ({"fd"} if isinstance(waiting, Tabulated) else set()):
        np.testing.assert_allclose(solve(walk, n, method).probability, expected, atol=1e-11)


@pytest.mark.parametrize("method", [*EXACT, "mc"])
@pytest.mark.parametrize("law", [{-3: 0.2, 0: 0.1, 1: 0.3, 7: 0.4}, {2: 1.0}, {-5: 0.5, 5: 0.5}])
def test_any_jump_law_on_an_unbounded_lattice_matches_its_convolutions(method, law):
    waiting, n = Sibuya(0.7), 300
    found = solve(Walk(waiting, Jumps.tabulated(law)), n, method, seed=1)
    one_jump, k_jumps, expected = np.zeros(15), np.ones(1), np.zeros(len(found.x))
    one_jump[np.add([*law], 7)] = [*law.values()]
    for k, weight in enumerate(waiting.count_pmf(n)):
        expected += weight * np.interp(found.x, np.arange(-7 * k, 7 * k + 1), k_jumps, 0, 0)
        k_jumps = np.convolve(k_jumps, one_jump)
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
def test_an_invalid_jump_law_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Jumps.tabulated(*arguments)
