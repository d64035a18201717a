"""Claims about the number of jumps, and about subordination: Sections 4 and 5.

T_k is the step on which jump k falls, and k_n the number of jumps by step n. As in Eq. (29),
b(n, k) is the probability that T_k = n, and c(n, k) the probability that T_(k-1) < n < T_k. The
closed forms in ``printed.py`` are compared, in exact arithmetic, with the probabilities that
``enumeration.py`` finds from every path of eight steps.
"""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
from scipy.special import binom

from dtrw.counts import expected_jumps, jump_count_pmf
from dtrw.paper import printed
from dtrw.paper.enumeration import ALPHAS, SITES_AND_STEPS, STEPS, sibuya_paths
from dtrw.paper.judging import EXACTLY, Finding, Measure, Run, claim, largest
from dtrw.problem import Problem
from dtrw.solving import solve

CASES = list(product(ALPHAS, range(1, STEPS + 1), range(1, STEPS + 1)))
"""The triples (α, n, k) at which the identities are tested."""
P_RIGHT = Fraction(2, 3)
"""A bias, so that an exchange of left and right would show."""


@claim(
    "renewal-recursions",
    "§4, after Eq. (29)",
    "b and c obey recursions in k, start from φ and Φ, and vanish for n < k.",
    formula=r"b(n,k) = \sum_{m=1}^{n-1} b(m,k-1) \phi(n-m), \quad c(n,k) = "
    r"\sum_{m=0}^{n-1} b(m,k-1) \Phi(n-m)",
    title="the renewal recursions",
)
def renewal_recursions(run: Run) -> Finding:
    """Test both recursions on the enumerated b and c. The one for b begins at b(n, 1) = φ(n)."""
    differences = []
    for a, n, k in CASES:
        b, c = sibuya_paths(a).b, sibuya_paths(a).c
        b_sum = sum(b[m, k - 1] * printed.pmf(a, n - m) for m in range(1, n))
        c_sum = sum(b[m, k - 1] * printed.survival(a, n - m) for m in range(n))
        differences += [b[n, k] - (b_sum if k > 1 else printed.pmf(a, n)), c[n, k] - c_sum]
        if n < k:
            differences += [b[n, k], c[n, k + 1]]
    return Finding.from_identity(differences)


@claim(
    "jump-time-law",
    "§4, Eq. (31)",
    "The probability that jump k falls on step n has a closed form.",
    formula=r"b(n,k) = (-1)^n \sum_{\ell=0}^k (-1)^\ell \binom{k}{\ell} \binom{\ell \alpha}{n}",
    title="the law of the jump times",
)
def jump_time_law(run: Run) -> Finding:
    return Finding.from_identity(printed.b(a, n, k) - sibuya_paths(a).b[n, k] for a, n, k in CASES)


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
    """Compare the coefficients of z^n. Those of a product of transforms are a convolution."""
    as_printed, corrected = [], []
    for a, n, k in CASES:
        b, c = sibuya_paths(a).b, sibuya_paths(a).c
        convolution = sum(b[m, k - 1] * printed.survival(a, n - m) for m in range(n + 1))
        as_printed.append(convolution - c[n, k])
        corrected.append(convolution - b[n, k - 1] - c[n, k])
    return Finding.from_identity(as_printed, corrected)


