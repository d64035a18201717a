"""Claims about cost, by counts of operations: Sections 4 and 6."""

from dataclasses import replace

import numpy as np

from dtrw.counts import expected_jumps
from dtrw.numerics.progress import silent
from dtrw.paper.choices import START, STEPS, Case, Choices, under
from dtrw.paper.judging import (
    Finding,
    Measure,
    Run,
    claim,
    exponent,
    scaling,
    solve,
)
from dtrw.problem import Problem
from dtrw.solvers.fd_direct import History


def _products(problem: Problem, t: float) -> int:
    return History(problem.walk(), problem.steps(t), silent).products


def _jumps(problem: Problem, t: float, seed: int) -> float:
    return solve(problem, t, "mc", paths=20_000, seed=seed, threads=1).mean_jumps or 0.0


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
    steps, sites = np.geomspace(100, 10**4, 7).round(), np.array([10, 30, 100, 300, 1000])
    coarse, lines = Problem(0.7, dx=0.2), [Problem(0.7, dx=2 / count) for count in sites]
    by_steps = [_products(coarse, n * coarse.dt) for n in steps]
    by_sites = [_products(line, 300 * line.dt) for line in lines]
    in_n = exponent("exponent in n", steps, by_steps, headline=True)
    in_sites = exponent("exponent in L", sites, by_sites, headline=True)
    return scaling([(in_n, 2), (in_sites, 1)], 0.05)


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
    fits = []
    for alpha, cells in ((0.5, (16, 20, 26, 32, 40, 50)), (0.9, (40, 56, 80, 110, 150, 200))):
        spacings, times = 2 / np.array(cells), np.geomspace(1, 30, 6)
        by_dx = [_products(Problem(alpha, dx=dx), 1) for dx in spacings]
        by_t = [_products(Problem(alpha, dx=spacings[0]), t) for t in times]
        in_dx = exponent(f"exponent in Δx, α = {alpha}", spacings, by_dx, headline=True)
        in_t = exponent(f"exponent in t, α = {alpha}", times, by_t, headline=True)
        fits += [(in_dx, -1 - 4 / alpha), (in_t, 2)]
    return scaling(fits, 0.05)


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
    times, spacings, fits = np.geomspace(0.1, 10, 6), 2 / np.array([30, 50, 80, 120, 200, 300]), []
    for alpha in (0.5, 0.9):
        by_t = [_jumps(Problem(alpha), t, seed) for seed, t in enumerate(times)]
        by_dx = [_jumps(Problem(alpha, dx=dx), 1, seed) for seed, dx in enumerate(spacings)]
        fits += [
            (exponent(f"exponent in t, α = {alpha}", times, by_t), alpha),
            (exponent(f"exponent in Δx, α = {alpha}", spacings, by_dx), -2),
        ]
    return scaling(fits, 0.05)


def _flat(jumps: dict[float, float]) -> Finding:
    measured = [Measure(f"jumps a path, α = {alpha}", mean) for alpha, mean in jumps.items()]
    fewest, most = min(jumps.values()), max(jumps.values())
    gist = f"A path makes from {fewest:.1f} to {most:.1f} jumps."
    return Finding(most < 2 * fewest if len(jumps) > 2 else None, measured, gist=gist)


@claim(
    "mc-work-flat",
    "§6, Fig. 3",
    "The count of operations in Section 4 predicts a cost of MC-DTRW that is flat in α.",
    "The mean jumps of the ensembles differ by less than a factor of 2, over three or more α.",
    title="the work of Monte Carlo against α",
    reads=("mc/",),
)
def mc_work_flat(run: Run) -> Finding:
    jumps = {Case.of(mc): mc["mean_jumps"] for mc in run.results("mc/")}

    def in_expectation(other: Choices) -> Finding:
        return _flat({c.alpha: float(expected_jumps(c.alpha, other.steps(c))) for c in jumps})

    found = _flat({case.alpha: mean for case, mean in jumps.items()})
    return replace(found, alternatives=under(STEPS | START, in_expectation))
