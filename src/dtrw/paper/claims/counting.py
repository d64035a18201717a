"""Claims about the number of jumps, and subordination: Sections 4 and 5."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
from scipy.special import binom

from dtrw.counts import expected_jumps, jump_count_pmf
from dtrw.paper import printed
from dtrw.paper.enumeration import ALPHAS, STEPS, jumps_by, places, sibuya_paths
from dtrw.paper.judging import (
    EXACTLY,
    Finding,
    Measure,
    Run,
    and_within,
    claim,
    exponent,
    identity,
    largest,
    scaling,
    solve,
)
from dtrw.problem import Problem

CASES = list(product(ALPHAS, range(1, STEPS + 1), range(1, STEPS + 1)))
P_RIGHT = Fraction(2, 3)


@cache
def _b(alpha: Fraction, n: int, k: int) -> Fraction:
    return sibuya_paths(alpha).mean(lambda times: times[k : k + 1] == (n,))


@cache
def _c(alpha: Fraction, n: int, k: int) -> Fraction:
    return sibuya_paths(alpha).mean(lambda times: jumps_by(times, n) == k - 1 and n not in times)


def _count(alpha: Fraction, n: int, k: int) -> Fraction:
    return sibuya_paths(alpha).mean(lambda times: jumps_by(times, n) == k)


@claim(
    "renewal-recursions",
    "§4, after Eq. (29)",
    "b and c obey recursions in k, start from φ and Φ, and vanish for n < k.",
    formula=r"b(n,k) = \sum_{m=1}^{n-1} b(m,k-1) \phi(n-m), \quad c(n,k) = "
    r"\sum_{m=0}^{n-1} b(m,k-1) \Phi(n-m)",
    title="the renewal recursions",
)
def renewal_recursions(run: Run) -> Finding:
    differences = []
    for a, n, k in CASES:
        jumps = sum(_b(a, m, k - 1) * printed.pmf(a, n - m) for m in range(1, n))
        waits = sum(_b(a, m, k - 1) * printed.survival(a, n - m) for m in range(n))
        differences += [_b(a, n, k) - (jumps if k > 1 else printed.pmf(a, n)), _c(a, n, k) - waits]
        differences += [_b(a, n, k), _c(a, n, k + 1)] if n < k else []
    return identity(differences)


@claim(
    "jump-time-law",
    "§4, Eq. (31)",
    "The probability that jump k falls on step n has a closed form.",
    formula=r"b(n,k) = (-1)^n \sum_{\ell=0}^k (-1)^\ell \binom{k}{\ell} \binom{\ell \alpha}{n}",
    title="the law of the jump times",
)
def jump_time_law(run: Run) -> Finding:
    return identity(printed.b(*case) - _b(*case) for case in CASES)


@claim(
    "mid-wait-transform",
    "§4, before Eq. (32)",
    "The transform of c is the product of those of b and Φ.",
    "The coefficients of the two sides are equal, exactly.",
    formula=r"\mathcal{Z}\{c(n,k)\} = \mathcal{Z}\{b(n,k-1)\} \, \mathcal{Z}\{\Phi(n)\}",
    correction="Subtract Z{b(n, k−1)}: the sum for c stops at m = n − 1.",
    misprint=True,
    bearing="No conclusion depends on it: Eq. (32) includes the missing term.",
    title="the transform of c(n, k)",
)
def mid_wait_transform(run: Run) -> Finding:
    def differences(subtracted: int) -> Iterator[Fraction]:
        for a, n, k in CASES:
            both = sum(_b(a, m, k - 1) * printed.survival(a, n - m) for m in range(n + 1))
            yield both - subtracted * _b(a, n, k - 1) - _c(a, n, k)

    return identity(differences(0), differences(1))


@claim(
    "mid-wait-law",
    "§4, Eq. (32)",
    "The probability that step n lies strictly inside wait k has a closed form.",
    formula=r"c(n,k) = (-1)^n \sum_{\ell=0}^{k-1} (-1)^\ell \binom{k-1}{\ell}"
    r"\left[\binom{(\ell+1)\alpha - 1}{n} - \binom{\ell \alpha}{n}\right]",
    title="the closed form of c(n, k)",
)
def mid_wait_law(run: Run) -> Finding:
    return identity(printed.c(*case) - _c(*case) for case in CASES)


@claim(
    "jump-count-law",
    "§4, Eq. (33); §1",
    "The probability of exactly k jumps by step n has a closed form.",
    EXACTLY + " At α = 1/2 and n = 200 it matches the library's recurrence to 1e-12.",
    formula=r"\mathbb{P}[k_n = k] = (-1)^n \sum_{\ell=0}^k (-1)^\ell \binom{k}{\ell} "
    r"\binom{(\ell+1)\alpha - 1}{n}",
    title="the law of the number of jumps",
    central=True,
    picture="cancellation",
)
def jump_count_law(run: Run) -> Finding:
    found = identity(printed.jump_count(a, n, k - 1) - _count(a, n, k - 1) for a, n, k in CASES)
    n, counts = 200, np.arange(201)
    exact = np.array([float(printed.jump_count(Fraction(1, 2), n, k)) for k in counts.tolist()])
    binomials = [float(printed.binomial(Fraction(j - 1, 2), n)) for j in range(n + 1)]
    terms = (-1.0) ** counts * binomials
    doubles = np.array([np.cumsum(binom(k, counts) * terms)[-1] for k in counts])
    recurrence = np.pad(jump_count_pmf(0.5, n), (0, n))[counts]
    lost = Measure("largest error of the printed sum in doubles, n = 200", largest(doubles - exact))
    series = {"k": counts, "exact": exact, "doubles": doubles, "recurrence": recurrence}
    found = Finding(found.holds, [*found.measured, lost], series=series)
    return and_within(found, "largest error of the recurrence", largest(recurrence - exact), 1e-12)


@claim(
    "expected-jumps",
    "§4, Eq. (34)",
    "The mean number of jumps is the sum of k times its probability.",
    EXACTLY + " It matches the closed form C(n + α, n) − 1, drawn in Figure 1, to 1e-12.",
    formula=r"\mathbb{E}[k_n] = \sum_k k \, (-1)^n \sum_{\ell=0}^k (-1)^\ell \binom{k}{\ell} "
    r"\binom{(\ell+1)\alpha - 1}{n}",
    title="the mean number of jumps",
)
def expected_jumps_sum(run: Run) -> Finding:
    found = identity(
        printed.expected_jumps(a, n) - sum(k * _count(a, n, k) for k in range(n + 1))
        for a, n in product(ALPHAS, range(STEPS + 1))
    )
    gaps = [expected_jumps(float(a), 40) - float(printed.expected_jumps(a, 40)) for a in ALPHAS]
    return and_within(
        found, "largest difference from the closed form, n = 40", largest(gaps), 1e-12
    )


@claim(
    "expected-jumps-scaling",
    "§4, Eq. (35); abstract; §1",
    "The mean number of jumps grows as the power α of the number of steps, so a smaller α means "
    "fewer jumps.",
    "The fitted exponent is α within 0.01, from n = 1e4 to 1e12.",
    formula=r"\mathbb{E}[k_n] = \mathcal{O}(n^\alpha)",
    title="the growth of the jumps as n^α",
    central=True,
    picture="fig1_expected_jumps",
)
def expected_jumps_scaling(run: Run) -> Finding:
    n = np.logspace(4, 12, 17).round()
    fits = (
        (exponent(f"exponent, α = {alpha}", n, expected_jumps(alpha, n), headline=True), alpha)
        for alpha in (0.3, 0.5, 0.7, 0.9)
    )
    return scaling(fits, 0.01)


@claim(
    "expected-jumps-bound",
    "§4, after Eq. (35), Fig. 1",
    "Is the line 1.1 n^α in Figure 1 itself an upper bound on the mean number of jumps?",
    "The mean is at most the line at every step up to 1e6, and at steps spread up to 1e15, for "
    "each α of the figure.",
    correction="The constant is 1/Γ(1 + α), which is at most 1.13.",
    bearing="The paper does not claim this. Its bound, Eq. (35), has no constant, and the caption "
    "says that the line shows the asymptotic behaviour.",
    title="the line in Figure 1 as a bound",
    asserted=False,
    picture="fig1_expected_jumps",
    reads=("expected_jumps",),
)
def expected_jumps_bound(run: Run) -> Finding:
    (figure,) = run.results("expected_jumps")
    n = np.append(np.arange(1, 10**6), np.logspace(6, 15, 901).round())
    measured, ratios, corrected = [], [], []
    for alpha in figure["alphas"].tolist():
        ratio = expected_jumps(alpha, n) / n**alpha
        ratios.append(ratio.max())
        corrected.append(ratio.max() * math.gamma(1 + alpha))
        measured.append(Measure(f"largest mean over n^α, α = {alpha}", ratio.max(), 1e-12, True))
        if ratio.max() > 1.1:
            first = n[np.argmax(ratio > 1.1)]
            measured.append(
                Measure(f"first step above the line, α = {alpha}", first, headline=True)
            )
    measured.append(Measure("largest mean over the corrected bound", max(corrected), 1e-12, True))
    gist = f"The mean reaches {max(ratios):.3f} n^α."
    return Finding(max(ratios) <= 1.1, measured, max(corrected) <= 1 + 1e-12, gist=gist)


@claim(
    "binomial-positions",
    "§5, before Eq. (36)",
    "After k jumps the position is binomial where (k + i)/2 is in Z⁺, and otherwise has "
    "probability zero.",
    EXACTLY + " Z⁺ has its usual meaning, the positive integers.",
    formula=r"\mathbb{P}[X_k = i] = \binom{k}{(k+i)/2} p_r^{(k+i)/2} p_\ell^{(k-i)/2},"
    r"\quad (k+i)/2 \in \mathbb{Z}^+",
    correction="Allow (k + i)/2 to be zero. Some authors do count zero in Z⁺.",
    misprint=True,
    bearing="No conclusion depends on it: Eq. (36) includes the zero term.",
    title="the position after k jumps",
)
def binomial_positions(run: Run) -> Finding:
    after = sibuya_paths(ALPHAS[2], P_RIGHT).after
    found = identity(
        (printed.position(P_RIGHT, k, i) - after[k][i] for i, k in places()),
        (printed.position(P_RIGHT, k, i, least=0) - after[k][i] for i, k in places()),
    )
    weights = jump_count_pmf(0.7, 30)
    lost = float(weights @ 0.5 ** np.arange(len(weights)))
    mass = Measure("mass lost without zero, α = 0.7, n = 30", lost, 1e-12, headline=True)
    return replace(found, measured=[*found.measured, mass])


@claim(
    "subordination",
    "§5, Eq. (36); abstract",
    "The solution of the master equation is a sum, over jump counts, of simple random walks.",
    EXACTLY + " With walls, the sum matches fd on the configured grid, and fd-direct at α = 0.7 "
    "on the paper's, to 1e-11.",
    formula=r"U(i,n) = \sum_{k=0}^n \mathbb{P}[X_k = i] \, \mathbb{P}[T_k \leq n < T_{k+1}]",
    title="the subordination formula",
    central=True,
    picture="subordination",
    reads=("fd/", "subordination/"),
)
def subordination(run: Run) -> Finding:
    found = identity(
        printed.subordination(a, P_RIGHT, i, n) - sibuya_paths(a, P_RIGHT).located[i, n]
        for a, (i, n) in product(ALPHAS, places())
    )
    series = {
        str(fd.parameters["alpha"]): {
            "x": fd["x"],
            "gap": (fd["density"] - summed["density"]) * fd["dx"],
        }
        for fd, summed in run.cases("fd", "subordination")
    }
    found = Finding(found.holds, found.measured, series=series)
    gap = max(largest(case["gap"]) for case in series.values())
    found = and_within(found, "largest difference from fd", gap, 1e-11)
    direct, summed = (solve(Problem(0.7), 0.5, method) for method in ("fd-direct", "subordination"))
    gap = largest(direct.probability - summed.probability)
    return and_within(found, "largest difference from fd-direct", gap, 1e-11)
