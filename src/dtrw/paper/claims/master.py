"""Claims about paths, arrival densities and the master equation: Sections 2 and 3.

Each equation is evaluated in exact arithmetic on the probabilities that ``enumeration.py`` finds
from every path of eight steps. The symbols are the paper's: U(i, n) is the probability of being at
site i at step n, Q(i, n) that of arriving there, λ the jump distribution, φ the waiting-time
distribution, Φ its survival probability, and K the memory kernel.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np

from dtrw.jumps import Jumps
from dtrw.paper import enumeration, printed
from dtrw.paper.enumeration import ALPHAS, SITES_AND_STEPS, STEPS, JumpTimes, jumps_by, sibuya_paths
from dtrw.paper.judging import EXACTLY, Finding, Run, claim, largest
from dtrw.solving import solve
from dtrw.waiting import Sibuya
from dtrw.walk import Walk

# A bias and self-jumps, so that no term of an equation vanishes or cancels by symmetry.
P_RIGHT, R = Fraction(2, 3), Fraction(4, 5)


@claim(
    "jump-normalisation",
    "§2, Eq. (7), (8)",
    "The probabilities of a jump sum to one, with or without self-jumps.",
    formula=r"\sum_j \lambda(j; i, n) = 1",
    title="normalisation of the jumps",
)
def jump_normalisation(run: Run) -> Finding:
    return Finding.from_identity(
        sum(printed.jump(p_right, r, j) for j in range(-3, 4)) - Fraction(1)
        for p_right, r in product(ALPHAS, ALPHAS)
    )


@claim(
    "jump-direction",
    "§2, Eq. (7), (8)",
    "The jump probabilities send a walker to site i + 1 with the probability of a left jump.",
    "A single jump has the law that Section 5 and Eq. (36) give it, exactly.",
    formula=r"\lambda(j-i; i, n) = p_\ell \delta_{j,i+1} + p_r \delta_{j,i-1}",
    correction="Exchange the left and right probabilities.",
    misprint=True,
    bearing="No conclusion depends on it: the paper computes only unbiased walks.",
    title="the direction of a jump",
)
def jump_direction(run: Run) -> Finding:
    """Compare Eq. (8), without self-jumps, with Section 5's position after one jump."""
    as_printed, corrected = [], []
    for p_right, j in product(ALPHAS, (-1, 1)):
        expected = printed.position(p_right, 1, j, min_right_jumps=0)
        as_printed.append(printed.jump(p_right, Fraction(1), j) - expected)
        corrected.append(printed.jump(1 - p_right, Fraction(1), j) - expected)
    return Finding.from_identity(as_printed, corrected)


def _brackets_step(times: JumpTimes, n: int) -> bool:
    """Return whether T_k <= n < T_(k+1) for k = k_n, which is the inequality of Section 4."""
    k = jumps_by(times, n)
    return times[k] <= n < times[k + 1]


def _judge_inequality(as_printed: Callable[[JumpTimes, int], bool]) -> Finding:
    """Judge an inequality between the jump times and step n by the probability that it fails.

    The corrected inequality is ``_brackets_step``.
    """

    def failure_probabilities(holds: Callable[[JumpTimes, int], bool]) -> Iterator[Fraction]:
        for alpha, n in product(ALPHAS, range(1, STEPS - 1)):
            histories = sibuya_paths(alpha).histories
            # STEPS + 1 stands for the time of the first jump after the enumerated steps.
            yield Fraction(sum(p for times, p in histories if not holds((*times, STEPS + 1), n)))

    return Finding.from_identity(
        failure_probabilities(as_printed),
        corrected=failure_probabilities(_brackets_step),
        wording="the inequality fails with a probability of",
    )


@claim(
    "jump-time-bracket",
    "§2, after Eq. (4)",
    "Step n lies before the time of the jump numbered k(n+1).",
    "The inequality holds with probability one.",
    formula=r"T_{k_n} \leq n < T_{k_{n+1}}",
    correction="The last subscript is k(n) + 1, not k(n+1).",
    misprint=True,
    bearing="No conclusion depends on it: Section 4 uses the right form.",
    title="the jumps on either side of a step",
)
def jump_time_bracket(run: Run) -> Finding:
    return _judge_inequality(lambda T, n: T[jumps_by(T, n)] <= n < T[jumps_by(T, n + 1)])


@claim(
    "stopping-rule",
    "§3, before Eq. (28)",
    "A simulated path is complete when its last jump falls on or after step n.",
    "With k(n) as Section 2 defines it, the inequality holds with probability one.",
    formula=r"T_{k_n - 1} < n \leq T_{k_n}",
    correction="Stop at T(k) ≤ n < T(k+1), as in Section 4. The printed rule takes one jump too "
    "many, unless a jump falls on step n.",
    misprint=True,
    bearing="No conclusion depends on it: one jump in about 300 is below the sampling error.",
    title="when a simulated path ends",
)
def stopping_rule(run: Run) -> Finding:
    def as_printed(T: JumpTimes, n: int) -> bool:
        k = jumps_by(T, n)
        return k > 0 and T[k - 1] < n <= T[k]

    return _judge_inequality(as_printed)


