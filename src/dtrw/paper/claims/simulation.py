"""Claims about the error and the convergence of MC-DTRW: Sections 3 and 6.

Every sample is seeded, so the verdicts are reproducible. A statistical test rejects at the level
``SIGNIFICANCE``. Verdicts are recomputed under the alternatives of ``choices.py`` wherever those
could matter.
"""

import math

import numpy as np
from scipy import stats

from dtrw.counts import jump_count_pmf
from dtrw.paper.choices import DEFAULT, ORDER_RULES, OTHER_SEEDS, OTHER_SETUPS, Case, Choices
from dtrw.paper.judging import SIGNIFICANCE, Finding, Measure, Run, chi_square_p, claim, rounded

PATHS_IN_CAPTION, PATHS_IN_TEXT = 10**6, 10**7
"""The two sizes that the paper gives for the ensembles of Figure 2."""
FIGURE_2_CASES = [Case(0.5), Case(0.7), Case(0.9)]
ENSEMBLES_PER_CHOICE = 200
RARE = 0.05
"""An outcome is rare if it occurs in less than this fraction of the ensembles."""


def _judge_sampled_errors(cases: list[Case], paths: int, choices: Choices) -> Finding:
    """Judge whether MC-DTRW's error is of order 1e-3, by sampling many ensembles.

    The claim holds if a larger error is rare. It fails if an error of that order is rare, although
    the ensembles have at least as many paths as the paper's.
    """
    errors = choices.mc_errors(cases, paths, ENSEMBLES_PER_CHOICE, np.random.default_rng(0))
    share = float(np.mean([choices.is_of_order(error, -3) for error in errors]))
    name, median = choices.error_name, float(np.median(errors))
    measured = [Measure(f"median {name}", median), Measure("share of order 1e-3", share)]
    gist = f"The {name} is of order 1e-3 in {share:.1%} of {len(errors)} ensembles; "
    gist += f"its median is {rounded(median)}."
    holds, fails = share >= 1 - RARE, share < RARE and paths >= PATHS_IN_TEXT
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
    """Judge the stored ensembles.

    Sampling alone explains a large error if there are fewer paths than the paper's, the counts are
    consistent with FD-DTRW, and FD-DTRW is itself accurate enough.
    """
    measured, cases, sampling_explains = [], [], True
    for analytic, fd, mc in run.cases("analytic", "fd", "mc"):
        errors, paths = np.abs(mc["density"] - analytic["density"]), mc.parameters["paths"]
        name = f"largest error, α = {mc.parameters['alpha']}"
        measured.append(Measure(name, errors.max(), 1.96 * mc["stderr"][errors.argmax()]))
        cases.append(Case.of(mc))
        departs_from_fd = chi_square_p(mc["counts"], fd["density"] * fd["dx"]) < SIGNIFICANCE
        grid_suffices = DEFAULT.is_of_order(np.abs(fd["density"] - analytic["density"]).max(), -3)
        sampling_explains &= paths < PATHS_IN_TEXT and grid_suffices and not departs_from_fd
    error = max(measure.value for measure in measured)
    holds = DEFAULT.is_of_order(error, -3) or (None if sampling_explains else False)
    gist = f"The largest error is {rounded(error)}, with {rounded(paths)} paths."
    return Finding(holds, [*measured, Measure("paths", paths)], gist=gist).with_alternatives(
        {"other seeds": DEFAULT} | OTHER_SETUPS | ORDER_RULES,
        lambda choices: _judge_sampled_errors(cases, paths, choices),
    )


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
    """Sample Figure 2 many times with each number of paths, and count the errors of order 1e-3.

    The largest standard error is the binomial one at the highest peak of the three panels.
    """

    def judge(choices: Choices, ensembles: int = ENSEMBLES_PER_CHOICE) -> Finding:
        rng, measured, shares = np.random.default_rng(choices.seed), [], []
        highest = max(map(choices.solve, FIGURE_2_CASES), key=lambda panel: panel.density.max())
        probability, density = highest.probability.max(), highest.density.max()
        for paths in (PATHS_IN_CAPTION, PATHS_IN_TEXT):
            errors = choices.mc_errors(FIGURE_2_CASES, paths, ensembles, rng)
            accurate = int(sum(choices.is_of_order(error, -3) for error in errors))
            share = accurate / ensembles
            low, high = stats.binomtest(accurate, ensembles).proportion_ci()
            half_width = max(share - low, high - share)
            stderr = density * math.sqrt((1 - probability) / (probability * paths))
            shares.append(share)
            measured += [
                Measure(f"share of order 1e-3, {paths:.0e} paths", share, half_width),
                Measure(f"largest standard error, {paths:.0e} paths", stderr, headline=True),
            ]
        as_printed, corrected = shares
        gist = f"The {choices.error_name} is of order 1e-3 in {as_printed:.1%} of ensembles of 1e6 "
        gist += f"paths, and in {corrected:.1%} of those of 1e7."
        return Finding(as_printed >= RARE, measured, holds_corrected=corrected >= RARE, gist=gist)

    return judge(DEFAULT, 2000).with_alternatives(OTHER_SEEDS | OTHER_SETUPS | ORDER_RULES, judge)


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
    """Test the stored ensembles. The finding is inconclusive if one is too small to test."""
    measured, p_values = [], []
    for fd, mc in run.cases("fd", "mc"):
        alpha, paths = mc.parameters["alpha"], mc.parameters["paths"]
        p_counts = chi_square_p(mc["counts"], fd["density"] * fd["dx"])
        pmf = jump_count_pmf(alpha, int(mc["steps"]))
        k = np.arange(len(pmf))
        mean = pmf @ k
        stderr = max(math.sqrt(pmf @ (k - mean) ** 2 / paths), 1e-12)  # the variance is 0 at α = 1
        deviation = mc["mean_jumps"] - mean
        p_values += [p_counts, 2 * stats.norm.sf(abs(deviation) / stderr)]
        measured += [
            Measure(f"p-value of the counts, α = {alpha}", p_counts),
            Measure(f"mean jumps less their expectation, α = {alpha}", deviation, 1.96 * stderr),
        ]
    holds = not any(p < SIGNIFICANCE for p in p_values)
    return Finding(None if holds and np.isnan(p_values).any() else holds, measured)


