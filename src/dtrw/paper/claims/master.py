"""Claims about paths and the master equation, against all paths of eight steps: Sections 2, 3."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import product

from dtrw.jumps import Jumps
from dtrw.paper import printed
from dtrw.paper.enumeration import (
    ALPHAS,
    STEPS,
    Paths,
    Times,
    jumps_by,
    places,
    series_quotient,
    sibuya_paths,
)
from dtrw.paper.judging import EXACTLY, Finding, Run, and_within, claim, identity, largest, solve
from dtrw.waiting import Sibuya
from dtrw.walk import Walk

P_RIGHT, R = Fraction(2, 3), Fraction(4, 5)
BROKEN = "the inequality fails with a probability of"


def _general_walks() -> list[Paths]:
    """Biased, lazy walks with a Sibuya law and with an irregular one."""
    table = {1: Fraction(1, 5), 3: Fraction(1, 2), 4: Fraction(3, 10)}
    return [
        sibuya_paths(ALPHAS[2], P_RIGHT, R),
        Paths(lambda m: table.get(m, Fraction(0)), P_RIGHT, R),
    ]


def _jumped(paths: Paths, leaving: Callable[[int], Fraction], i: int) -> Fraction:
    """What arrives at site i, of all that is leaving each site."""
    return Fraction(sum(share * leaving(i - jump) for jump, share in paths.jump.items()))


def _leaving(
    weights: list[Fraction], density: dict[tuple[int, int], Fraction], n: int
) -> Callable[[int], Fraction]:
    """For each site, the convolution of its history with the ``weights``, at step n."""
    return lambda j: Fraction(sum(weights[n - m] * density[j, m] for m in range(n + 1)))


def _change(paths: Paths, i: int, n: int) -> Fraction:
    return paths.located[i, n] - paths.located[i, n - 1]


def _curvature(paths: Paths, i: int, n: int) -> Fraction:
    return paths.located[i - 1, n] - 2 * paths.located[i, n] + paths.located[i + 1, n]


@claim(
    "jump-normalisation",
    "§2, Eq. (7), (8)",
    "The probabilities of a jump sum to one, with or without self-jumps.",
    formula=r"\sum_j \lambda(j; i, n) = 1",
    title="normalisation of the jumps",
)
def jump_normalisation(run: Run) -> Finding:
    return identity(
        sum(_printed_jump(p, r, j) for j in range(-3, 4)) - Fraction(1)
        for p, r in product(ALPHAS, ALPHAS)
    )


def _printed_jump(p_right: Fraction, r: Fraction, j: int) -> Fraction:
    """Eq. (8), from site 0 to site j."""
    return r * ((1 - p_right) * (j == 1) + p_right * (j == -1)) + (1 - r) * (j == 0)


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
    def differences(exchanged: bool) -> Iterator[Fraction]:
        for p, j in product(ALPHAS, (-1, 1)):
            jump = _printed_jump(1 - p if exchanged else p, Fraction(1), j)
            yield jump - printed.position(p, 1, j, least=0)

    return identity(differences(False), differences(True))


def _violations(rule: Callable[..., bool]) -> Iterator[Fraction]:
    """The probability that a path's jump times break ``rule(times, n)``, for each alpha and n."""

    def is_broken(times: Times, n: int) -> bool:
        with_the_next_jump = (*times, STEPS + 1)
        return not rule(with_the_next_jump, n)

    for alpha, n in product(ALPHAS, range(1, STEPS - 1)):
        yield sibuya_paths(alpha).mean(partial(is_broken, n=n))


def _bracketed(times: Times, n: int) -> bool:
    k = jumps_by(times, n)
    return times[k] <= n < times[k + 1]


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
    def as_printed(times: Times, n: int) -> bool:
        return times[jumps_by(times, n)] <= n < times[jumps_by(times, n + 1)]

    return identity(_violations(as_printed), _violations(_bracketed), BROKEN)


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
    def as_printed(times: Times, n: int) -> bool:
        k = jumps_by(times, n)
        return k > 0 and times[k - 1] < n <= times[k]

    return identity(_violations(as_printed), _violations(_bracketed), BROKEN)


@claim(
    "arrival-densities",
    "§2.1, Eq. (12)–(14)",
    "Arrivals obey a renewal equation, and give the location density and its change in a step.",
    formula=r"Q(i,n) = \delta_{i,i_0} \delta_{n,0} + \sum_j \sum_m \lambda(i-j) \phi(n-m) Q(j,m),"
    r"\quad U(i,n) = \sum_m Q(i,m) \Phi(n-m)",
    title="the arrival densities",
)
def arrival_densities(run: Run) -> Finding:
    differences = []
    for paths, (i, n) in product(_general_walks(), places()):
        leaving = _leaving([*map(paths.pmf, range(n + 1))], paths.arrived, n)
        staying = _leaving([*map(paths.survival, range(n + 1))], paths.arrived, n)
        differences += [
            paths.arrived[i, n] - _jumped(paths, leaving, i),
            paths.located[i, n] - staying(i),
            _change(paths, i, n) - _jumped(paths, leaving, i) + leaving(i),
        ]
    return identity(differences)


@claim(
    "master-equation",
    "§2.1, Eq. (16), (17)",
    "For any waiting law, the location density obeys a master equation with a memory kernel.",
    formula=r"U(i,n) - U(i,n-1) = \sum_j (\lambda(i-j) - \delta_{i,j}) \sum_m K(n-m) U(j,m)",
    title="the master equation",
    central=True,
)
def master_equation(run: Run) -> Finding:
    differences, steps = [], range(STEPS + 1)
    for paths in _general_walks():
        kernel = series_quotient([*map(paths.pmf, steps)], [*map(paths.survival, steps)])
        for i, n in places():
            leaving = _leaving(kernel, paths.located, n)
            differences.append(_change(paths, i, n) - _jumped(paths, leaving, i) + leaving(i))
    return identity(differences)


@claim(
    "markov-stencil",
    "§2.2, Eq. (18)",
    "With memoryless waits, the master equation is the explicit stencil of ordinary diffusion.",
    formula=r"U(i,n) - U(i,n-1) = \frac{\sigma r}{2} [U(i-1,n-1) - 2U(i,n-1) + U(i+1,n-1)]",
    title="the stencil of ordinary diffusion",
)
def markov_stencil(run: Run) -> Finding:
    sigma = Fraction(3, 7)
    paths = Paths(lambda m: sigma * (1 - sigma) ** (m - 1), r=R)
    return identity(
        _change(paths, i, n) - sigma * R / 2 * _curvature(paths, i, n - 1) for i, n in places()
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
    differences, solver = [], []
    for alpha in ALPHAS:
        paths = sibuya_paths(alpha, r=R)
        for i, n in places():
            terms = (
                printed.kernel_binomial(alpha, n - m) * _curvature(paths, i, m) for m in range(n)
            )
            differences.append(_change(paths, i, n) - R / 2 * sum(terms))
        walk = Walk(Sibuya(float(alpha)), Jumps.line(1, "free", float(R)))
        found = solve(walk, STEPS, "fd-direct")
        solver.append(largest(found.density - [float(paths.located[i, STEPS]) for i in found.x]))
    return and_within(identity(differences), "largest error of fd-direct", max(solver), 1e-14)
