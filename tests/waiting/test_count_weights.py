"""The fast weights behind "fd" and "subordination" match the Sibuya law's direct formulas."""

import numpy as np
import pytest

from dtrw import Sibuya


@pytest.mark.parametrize("alpha", [1e-4, 0.1, 0.5, 0.9, 1 - 1e-9])
@pytest.mark.parametrize("n", [1, 100, 10**5, 10**10])
def test_the_sum_of_exponentials_matches_the_summed_kernel(alpha, n):
    decay, weights = Sibuya(alpha).mixture()(n)
    lags = np.geomspace(1, n, 300).round()
    found = np.exp(-np.outer(lags, decay)) @ weights
    np.testing.assert_allclose(found, Sibuya(alpha).jump_rate(lags), rtol=1e-12)


@pytest.mark.parametrize(("alpha", "n"), [(0.1, 10**6), (0.5, 10**4), (0.8, 20_000), (0.99, 3000)])
def test_the_subordination_weights_match_the_recurrence(alpha, n):
    law = Sibuya(alpha)
    rounding = np.sqrt(n) * np.finfo(float).eps  # accumulated over the recurrence's n steps
    np.testing.assert_allclose(law.count_weights(n), law.count_pmf(n), rtol=rounding, atol=1e-14)
