"""Claims about the accuracy of MC-DTRW: Sections 3 and 6."""

import math
from dataclasses import replace

import numpy as np
from scipy import stats

from dtrw.counts import jump_count_pmf
from dtrw.files.results import Result
from dtrw.paper.choices import ORDER, OURS, SEEDS, START, STEPS, TIME, Case, Choices, under
from dtrw.paper.judging import (
    SIGNIFICANCE,
    Finding,
    Measure,
    Run,
    brief,
    chi_square_p,
    claim,
    exponent,
    largest,
    of_order,
    scaling,
)

CAPTIONS_PATHS, PAPERS_PATHS = 10**6, 10**7
PANELS = [Case(0.5), Case(0.7), Case(0.9)]
ENSEMBLES_A_CHOICE = 200
RARELY = 0.05


def _fit(fd: Result, mc: Result) -> float:
    return chi_square_p(mc["counts"], fd["density"] * fd["dx"])


def _over_ensembles(cases: list[Case], paths: int, choices: Choices) -> Finding:
    """The order of the error holds if it does in nearly all ensembles, and fails if in few."""
    errors = choices.mc_errors(cases, paths, ENSEMBLES_A_CHOICE, np.random.default_rng(0))
    share = float(np.mean([choices.of_order(error, -3) for error in errors]))
    median = float(np.median(errors))
    measured = [
        Measure(f"median {choices.error_name}", median),
        Measure("share of order 1e-3", share),
    ]
    gist = f"The {choices.error_name} is of order 1e-3 in {share:.1%} of {len(errors)} ensembles; "
    gist += f"its median is {brief(median)}."
    holds, fails = share >= 1 - RARELY, share < RARELY and paths >= PAPERS_PATHS
    return Finding(holds if holds or fails else None, measured, gist=gist)


@claim(
    "mc-error",
    "§6, Fig. 2",
    "MC-DTRW differs from the analytic solution by an amount of order 1e-3.",
    "The largest error over the sites and the values of α is below 1e-2, on the configured grid. "
    "With fewer than 1e7 paths, a larger error that sampling alone explains is inconclusive.",
    bearing="It is the paper's evidence that the Monte Carlo method works.",
    explanation="Under the other choices, counts are drawn from the lattice's solution, whose "
    "multinomial law they have. The claim holds there if it does in 95% of the ensembles, and "
    "fails if it holds in under 5%.",
    title="the error of Monte Carlo",
    picture="fig2_solutions",
    reads=("analytic/", "fd/", "mc/"),
)
def mc_error(run: Run) -> Finding:
    measured, cases, excused = [], [], True
    for exact, fd, mc in run.cases("analytic", "fd", "mc"):
        errors = np.abs(mc["density"] - exact["density"])
        name, worst = f"largest error, α = {mc.parameters['alpha']}", errors.argmax()
        measured.append(Measure(name, largest(errors), 1.96 * mc["stderr"][worst]))
        cases.append(Case.of(mc))
        has_few_paths = mc.parameters["paths"] < PAPERS_PATHS
        departs_from_fd = _fit(fd, mc) < SIGNIFICANCE
        grid_suffices = of_order(largest(fd["density"] - exact["density"]), -3)
        excused &= has_few_paths and grid_suffices and not departs_from_fd
    error, paths = max(measure.value for measure in measured), mc.parameters["paths"]
    others = {"other seeds": OURS} | TIME | STEPS | START | ORDER
    return Finding(
        of_order(error, -3) or (None if excused else False),
        [*measured, Measure("paths", paths)],
        gist=f"The largest error is {brief(error)}, with {brief(paths)} paths.",
        alternatives=under(others, lambda other: _over_ensembles(cases, paths, other)),
    )


