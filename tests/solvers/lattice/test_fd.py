"""The finite-difference methods, "fd" and "fd-direct", agree with independent computations.

Long runs are compared with each other and with "contour". Reacting species are compared with the
Markov chain on site and age.
"""

import numpy as np
from cases import assert_agree, solve_unchecked, system
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import dense_operator
from scipy.optimize import fixed_point

from dtrw import Jumps, Sibuya, Walk, solve


def test_fd_direct_matches_fd_across_its_blocks_and_groups():
    walk, steps = Walk(Sibuya(0.8), Jumps.line(600), 300), [1, 383, 384, 385, 1153, 3000]
    for direct, compressed in zip(
        solve(walk, steps, "fd-direct"), solve(walk, steps, "fd"), strict=True
    ):
        assert_agree(direct.density, compressed.density)


def test_fd_stays_accurate_over_a_million_steps():
    walk = Walk(Sibuya(0.1), Jumps.line(8), 2)
    assert_agree(solve(walk, 10**6, "fd").density, solve(walk, 10**6, "contour").density)


@settings(max_examples=20)
@given(
    alphas=st.tuples(*[st.sampled_from([0.3, 0.7, 1.0])] * 2),
    rate=st.sampled_from([0.01, 0.3]),
    boundary=st.sampled_from(["reflecting", "absorbing", "periodic"]),
    n=st.integers(0, 40),
    method=st.sampled_from(["fd", "fd-direct"]),
)
def test_reacting_species_match_the_markov_chain(alphas, rate, boundary, n, method):
    shared = {"dx": 0.25, "boundary": boundary}
    plain = system(shared, a={"alpha": alphas[0]}, b={"alpha": alphas[1]})
    pair = system(
        shared | {"parameters": {"k": rate / plain.dt}},
        a={"alpha": alphas[0], "concentration": "1 + x", "decay": "k*(a + b)", "source": "k*b/2"},
        b={"alpha": alphas[1], "concentration": "x^2", "decay": "k", "source": "k*a*b"},
    )
    at_zero = solve_unchecked(pair, 0, method)
    ages = [each.density[None] for each in at_zero.values()]
    r = [0.2 * pair.dt**alpha / at_zero["a"].dx ** 2 for alpha in alphas]
    for step in range(1, n + 1):
        now = np.array([each.sum(axis=0) for each in ages])

        def decay(mean):
            return rate * np.array([mean.sum(axis=0), np.ones(mean.shape[1])])

        a, b = mean = fixed_point(
            lambda u, now=now: now * -np.expm1(-decay(u)) / decay(u),
            now,
            xtol=1e-14,
            method="iteration",
        )
        for index, (k, produced) in enumerate(
            zip(decay(mean), (rate * b / 2, rate * a * b), strict=True)
        ):
            surviving = ages[index] * np.exp(-k)
            leaving = surviving * np.minimum(alphas[index] / np.arange(1, step + 1), 1)[:, None]
            arriving = dense_operator(len(k), boundary, r[index]) @ leaving.sum(axis=0)
            ages[index] = np.vstack([arriving + produced, surviving - leaving])
    for found, expected in zip(
        solve_unchecked(pair, n * pair.dt, method).values(), ages, strict=True
    ):
        np.testing.assert_allclose(found.density, expected.sum(axis=0), rtol=0, atol=1e-10)
