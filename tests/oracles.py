"""Slow, simple reference computations, and the chi-square test that Monte Carlo has to pass."""

import numpy as np
from scipy import stats

SIGNIFICANCE = 1e-4


def dense_operator(sites, boundary, r=1.0, p_right=0.5):
    """Return the dense 1-D jump matrix ``P[to, from]``, built one jump at a time."""
    ends = (boundary, boundary) if isinstance(boundary, str) else boundary
    p_right = np.broadcast_to(p_right, sites)
    operator = (1 - r) * np.eye(sites)
    for site in range(sites):
        for end, target, probability in (
            (ends[0], site - 1, 1 - p_right[site]),
            (ends[1], site + 1, p_right[site]),
        ):
            if 0 <= target < sites or end == "periodic":
                operator[target % sites, site] += r * probability
            elif end == "reflecting":
                operator[site, site] += r * probability
    return operator


def by_age(hazard, operator, initial, n):
    """Return the site probabilities U(n), from the Markov chain on site and age.

    Args:
        hazard: The probability that a wait ends at each age, as a function of the ages.
        operator: The jump matrix, as a function of the step.
        initial: The site probabilities at step 0.
        n: The number of steps.
    """
    ages = np.array([initial], dtype=float)
    for step in range(1, n + 1):
        leaving = ages * hazard(np.arange(1, step + 1))[:, None]
        ages = np.vstack([operator(step) @ leaving.sum(axis=0), ages - leaving])
    return ages.sum(axis=0)


def goodness_of_fit(counts, probabilities, total):
    """Return the chi-square p-value of the counts, out of ``total`` samples.

    Bins with an expected count below 10 are merged into one, with the samples that are in no bin.
    """
    counts, expected = np.ravel(counts), total * np.ravel(probabilities)
    common = expected >= 10
    counts, expected = counts[common], expected[common]
    rest = total - expected.sum()
    statistic = np.sum((counts - expected) ** 2 / expected)
    if rest >= 5:
        statistic += (total - counts.sum() - rest) ** 2 / rest
    else:
        assert total - counts.sum() <= stats.poisson.isf(SIGNIFICANCE, max(rest, 1e-12))
    return stats.chi2.sf(statistic, len(counts) - (rest < 5))
