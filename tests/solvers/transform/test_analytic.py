"""The method "analytic" and the paper's series solve the continuum equation, Eq. (1).

The references are Laplace inversion in high precision, the authors' table, and the M-Wright
function.
"""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy.special import airy

from dtrw import Problem, solve
from dtrw.paper.series import series_density
from dtrw.solving import analytic_density


@pytest.mark.parametrize(
    ("alpha", "values"),
    [  # by Laplace inversion in 30 digits
        (0.5, [1.5357212742641, 0.3446270226641, 0.1066616171453]),
        (0.7, [1.4554389289810, 0.3529864540356, 0.0774174326043]),
        (0.9, [1.3364696789865, 0.3617446771740, 0.0364009905068]),
    ],
)
def test_the_papers_cases_match_the_check_values(alpha, values):
    np.testing.assert_allclose(
        analytic_density(Problem(alpha), [0, 0.5, 1], 0.5), values, atol=1e-12
    )


def test_the_truncated_series_matches_the_authors_table():
    found = series_density(0.5, 0.1, [0, 1], 0.5, 900)
    np.testing.assert_allclose(found, [1.534823521906514, 0.10666211561931116], rtol=0, atol=1e-10)


@pytest.mark.parametrize("alpha", [0.05, 0.6, 0.999, 1])
@pytest.mark.parametrize("t", [1e-4, 0.5, 1e4])
def test_reflecting_boundaries_match_inversion_in_high_precision(alpha, t):
    def transform(s, x):
        q = mp.sqrt(s**alpha / 0.1)
        return q * mp.cosh(q * (1 - x)) / (2 * s * mp.sinh(q))

    for x in (0, 0.01, 1):
        with mp.workdps(25):
            exact = float(mp.invertlaplace(lambda s, x=x: transform(s, x), t, method="dehoog"))
        assert analytic_density(Problem(alpha), x, t) == pytest.approx(exact, abs=1e-10)


def test_an_unbounded_domain_gives_the_m_wright_function():
    solution = solve(Problem(2 / 3, boundary="free"), 0.5, "analytic")
    width = math.sqrt(0.1 * 0.5 ** (2 / 3))
    m_wright = 3 ** (2 / 3) * airy(np.abs(solution.x) / width / 3 ** (1 / 3))[0]
    np.testing.assert_allclose(solution.density, m_wright / (2 * width), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "change", [{"drift": 0.1}, {"potential": "x"}, {"initial": "1"}, {"domain": [(-1, 1)] * 2}]
)
def test_analytic_refuses_what_it_does_not_cover(change):
    with pytest.raises(ValueError, match=r"analytic does not cover.*use method="):
        solve(Problem(0.7, **change), 0.5, "analytic")
