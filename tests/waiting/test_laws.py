"""The waiting laws' probabilities and memory kernels, and the samplers that draw from them."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import SIGNIFICANCE, goodness_of_fit

from dtrw import Geometric, Sibuya, Tabulated
from dtrw.numerics import bits
from dtrw.waiting import draws
from dtrw.waiting.sampler import ALIAS_SIZE

LONG_TABLE = Tabulated(np.append(0, np.full(5000, 1 / 5000)))
LAWS = [Sibuya(0.05), Sibuya(0.7), Sibuya(1), Geometric(0.3), Geometric(1e-3), Geometric(1)]
LAWS += [Tabulated([0, 0.2, 0, 0.8]), LONG_TABLE]


@pytest.mark.parametrize("alpha", [1e-6, 0.05, 0.5, 0.9, 1 - 1e-9])
@pytest.mark.parametrize("m", [1, 2, 255, 256, 257, 10**4, 10**12, 10**40])
def test_sibuya_matches_binomials_in_high_precision(alpha, m):
    with mp.workdps(80):
        a = mp.mpf(alpha)
        survival, pmf = mp.binomial(m - a, m), -mp.binomial(m - 1 - a, m)
    assert Sibuya(alpha).sf(m) == pytest.approx(float(survival), rel=1e-13, abs=0)
    assert Sibuya(alpha).pmf(m) == pytest.approx(float(pmf), rel=1e-13, abs=0)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_survival_is_one_minus_the_cumulative_pmf(law):
    m = np.arange(-2, 6000)
    np.testing.assert_allclose(law.sf(m), 1 - np.cumsum(law.pmf(m)), atol=1e-12)
    assert law.pmf(1.5) == 0
    assert law.sf(1.5) == law.sf(1)


@pytest.mark.parametrize("law", LAWS, ids=repr)
@pytest.mark.parametrize("n", [0, 1, 2, 400])
def test_kernel_convolved_with_survival_is_the_pmf(law, n):
    m = np.arange(n + 1)
    assert law.kernel(n).shape == (n + 1,)
    np.testing.assert_allclose(np.convolve(law.kernel(n), law.sf(m))[m], law.pmf(m), atol=1e-14)


def p_value(waits, law):
    """Return the chi-square p-value of the waits, binned logarithmically beyond 3000 steps."""
    edges = np.unique(np.r_[0:3000, np.floor(np.geomspace(3000, 1e200, 2000))])
    counts = np.bincount(np.searchsorted(edges, waits), minlength=len(edges) + 1)[1:-1]
    return goodness_of_fit(counts, -np.diff(law.sf(edges)), len(waits))


@pytest.mark.parametrize("law", [law for law in LAWS if law.pmf(1) < 1], ids=repr)
def test_rvs_and_the_compiled_sampler_follow_the_law(law):
    assert p_value(law.rvs(10**6, rng=1), law) > SIGNIFICANCE
    assert (
        p_value(draws.sample_waits(law.sampler(), 10**6, np.random.default_rng(2)), law)
        > SIGNIFICANCE
    )


def test_the_chi_square_test_rejects_a_slightly_wrong_alpha():
    assert p_value(Sibuya(0.51).rvs(10**6, rng=1), Sibuya(0.5)) < SIGNIFICANCE


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_alias_table_and_remainder_add_up_to_the_pmf(law):
    sampler = law.sampler()
    thresholds, alias = np.divmod(sampler.alias.astype(int), ALIAS_SIZE)
    outcomes = thresholds + np.bincount(alias, 2**21 - thresholds, minlength=ALIAS_SIZE)
    total = outcomes[1:] / 2**32 + np.diff(sampler.remainder, prepend=0)[: ALIAS_SIZE - 1]
    np.testing.assert_allclose(total, law.pmf(np.arange(1, ALIAS_SIZE)), rtol=0, atol=1e-18)
    assert outcomes[0] / 2**32 == pytest.approx(sampler.rare_probability, abs=1e-12)


@pytest.mark.parametrize("alpha", [0.05, 0.5, 0.99])
def test_the_tail_is_inverted_to_the_exact_step(alpha):
    law, waits = Sibuya(alpha), np.empty(bits.WORDS)
    m = np.floor(np.geomspace(ALIAS_SIZE, 1e8, bits.WORDS))
    for fraction in (1e-4, 1 - 1e-4):
        draws.invert_tail(law.tail(), law.sf(m) + fraction * law.pmf(m), waits)
        np.testing.assert_array_equal(waits, m)
    m = np.geomspace(1e8, 1e290, bits.WORDS).round()
    draws.invert_tail(law.tail(), law.sf(m), waits)
    np.testing.assert_allclose(waits, m, rtol=1e-8)


@given(st.floats(0.001, 1), st.integers(0, 3000), st.integers(0, 2**32))
def test_waits_are_positive_whole_numbers_that_a_seed_reproduces(alpha, size, seed):
    waits = Sibuya(alpha).rvs(size, seed)
    assert waits.shape == (size,)
    assert np.all((waits >= 1) & (waits == np.floor(waits)))
    np.testing.assert_array_equal(waits, Sibuya(alpha).rvs(size, seed))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Sibuya(1.3), r"alpha must be in \(0, 1\], got 1.3"),
        (lambda: Sibuya(float("nan")), "finite"),
        (lambda: Geometric(0), "sigma"),
        (lambda: Tabulated([0.5, 0.5]), "put a 0 in front"),
        (lambda: Tabulated([0, 0.5]), "sum to 1"),
        (lambda: Tabulated([0, 1.5, -0.5]), "negative"),
        (lambda: Sibuya(0.5).kernel(-1), "whole number"),
        (lambda: Sibuya(0.5).pmf(np.nan), "finite"),
    ],
)
def test_invalid_laws_and_arguments_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
