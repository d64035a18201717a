"""Claims about the complexity of both methods, tested by counting operations: Sections 4 and 6.

The work of FD-DTRW is the number of multiplications by the memory kernel, and the work of MC-DTRW
is the number of jumps. Neither depends on the machine. ``speed.py`` has the claims on CPU time.
"""

import numpy as np

from dtrw.counts import expected_jumps
from dtrw.numerics.progress import silent
from dtrw.paper.choices import ON_ONE_SITE, ONE_STEP_FEWER, Case, Choices
from dtrw.paper.judging import Finding, Measure, Run, claim
from dtrw.problem import Problem
from dtrw.solvers.lattice.fd_direct import History
from dtrw.solving import solve


def _fd_products(problem: Problem, t: float) -> int:
    """Run the solver fd-direct to time t, and count its multiplications by the memory kernel."""
    return History(problem.walk(), problem.steps(t), silent).products


def _mean_jumps(problem: Problem, t: float, seed: int) -> float:
    """Simulate 20,000 paths to time t, and return the mean number of jumps per path."""
    return solve(problem, t, "mc", paths=20_000, seed=seed, threads=1, check=False).mean_jumps or 0


@claim(
    "fd-cost",
    "§4",
    "FD-DTRW needs of the order of L n² operations for L sites and n steps.",
    "The products that fd-direct makes have exponents 2 in n (100 to 10,000) and 1 in L (10 to "
    "1000), within 0.05.",
    formula=r"\mathcal{O}(L n^2)",
    title="the cost of finite differences",
    central=True,
)
def fd_cost(run: Run) -> Finding:
    """Vary n on a grid of 10 sites, and vary L with n = 300."""
    steps, sites = np.geomspace(100, 10**4, 7).round(), np.array([10, 30, 100, 300, 1000])
    coarse, problems = Problem(0.7, dx=0.2), [Problem(0.7, dx=2 / count) for count in sites]
    by_steps = [_fd_products(coarse, n * coarse.dt) for n in steps]
    by_sites = [_fd_products(problem, 300 * problem.dt) for problem in problems]
    in_n = Measure.exponent("exponent in n", steps, by_steps, headline=True)
    in_L = Measure.exponent("exponent in L", sites, by_sites, headline=True)
    return Finding.from_exponents([(in_n, 2), (in_L, 1)], margin=0.05)


@claim(
    "fd-cost-grid",
    "§4",
    "At fixed D and α, the cost of FD-DTRW grows as t² and as Δx to the power −(1 + 4/α).",
    "The products that fd-direct makes have these exponents within 0.05, over a factor of 30 in t "
    "and of 3 to 5 in Δx, which is over a factor of 1000 in cost.",
    formula=r"\mathcal{O}(t^2 \Delta x^{-(1 + 4/\alpha)})",
    title="the cost of finite differences in t and Δx",
)
def fd_cost_grid(run: Run) -> Finding:
    """Vary Δx at t = 1, and vary t on the coarsest grid."""
    fits = []
    for alpha, cells in ((0.5, (16, 20, 26, 32, 40, 50)), (0.9, (40, 56, 80, 110, 150, 200))):
        spacings, times = 2 / np.array(cells), np.geomspace(1, 30, 6)
        by_dx = [_fd_products(Problem(alpha, dx=dx), 1) for dx in spacings]
        by_t = [_fd_products(Problem(alpha, dx=spacings[0]), t) for t in times]
        in_dx = Measure.exponent(f"exponent in Δx, α = {alpha}", spacings, by_dx, headline=True)
        in_t = Measure.exponent(f"exponent in t, α = {alpha}", times, by_t, headline=True)
        fits += [(in_dx, -1 - 4 / alpha), (in_t, 2)]
    return Finding.from_exponents(fits, margin=0.05)


@claim(
    "mc-cost",
    "§4; abstract",
    "The expected cost of a path grows as t^α and as Δx⁻².",
    "The jumps that simulated paths make have these exponents within 0.05, over a factor of 100 in "
    "t and of 10 in Δx.",
    formula=r"\mathcal{O}(t^\alpha \Delta x^{-2})",
    title="the cost of a path",
    central=True,
)
def mc_cost(run: Run) -> Finding:
    """Vary t at Δx = 0.02, and vary Δx at t = 1."""
    times, spacings, fits = np.geomspace(0.1, 10, 6), 2 / np.array([30, 50, 80, 120, 200, 300]), []
    for alpha in (0.5, 0.9):
        by_t = [_mean_jumps(Problem(alpha), t, seed) for seed, t in enumerate(times)]
        by_dx = [_mean_jumps(Problem(alpha, dx=dx), 1, seed) for seed, dx in enumerate(spacings)]
        in_t = Measure.exponent(f"exponent in t, α = {alpha}", times, by_t)
        in_dx = Measure.exponent(f"exponent in Δx, α = {alpha}", spacings, by_dx)
        fits += [(in_t, alpha), (in_dx, -2)]
    return Finding.from_exponents(fits, margin=0.05)


@claim(
    "mc-work-flat",
    "§6, Fig. 3",
    "The count of operations in Section 4 predicts a cost of MC-DTRW that is flat in α.",
    "The mean jumps of the ensembles differ by less than a factor of 2, over three or more α.",
    title="the work of Monte Carlo against α",
    reads=("mc/",),
)
def mc_work_flat(run: Run) -> Finding:
    """Use the jumps of the stored ensembles, and under other choices their expectations."""
    simulated = {Case.of(mc): mc["mean_jumps"] for mc in run.results("mc/")}

    def judge(jumps: dict[Case, float]) -> Finding:
        measured = [Measure(f"jumps per path, α = {case.alpha}", jumps[case]) for case in jumps]
        fewest, most = min(jumps.values()), max(jumps.values())
        gist = f"A path makes from {fewest:.1f} to {most:.1f} jumps."
        return Finding(most < 2 * fewest if len(jumps) >= 3 else None, measured, gist=gist)

    def judge_expected(choices: Choices) -> Finding:
        return judge({c: float(expected_jumps(c.alpha, choices.steps(c))) for c in simulated})

    return judge(simulated).with_alternatives(ONE_STEP_FEWER | ON_ONE_SITE, judge_expected)