def _with_both_counts(choices: Choices, ensembles: int = ENSEMBLES_A_CHOICE) -> Finding:
    rng, measured, shares = np.random.default_rng(choices.seed), [], []
    sharpest = max((choices.walk(case) for case in PANELS), key=lambda panel: panel.density.max())
    chance, density = sharpest.probability.max(), sharpest.density.max()
    for paths in (CAPTIONS_PATHS, PAPERS_PATHS):
        errors = choices.mc_errors(PANELS, paths, ensembles, rng)
        good = int(sum(choices.of_order(error, -3) for error in errors))
        share = good / ensembles
        low, high = stats.binomtest(good, ensembles).proportion_ci()
        stderr = density * math.sqrt((1 - chance) / (chance * paths))
        shares.append(share)
        measured += [
            Measure(
                f"share of order 1e-3, {paths:.0e} paths", share, max(share - low, high - share)
            ),
            Measure(f"largest standard error, {paths:.0e} paths", stderr, headline=True),
        ]
    printed, corrected = shares
    gist = f"The {choices.error_name} is of order 1e-3 in {printed:.1%} of ensembles of 1e6 paths, "
    gist += f"and in {corrected:.1%} of those of 1e7."
    return Finding(printed >= RARELY, measured, corrected >= RARELY, gist=gist)


@claim(
    "path-count",
    "§6, caption of Fig. 2",
    "Figure 2 comes from 1e6 paths, says its caption. The text gives it 1e7, and errors of order "
    "1e-3.",
    "In at least 5% of 2000 multinomial ensembles of 1e6 paths, drawn from the lattice solution at "
    "Δx = 0.02, the largest error in the figure's three panels is below 1e-2.",
    correction="1e7 paths, as in the text and in the authors' public scripts.",
    misprint=True,
    bearing="No conclusion depends on it.",
    title="the number of paths in Figure 2",
)
def path_count(run: Run) -> Finding:
    alternatives = under(SEEDS | TIME | STEPS | START | ORDER, _with_both_counts)
    return replace(_with_both_counts(OURS, ensembles=2000), alternatives=alternatives)


@claim(
    "mc-matches-fd",
    "§3, Eq. (28); §4, Eq. (34)",
    "The share of simulated paths on a site estimates U, and they make the expected jumps.",
    "For each α, neither a chi-square test of the counts against FD-DTRW nor a z-test of the mean "
    "number of jumps rejects at the level 1e-4.",
    formula=r"U(i,n) \sim \frac{1}{N} \sum_{\ell=1}^N [X(n, \omega_\ell) = i]",
    title="the Monte Carlo method",
    central=True,
    reads=("fd/", "mc/"),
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


def _convergence(choices: Choices) -> Finding:
    case, sizes = Case(0.7, dx=0.05), np.repeat(np.logspace(2, 6, 9).round(), 6)
    lattice = choices.walk(case, "fd").density
    errors = [
        np.std(choices.walk(case, "mc", paths=paths, seed=seed, threads=1).density - lattice)
        for seed, paths in enumerate(sizes, start=choices.seed * len(sizes))
    ]
    return scaling([(exponent("exponent in N", sizes, errors), -0.5)], 0.05)


@claim(
    "mc-convergence",
    "§6; §3",
    "As the number of paths N grows, MC-DTRW converges to FD-DTRW.",
    "The root mean square difference falls with exponent −1/2 in N, within 0.05, from 1e2 to 1e6 "
    "paths, in 54 independent ensembles at α = 0.7 and Δx = 0.05. The paper states no rate.",
    title="the convergence of Monte Carlo",
)
def mc_convergence(run: Run) -> Finding:
    return replace(_convergence(OURS), alternatives=under(SEEDS, _convergence))


def _limit(choices: Choices) -> Finding:
    case = Case(0.5, dx=0.2)
    counts = np.asarray(choices.walk(case, "mc", paths=10**6, seed=choices.seed, threads=1).counts)
    lattice = choices.walk(case, "fd")
    exact = choices.reference(case, lattice.x)
    fd, analytic = (chi_square_p(counts, each / each.sum()) for each in (lattice.density, exact))
    measured = [
        Measure("p-value against FD-DTRW", fd),
        Measure("p-value against analytic", analytic),
    ]
    return Finding(analytic < SIGNIFICANCE < fd, measured)


@claim(
    "mc-limit",
    "§6",
    "The limit of MC-DTRW is the FD-DTRW solution, and not the analytic one.",
    "At Δx = 0.2, where the two differ clearly, a chi-square test of 1e6 paths rejects the "
    "analytic solution at the level 1e-4, and does not reject FD-DTRW.",
    title="the limit of Monte Carlo",
)
def mc_limit(run: Run) -> Finding:
    return replace(_limit(OURS), alternatives=under(SEEDS | TIME | STEPS | START, _limit))