@claim(
    "mc-convergence",
    "§6; §3",
    "As the number of paths N grows, MC-DTRW converges to FD-DTRW.",
    "The root mean square difference falls with exponent −1/2 in N, within 0.05, from 1e2 to 1e6 "
    "paths, in 54 independent ensembles at α = 0.7 and Δx = 0.05. The paper states no rate.",
    title="the convergence of Monte Carlo",
)
def mc_convergence(run: Run) -> Finding:
    """Simulate six ensembles of each of nine sizes, each with a seed of its own."""
    case, sizes = Case(0.7, dx=0.05), np.repeat(np.logspace(2, 6, 9).round(), 6)

    def judge(choices: Choices) -> Finding:
        fd = choices.solve(case, "fd").density
        errors = [  # both densities have the same sum, so the standard deviation is the rms
            np.std(choices.solve(case, "mc", paths=paths, seed=seed, threads=1).density - fd)
            for seed, paths in enumerate(sizes, start=choices.seed * len(sizes))
        ]
        fit = Measure.exponent("exponent in N", sizes, errors)
        return Finding.from_exponents([(fit, -0.5)], margin=0.05)

    return judge(DEFAULT).with_alternatives(OTHER_SEEDS, judge)


@claim(
    "mc-limit",
    "§6",
    "The limit of MC-DTRW is the FD-DTRW solution, and not the analytic one.",
    "At Δx = 0.2, where the two differ clearly, a chi-square test of 1e6 paths rejects the "
    "analytic solution at the level 1e-4, and does not reject FD-DTRW.",
    title="the limit of Monte Carlo",
)
def mc_limit(run: Run) -> Finding:
    case = Case(0.5, dx=0.2)

    def judge(choices: Choices) -> Finding:
        mc = choices.solve(case, "mc", paths=10**6, seed=choices.seed, threads=1)
        fd, analytic = choices.solve(case, "fd").density, choices.analytic(case, mc.x)
        p_fd = chi_square_p(np.asarray(mc.counts), fd / fd.sum())
        p_analytic = chi_square_p(np.asarray(mc.counts), analytic / analytic.sum())
        measured = [
            Measure("p-value against FD-DTRW", p_fd),
            Measure("p-value against analytic", p_analytic),
        ]
        return Finding(p_analytic < SIGNIFICANCE < p_fd, measured)

    return judge(DEFAULT).with_alternatives(OTHER_SEEDS | OTHER_SETUPS, judge)
