"""Claims about the accuracy of MC-DTRW: Sections 3 and 6."""

import math

import numpy as np
from scipy import stats

from dtrw.counts import jump_count_pmf
from dtrw.files.results import Result
from dtrw.paper.judging import (
    SIGNIFICANCE,
    Finding,
    Measure,
    Run,
    chi_square_p,
    claim,
    exponent,
    largest,
    of_order,
    scaling,
    solve,
)
from dtrw.problem import Problem

PAPERS_PATHS = 10**7


def _fit(fd: Result, mc: Result) -> float:
    return chi_square_p(mc["counts"], fd["density"] * fd["dx"])


@claim(
    "mc-error",
    "§6, Fig. 2",
    "MC-DTRW differs from the analytic solution by an amount of order 1e-3.",
    "The largest error over the sites and the values of α is below 1e-2, on the configured grid. "
    "With fewer than 1e7 paths, a larger error that sampling alone explains is inconclusive.",
    bearing="It is the paper's evidence that the Monte Carlo method works.",
)
def mc_error(run: Run) -> Finding:
    measured, excused = [], True
    for exact, fd, mc in run.cases("analytic", "fd", "mc"):
        errors = np.abs(mc["density"] - exact["density"])
        name, worst = f"largest error, α = {mc.parameters['alpha']}", errors.argmax()
        measured.append(Measure(name, largest(errors), 1.96 * mc["stderr"][worst]))
        has_few_paths = mc.parameters["paths"] < PAPERS_PATHS
        departs_from_fd = _fit(fd, mc) < SIGNIFICANCE
        grid_suffices = of_order(largest(fd["density"] - exact["density"]), -3)
        excused &= has_few_paths and grid_suffices and not departs_from_fd
    holds = all(of_order(measure.value, -3) for measure in measured)
    measured.append(Measure("paths", mc.parameters["paths"]))
    return Finding(None if excused and not holds else holds, measured)


@claim(
    "path-count",
    "Fig. 2, caption",
    "Figure 2, with its errors of order 1e-3, comes from 1e6 paths.",
    "In at least 5% of 2000 multinomial ensembles of this size, drawn from the lattice solution at "
    "Δx = 0.02, the largest error in the figure's three panels is below 1e-2.",
    correction="1e7 paths, as in the text and in the authors' public scripts.",
    misprint=True,
    bearing="No conclusion depends on it.",
)
def path_count(run: Run) -> Finding:
    rng, ensembles = np.random.default_rng(0), 2000
    panels = [solve(Problem(alpha), 0.5).probability for alpha in (0.5, 0.7, 0.9)]
    exact = [solve(Problem(alpha), 0.5, "analytic").density for alpha in (0.5, 0.7, 0.9)]
    peak, dx = np.max(panels), 0.02
    measured, shares = [], []
    for paths in (10**6, PAPERS_PATHS):
        counts = np.array([rng.multinomial(paths, each / each.sum(), ensembles) for each in panels])
        errors = np.abs(counts / (paths * dx) - np.array(exact)[:, None])  # [panel, ensemble, site]
        good = sum(of_order(error, -3) for error in errors.max(axis=(0, 2)))
        share = good / ensembles
        low, high = stats.binomtest(int(good), ensembles).proportion_ci()
        stderr = math.sqrt(peak * (1 - peak) / paths) / dx
        shares.append(share)
        measured += [
            Measure(
                f"share of order 1e-3, {paths:.0e} paths", share, max(share - low, high - share)
            ),
            Measure(f"largest standard error, {paths:.0e} paths", stderr, headline=True),
        ]
    return Finding(shares[0] >= 0.05, measured, shares[1] >= 0.05)


@claim(
    "mc-matches-fd",
    "§3, Eq. (34)",
    "The share of simulated paths on a site estimates U, and they make the expected jumps.",
    "For each α, neither a chi-square test of the counts against FD-DTRW nor a z-test of the mean "
    "number of jumps rejects at the level 1e-4.",
    formula=r"U(i,n) \sim \frac{1}{N} \sum_{\ell=1}^N [X(n, \omega_\ell) = i]",
)
def mc_matches_fd(run: Run) -> Finding:
    measured, p_values = [], []
    for fd, mc in run.cases("fd", "mc"):
        alpha, paths = mc.parameters["alpha"], mc.parameters["paths"]
        pmf = jump_count_pmf(alpha, int(mc["steps"]))
        k = np.arange(len(pmf))
        mean = pmf @ k
        stderr = max(math.sqrt(pmf @ (k - mean) ** 2 / paths), 1e-12)
        excess = mc["mean_jumps"] - mean
        of_counts, of_jumps = _fit(fd, mc), 2 * stats.norm.sf(abs(excess) / stderr)
        p_values += [of_counts, of_jumps]
        measured += [
            Measure(f"p-value of the counts, α = {alpha}", of_counts),
            Measure(f"mean jumps less their expectation, α = {alpha}", excess, 1.96 * stderr),
        ]
    holds = not any(p < SIGNIFICANCE for p in p_values)
    return Finding(None if holds and np.isnan(p_values).any() else holds, measured)


@claim(
    "mc-convergence",
    "§3, §6",
    "As the number of paths N grows, MC-DTRW converges to FD-DTRW.",
    "The root mean square difference falls with exponent −1/2 in N, within 0.05, from 1e2 to 1e6 "
    "paths, in 54 independent ensembles at α = 0.7 and Δx = 0.05. The paper states no rate.",
)
def mc_convergence(run: Run) -> Finding:
    problem, sizes = Problem(0.7, dx=0.05), np.repeat(np.logspace(2, 6, 9).round(), 6)
    lattice = solve(problem, 0.5, "fd").density
    errors = [
        np.std(solve(problem, 0.5, "mc", paths=paths, seed=seed, threads=1).density - lattice)
        for seed, paths in enumerate(sizes)
    ]
    return scaling([(exponent("exponent in N", sizes, errors), -0.5)], 0.05)


@claim(
    "mc-limit",
    "§6",
    "The limit of MC-DTRW is the FD-DTRW solution, and not the analytic one.",
    "At Δx = 0.2, where the two differ clearly, a chi-square test of 1e6 paths rejects the "
    "analytic solution at the level 1e-4, and does not reject FD-DTRW.",
)
def mc_limit(run: Run) -> Finding:
    problem = Problem(0.5, dx=0.2)
    counts = np.asarray(solve(problem, 0.5, "mc", paths=10**6, seed=0, threads=1).counts)
    lattice, exact = (solve(problem, 0.5, method).density for method in ("fd", "analytic"))
    fd, analytic = (chi_square_p(counts, density / density.sum()) for density in (lattice, exact))
    measured = [
        Measure("p-value against FD-DTRW", fd),
        Measure("p-value against analytic", analytic),
    ]
    return Finding(analytic < SIGNIFICANCE < fd, measured)