def _general_walks() -> list[enumeration.EnumeratedPaths]:
    """Enumerate two biased walks with self-jumps: with Sibuya waits, and with irregular waits."""
    irregular = {1: Fraction(1, 5), 3: Fraction(1, 2), 4: Fraction(3, 10)}
    return [
        sibuya_paths(Fraction(7, 10), P_RIGHT, R),
        enumeration.EnumeratedPaths(lambda m: irregular.get(m, Fraction(0)), P_RIGHT, R),
    ]


@claim(
    "arrival-densities",
    "§2.1, Eq. (12)–(14)",
    "Arrivals obey a renewal equation, and give the location density and its change in a step.",
    formula=r"Q(i,n) = \delta_{i,i_0} \delta_{n,0} + \sum_j \sum_m \lambda(i-j) \phi(n-m) Q(j,m),"
    r"\quad U(i,n) = \sum_m Q(i,m) \Phi(n-m)",
    title="the arrival densities",
)
def arrival_densities(run: Run) -> Finding:
    """Test Eq. (12), (13) and (14), in that order, for n >= 1, where their δ terms vanish."""
    differences = []
    for paths, (i, n) in product(_general_walks(), SITES_AND_STEPS):
        U, Q, phi = paths.U, paths.Q, paths.pmf
        leaving = {j: sum(phi(n - m) * Q[j, m] for m in range(n + 1)) for j in (i - 1, i, i + 1)}
        arriving = sum(paths.jump[i - j] * leaving[j] for j in leaving)
        differences += [
            Q[i, n] - arriving,
            U[i, n] - sum(Q[i, m] * enumeration.survival(phi, n - m) for m in range(n + 1)),
            U[i, n] - U[i, n - 1] - (arriving - leaving[i]),
        ]
    return Finding.from_identity(differences)


@claim(
    "master-equation",
    "§2.1, Eq. (16), (17)",
    "For any waiting law, the location density obeys a master equation with a memory kernel.",
    formula=r"U(i,n) - U(i,n-1) = \sum_j (\lambda(i-j) - \delta_{i,j}) \sum_m K(n-m) U(j,m)",
    title="the master equation",
    central=True,
)
def master_equation(run: Run) -> Finding:
    """Test Eq. (17), with the kernel that Eq. (16) defines."""
    differences = []
    for paths in _general_walks():
        U, K = paths.U, enumeration.memory_kernel(paths.pmf, STEPS)
        for i, n in SITES_AND_STEPS:
            terms = (
                (paths.jump[i - j] - (i == j)) * K[n - m] * U[j, m]
                for j, m in product((i - 1, i, i + 1), range(n + 1))
            )
            differences.append(U[i, n] - U[i, n - 1] - sum(terms))
    return Finding.from_identity(differences)


def _second_difference(U: enumeration.Probabilities, i: int, n: int) -> Fraction:
    return U[i - 1, n] - 2 * U[i, n] + U[i + 1, n]


@claim(
    "markov-stencil",
    "§2.2, Eq. (18)",
    "With memoryless waits, the master equation is the explicit stencil of ordinary diffusion.",
    formula=r"U(i,n) - U(i,n-1) = \frac{\sigma r}{2} [U(i-1,n-1) - 2U(i,n-1) + U(i+1,n-1)]",
    title="the stencil of ordinary diffusion",
)
def markov_stencil(run: Run) -> Finding:
    sigma = Fraction(3, 7)
    U = enumeration.EnumeratedPaths(partial(printed.geometric_pmf, sigma), r=R).U
    return Finding.from_identity(
        U[i, n] - U[i, n - 1] - sigma * R / 2 * _second_difference(U, i, n - 1)
        for i, n in SITES_AND_STEPS
    )


@claim(
    "fd-scheme",
    "§2.3, Eq. (22)",
    "With Sibuya waits, the master equation is the FD-DTRW scheme.",
    EXACTLY + " The solver fd-direct agrees with the enumerated paths to 1e-14.",
    formula=r"U(i,n) - U(i,n-1) = \sum_{m=0}^{n-1} \left(\binom{1-\alpha}{n-m} (-1)^{n-m}"
    r"+ \delta_{1,n-m}\right) \frac{r}{2} (U(i-1,m) - 2U(i,m) + U(i+1,m))",
    title="the finite-difference scheme",
    central=True,
)
def fd_scheme(run: Run) -> Finding:
    """Test Eq. (22), whose weights are the binomial form of K, and the solver that uses it."""
    differences, solver_errors = [], []
    for alpha in ALPHAS:
        U, K = sibuya_paths(alpha, r=R).U, partial(printed.kernel_binomial, alpha)
        for i, n in SITES_AND_STEPS:
            history = sum(K(n - m) * R / 2 * _second_difference(U, i, m) for m in range(n))
            differences.append(U[i, n] - U[i, n - 1] - history)
        walk = Walk(Sibuya(float(alpha)), Jumps.line(1, "free", float(R)))
        fd = solve(walk, STEPS, "fd-direct", check=False)
        exact = np.array([U[i, STEPS] for i in np.asarray(fd.x)], dtype=float)
        solver_errors.append(largest(fd.density - exact))
    finding = Finding.from_identity(differences)
    return finding.also_requiring("largest error of fd-direct", max(solver_errors), 1e-14)