@claim(
    "mid-wait-law",
    "§4, Eq. (32)",
    "The probability that step n lies strictly inside wait k has a closed form.",
    formula=r"c(n,k) = (-1)^n \sum_{\ell=0}^{k-1} (-1)^\ell \binom{k-1}{\ell}"
    r"\left[\binom{(\ell+1)\alpha - 1}{n} - \binom{\ell \alpha}{n}\right]",
    title="the closed form of c(n, k)",
)
def mid_wait_law(run: Run) -> Finding:
    return Finding.from_identity(printed.c(a, n, k) - sibuya_paths(a).c[n, k] for a, n, k in CASES)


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
    """Test Eq. (33) on short paths, and then use it to check the library's recurrence.

    The error of Eq. (33) in double precision is measured too, but has no part in the verdict. It
    comes from cancellation in the alternating sum, and is why the library does not use that sum.
    """
    finding = Finding.from_identity(
        printed.jump_count(a, n, k) - sibuya_paths(a).jump_count[n, k]
        for a, n, k in product(ALPHAS, range(1, STEPS + 1), range(STEPS))
    )
    alpha, n, counts = Fraction(1, 2), 200, np.arange(201)
    exact = np.array([float(printed.jump_count(alpha, n, k)) for k in range(n + 1)])
    binomials = [float(printed.binomial((j + 1) * alpha - 1, n)) for j in range(n + 1)]
    terms = (-1.0) ** counts * binomials
    # cumsum adds the terms strictly in order, whereas sum adds them pairwise.
    doubles = np.array([np.cumsum(binom(k, counts) * terms)[-1] for k in counts])
    recurrence = np.pad(jump_count_pmf(0.5, n), (0, n))[counts]
    name = "largest error of the printed sum in doubles, n = 200"
    measured = [*finding.measured, Measure(name, largest(doubles - exact))]
    series = {"k": counts, "exact": exact, "doubles": doubles, "recurrence": recurrence}
    return replace(finding, measured=measured, series=series).also_requiring(
        "largest error of the recurrence", largest(recurrence - exact), 1e-12
    )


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
    """Test Eq. (34) on short paths, and then use it to check the library's closed form."""
    finding = Finding.from_identity(
        printed.expected_jumps(a, n)
        - sum(k * sibuya_paths(a).jump_count[n, k] for k in range(n + 1))
        for a, n in product(ALPHAS, range(STEPS + 1))
    )
    errors = [expected_jumps(float(a), 40) - float(printed.expected_jumps(a, 40)) for a in ALPHAS]
    name = "largest difference from the closed form, n = 40"
    return finding.also_requiring(name, largest(errors), 1e-12)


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
    """Fit the library's closed form, which the claim ``expected-jumps`` ties to Eq. (34)."""
    n = np.logspace(4, 12, 17).round()
    fits = [
        (Measure.exponent(f"exponent, α = {a}", n, expected_jumps(a, n), headline=True), a)
        for a in (0.3, 0.5, 0.7, 0.9)
    ]
    return Finding.from_exponents(fits, margin=0.01)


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
    """Compare the largest ratio E[k_n] / n^α with 1.1, and with 1/Γ(1 + α)."""
    (figure,) = run.results("expected_jumps")
    n = np.append(np.arange(1, 10**6), np.logspace(6, 15, 901).round())
    ratios = {alpha: expected_jumps(alpha, n) / n**alpha for alpha in figure["alphas"].tolist()}
    peak = max(ratio.max() for ratio in ratios.values())
    corrected = max(ratio.max() * math.gamma(1 + alpha) for alpha, ratio in ratios.items())
    measured = []
    for alpha, ratio in ratios.items():
        name = f"largest mean over n^α, α = {alpha}"
        measured.append(Measure(name, ratio.max(), 1e-12, headline=True))
        if ratio.max() > 1.1:
            name = f"first step above the line, α = {alpha}"
            measured.append(Measure(name, n[np.argmax(ratio > 1.1)], headline=True))
    name = "largest mean over the corrected bound"
    measured.append(Measure(name, corrected, 1e-12, headline=True))
    gist = f"The mean reaches {peak:.3f} n^α."
    return Finding(peak <= 1.1, measured, holds_corrected=corrected <= 1 + 1e-12, gist=gist)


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
    """Compare the formula with the enumerated positions, and measure what it leaves out.

    It leaves out the paths whose k jumps are all to the left. In an unbiased walk, those have the
    probability 2^-k.
    """
    exact, cases = sibuya_paths(Fraction(7, 10), P_RIGHT).position, SITES_AND_STEPS
    finding = Finding.from_identity(
        (printed.position(P_RIGHT, k, i) - exact[i, k] for i, k in cases),
        (printed.position(P_RIGHT, k, i, min_right_jumps=0) - exact[i, k] for i, k in cases),
    )
    pmf = jump_count_pmf(0.7, 30)
    lost = float(pmf @ 0.5 ** np.arange(len(pmf)))
    mass = Measure("mass lost without zero, α = 0.7, n = 30", lost, 1e-12, headline=True)
    return replace(finding, measured=[*finding.measured, mass])


@claim(
    "subordination",
    "§5, Eq. (36); abstract",
    "The solution of the master equation is a sum, over jump counts, of simple random walks.",
    EXACTLY + " On [−1, 1], the sum matches fd on the configured grid, and fd-direct at α = 0.7 "
    "on the paper's, to 1e-11.",
    formula=r"U(i,n) = \sum_{k=0}^n \mathbb{P}[X_k = i] \, \mathbb{P}[T_k \leq n < T_{k+1}]",
    title="the subordination formula",
    central=True,
    picture="subordination",
    reads=("fd/", "subordination/"),
)
def subordination(run: Run) -> Finding:
    """Test Eq. (36) on short paths, and then compare the solver that uses it with FD-DTRW."""
    finding = Finding.from_identity(
        printed.subordination(a, P_RIGHT, i, n) - sibuya_paths(a, P_RIGHT).U[i, n]
        for a, (i, n) in product(ALPHAS, SITES_AND_STEPS)
    )
    series = {}
    for fd, summed in run.cases("fd", "subordination"):
        gap = (fd["density"] - summed["density"]) * fd["dx"]  # in site probability
        series[str(fd.parameters["alpha"])] = {"x": fd["x"], "gap": gap}
    from_fd = max(largest(case["gap"]) for case in series.values())
    by_steps = solve(Problem(0.7), 0.5, "fd-direct", check=False).probability
    by_sum = solve(Problem(0.7), 0.5, "subordination", check=False).probability
    return (
        replace(finding, series=series)
        .also_requiring("largest difference from fd", from_fd, 1e-11)
        .also_requiring("largest difference from fd-direct", largest(by_steps - by_sum), 1e-11)
    )
