"""The distribution and the mean of the number of jumps, against independent computations."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtrw import Geometric, Sibuya, Tabulated, expected_jumps, jump_count_pmf
from dtrw.counts import jump_time_pmf, mid_wait_pmf
from dtrw.waiting.sibuya.recurrence import count_pmf_by_recurrence

PAPER_CASES = [(0.5, 125000), (0.6, 15749), (0.7, 3586), (0.8, 1182), (0.9, 498)]


def printed_sum(alpha, n, k, shift):
    """Evaluate Eq. (33) if `shift` is 1, or Eq. (31) if it is 0, in high precision."""
    with mp.workdps(40 + 2 * k):
        a = mp.mpf(alpha)
        terms = (
            (-1) ** (n + j) * math.comb(k, j) * mp.binomial(j * a + shift * (a - 1), n)
            for j in range(k + 1)
        )
        return float(mp.fsum(terms))


@pytest.mark.parametrize(("alpha", "n"), PAPER_CASES)
def test_the_distribution_matches_the_printed_sums_in_high_precision(alpha, n):
    pmf, b, c = jump_count_pmf(alpha, n), jump_time_pmf(alpha, n), mid_wait_pmf(alpha, n)
    for k in (1, 30, 140):
        exact, on_step = printed_sum(alpha, n, k, 1), printed_sum(alpha, n, k, 0)
        assert pmf[k] == pytest.approx(exact, rel=1e-12, abs=0)
        assert b[k] == pytest.approx(on_step, rel=1e-12, abs=0)
        assert c[k + 1] == pytest.approx(exact - on_step, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("alpha", "n"),
    [*PAPER_CASES, (0.5, 0), (1, 9), (0.5, 10**9), (0.05, 10**52), (0.9, 10**6), (0.99, 10**5)],
)
def test_the_distribution_has_unit_mass_and_the_closed_form_mean(alpha, n):
    pmf = jump_count_pmf(alpha, n)
    assert pmf.sum() == pytest.approx(1, abs=1e-12)
    assert pmf @ np.arange(len(pmf)) == pytest.approx(expected_jumps(alpha, n), rel=1e-12)


@pytest.mark.parametrize(("alpha", "n"), [(0.5, 400_000), (0.8, 70_000), (0.97, 40_000)])
def test_the_contour_and_the_recurrence_agree(alpha, n):
    pmf = jump_count_pmf(alpha, n)
    assert n * len(pmf) > 1e9  # above this size, the contour integral is used
    np.testing.assert_allclose(pmf, count_pmf_by_recurrence(alpha, n, len(pmf)), rtol=0, atol=1e-15)


@pytest.mark.parametrize("alpha", [1e-9, 0.05, 0.5, 0.999, 1])
def test_expected_jumps_match_high_precision(alpha):
    steps = [0, 1, 2, 256, 257, 125000, 10**12, 10**30]
    with mp.workdps(60):
        exact = [float(mp.binomial(n + mp.mpf(alpha), n) - 1) for n in steps]
    np.testing.assert_allclose(expected_jumps(alpha, steps), exact, rtol=1e-13, atol=1e-50)


@given(st.floats(0.01, 1), st.integers(1, 300))
def test_a_law_and_its_table_give_the_same_jump_counts(parameter, n):
    for law in (Sibuya(parameter), Geometric(parameter)):
        table = Tabulated(np.append(law.pmf(np.arange(n + 1)), law.sf(n)))
        direct, convolved = (
            np.pad(pmf := one.count_pmf(n), (0, n + 1 - len(pmf))) for one in (law, table)
        )
        assert pmf.sum() == pytest.approx(1, abs=1e-12)
        np.testing.assert_allclose(direct, convolved, rtol=0, atol=1e-13)


def test_invalid_or_huge_step_counts_are_refused():
    for n in (-1, 2.5, math.nan):
        with pytest.raises(ValueError, match="n must"):
            expected_jumps(0.5, n)
    with pytest.raises(ValueError, match="GiB"):
        jump_count_pmf(0.9, 10**15)
