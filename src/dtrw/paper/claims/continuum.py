"""Claims about the continuum limit, and the errors of FD-DTRW: Sections 1, 2.3 and 6."""

import math
from collections.abc import Iterable

import mpmath
import numpy as np

from dtrw.paper.judging import (
    Finding,
    Measure,
    Run,
    claim,
    exponent,
    largest,
    of_order,
    scaling,
    solve,
)
from dtrw.paper.series import series_density
from dtrw.problem import Problem
from dtrw.solution import Solution
from dtrw.solvers.analytic import analytic_density

PAPERS_ALPHAS = (0.5, 0.6, 0.7, 0.8, 0.9)
SPACINGS = 0.04 / 2 ** np.arange(6)
ORDER_RULE = "The largest error over the sites and the values of α is below 1e{}."


def _error(problem: Problem, found: Solution, t: float) -> float:
    return largest(found.density - analytic_density(problem, found.x, t))


def _errors(problems: Iterable[Problem]) -> list[float]:
    found = [(problem, solve(problem, 0.5)) for problem in problems]
    return [_error(problem, solution, solution.t) for problem, solution in found]


@claim(
    "variance-scaling",
    "Eq. (2)",
    "The variance of the position grows as the power α of time.",
    "On the free lattice, the fitted exponent is α within 0.01, from t = 0.5 to 5000.",
    formula=r"\mathbb{E}[\|x(t) - x(0)\|^2] \sim t^\alpha",
)
def variance_scaling(run: Run) -> Finding:
    times, fits = np.geomspace(0.5, 5000, 9), []
    for alpha in (0.3, 0.5, 0.7, 0.9):
        found = [solve(Problem(alpha, boundary="free"), t) for t in times]
        variances = [solution.expectation(np.square).value for solution in found]
        fits.append((exponent(f"exponent, α = {alpha}", times, variances, headline=True), alpha))
    return scaling(fits, 0.01)


@claim(
    "ordinary-diffusion",
    "§1, §2.2",
    "At α = 1 the walk gives ordinary diffusion.",
    "With r = 1/2, the distance from the Gaussian falls with exponent 2 in Δx, within 0.05.",
    formula=r"u(x,t) = e^{-x^2 / 4Dt} / \sqrt{4 \pi D t}",
)
def ordinary_diffusion(run: Run) -> Finding:
    errors = []
    for dx in SPACINGS:
        found = solve(Problem(1, dx=dx, r=0.5, boundary="free"), 0.5)
        spread = 0.4 * found.t
        gaussian = np.exp(-np.square(found.x) / spread) / math.sqrt(math.pi * spread)
        errors.append(largest(found.density - gaussian))
    return scaling([(exponent("exponent in Δx", SPACINGS, errors, headline=True), 2)], 0.05)


@claim(
    "fd-convergence",
    "Eq. (22)–(25)",
    "FD-DTRW converges to the solution of the subdiffusion equation as the grid is refined.",
    "The largest error falls with exponent 2 in Δx, within 0.1, from Δx = 0.04 to 0.00125. The "
    "paper states no order.",
    formula=r"\frac{\partial u}{\partial t} = D_\alpha \mathcal{D}_t^{1-\alpha} "
    r"\frac{\partial^2 u}{\partial x^2}",
)
def fd_convergence(run: Run) -> Finding:
    errors = {a: _errors(Problem(a, dx=dx) for dx in SPACINGS) for a in (0.5, 0.7, 0.9)}
    fits = [(exponent(f"order, α = {a}", SPACINGS, errors[a], headline=True), 2.0) for a in errors]
    return scaling(fits, 0.1, dx=SPACINGS, errors=errors)


@claim(
    "density-scaling",
    "Eq. (23), (28)",
    "Site probabilities tend to the density u, and the mean site number to the mean position.",
    "At Δx = 0.00125, both agree with the continuum to 1e-4, for α = 0.7 and a start at x = 0.3.",
    formula=r"U(\lfloor x/\Delta x \rfloor, \lfloor t/\Delta t \rfloor) \to u(x,t), \quad "
    r"\mathbb{E}[x] \sim \sum_i i \, U(i,n)",
    correction="Divide U by Δx, and multiply the site number by Δx.",
    misprint=True,
    bearing="No conclusion depends on it: the reported errors are those of U/Δx.",
)
def density_scaling(run: Run) -> Finding:
    problem = Problem(0.7, dx=SPACINGS[-1], boundary="free", initial=0.3)
    found = solve(problem, 0.5)
    exact, mean = analytic_density(problem, found.x, found.t), found.expectation().value
    as_printed = [largest(found.probability - exact), abs(mean / problem.dx - 0.3)]
    corrected = [largest(found.density - exact), abs(mean - 0.3)]
    measured = []
    for how, (of_density, of_mean) in {"as printed": as_printed, "corrected": corrected}.items():
        measured.append(Measure(f"error of the density, {how}", of_density, 1e-10))
        measured.append(Measure(f"error of the mean, {how}", of_mean, 1e-10))
    return Finding(max(as_printed) < 1e-4, measured, max(corrected) < 1e-4)


@claim(
    "time-step",
    "Eq. (26), (27)",
    "With this time step, ⌊t/Δt⌋ steps of the walk have the diffusion coefficient D.",
    "The stored solutions took the number of steps that 50-digit arithmetic gives. On a fine free "
    "lattice with r = 0.6, the variance is 2D t^α/Γ(1 + α) within 1e-4, relatively.",
    formula=r"\Delta t = \left(\frac{r \Delta x^2}{2 D_\alpha}\right)^{1/\alpha}",
)
def time_step(run: Run) -> Finding:
    measured, right = [], True
    for fd in run.results("fd/"):
        with mpmath.workdps(50):
            alpha, d, t = (
                mpmath.mpf(repr(fd.parameters[k])) for k in ("alpha", "diffusivity", "t")
            )
            dx = mpmath.mpf(2) / len(fd["x"])
            due = float(mpmath.floor(t / (dx**2 / (2 * d)) ** (1 / alpha) + mpmath.mpf("1e-20")))
        right &= math.isclose(fd["steps"], due, rel_tol=1e-12)
        measured.append(Measure(f"steps, α = {alpha}", fd["steps"], headline=True))
    variance = solve(Problem(0.7, dx=0.002, r=0.6, boundary="free"), 0.5).expectation(np.square)
    gap = variance.value / (0.2 * 0.5**0.7 / math.gamma(1.7)) - 1
    measured.append(Measure("relative error of the variance", gap, 1e-9))
    return Finding(right and abs(gap) < 1e-4, measured)


@claim(
    "series-solution",
    "Eq. (37)",
    "A cosine series with Mittag-Leffler coefficients solves the problem of Section 6.",
    "With 20,000 terms, and the sum of the remaining terms' asymptote added at x = 0, it matches "
    "the inverse Laplace transform to 1e-8.",
    formula=r"u(x,t) = \frac{1}{2} + "
    r"\sum_{n=1}^\infty (-1)^n E_\alpha(-(n\pi)^2 D_\alpha t^\alpha) \cos(n\pi(x-1))",
)
def series_solution(run: Run) -> Finding:
    x, terms, gaps = np.array([0, 0.25, 0.5, 1]), 20_000, []
    for alpha in (0.5, 0.7, 0.9):
        series = series_density(alpha, 0.1, x, 0.5, terms)
        series[0] += 1 / ((terms + 0.5) * math.pi**2 * 0.1 * 0.5**alpha * math.gamma(1 - alpha))
        gaps.append(series - analytic_density(Problem(alpha), x, 0.5))
    return Finding(largest(gaps) < 1e-8, [Measure("largest difference", largest(gaps), 1e-12)])


@claim(
    "series-truncation",
    "§6",
    "The first 900 terms of Eq. (37) are within 1e-6 of the exact solution, in the worst case.",
    "With the configured number of terms, the error is at most 1e-6 at the sites and at x = 0.",
    bearing="No conclusion depends on it. The error is large only near x = 0, which is not a site; "
    "at the sites it is far below the errors of both methods.",
)
def series_truncation(run: Run) -> Finding:
    cases = run.results("analytic/")
    worst = max(cases, key=lambda case: abs(case["series_at_0"] - case["density_at_0"]))
    origin = abs(worst["series_at_0"] - worst["density_at_0"])
    sites = max(largest(case["series"] - case["density"]) for case in cases)
    alpha, d, t, terms = (
        worst.parameters[k] for k in ("alpha", "diffusivity", "t", "series_terms")
    )
    ladder = np.union1d(np.geomspace(10, 30_000, 25).round(), [900])
    some_sites = worst["x"][:: len(worst["x"]) // 200 + 1]
    x = np.append(0, some_sites)
    exact = analytic_density(Problem(alpha, d), x, t)
    errors = np.abs([series_density(alpha, d, x, t, count) - exact for count in ladder])
    measured = [
        Measure("terms", terms, headline=True),
        Measure("largest error at x = 0", origin, 1e-12, headline=True),
        Measure("largest error at the sites", sites, 1e-12, headline=True),
        Measure(
            "terms needed at x = 0, by the 1/terms law", errors[-1, 0] * ladder[-1] / 1e-6, 100
        ),
    ]
    series = {
        "alpha": alpha,
        "terms": ladder,
        "origin": errors[:, 0],
        "sites": errors[:, 1:].max(axis=1),
    }
    return Finding(max(origin, sites) <= 1e-6, measured, series=series)


@claim(
    "grid-spacing",
    "§6",
    "A grid spacing of Δx = 0.2 gives the reported FD-DTRW errors, of order 1e-4.",
    ORDER_RULE.format(-3),
    correction="Δx = 0.02, the value in the authors' public scripts.",
    misprint=True,
    bearing="Every figure of Section 6 needs the corrected value; with it, no conclusion changes.",
)
def grid_spacing(run: Run) -> Finding:
    measured, worst, series = [], [], {}
    for dx in (0.2, 0.02):
        found = {alpha: solve(Problem(alpha, dx=dx), 0.5, "fd") for alpha in PAPERS_ALPHAS}
        errors = [_error(Problem(alpha), solution, 0.5) for alpha, solution in found.items()]
        worst.append(max(errors))
        measured += [
            Measure(f"largest error, Δx = {dx}", max(errors), 1e-9, headline=True),
            Measure(f"largest error for the best α, Δx = {dx}", min(errors), 1e-9, headline=True),
            Measure(f"fewest steps, Δx = {dx}", found[0.9].steps, headline=True),
            Measure(f"most steps, Δx = {dx}", found[0.5].steps, headline=True),
        ]
        series[str(dx)] = {"x": found[0.7].x, "density": found[0.7].density}
    x = np.linspace(-1, 1, 201)
    series["exact"] = {"x": x, "density": analytic_density(Problem(0.7), x, 0.5)}
    return Finding(of_order(worst[0], -4), measured, of_order(worst[1], -4), series)


@claim(
    "fd-error",
    "§6, Fig. 2",
    "FD-DTRW differs from the analytic solution by an amount of order 1e-4.",
    ORDER_RULE.format(-3) + " The grid is the configured one.",
    bearing="It is the paper's evidence that the scheme is accurate.",
)
def fd_error(run: Run) -> Finding:
    measured = [
        Measure(
            f"largest error, α = {fd.parameters['alpha']}",
            largest(fd["density"] - exact["density"]),
            1e-9,
            True,
        )
        for exact, fd in run.cases("analytic", "fd")
    ]
    return Finding(all(of_order(measure.value, -4) for measure in measured), measured)


@claim(
    "start-on-a-site",
    "§6",
    "FD-DTRW, started from a single site at the origin, has errors of order 1e-4.",
    ORDER_RULE.format(-3) + " The grid has 101 cells, the nearest to Δx = 0.02 with a site at 0.",
    formula=r"U(i, 0) = \delta_{i,0}",
    bearing="No conclusion depends on it. The authors' scripts start on two sites instead.",
)
def start_on_a_site(run: Run) -> Finding:
    problems = [Problem(alpha, dx=2 / 101) for alpha in PAPERS_ALPHAS]
    error = max(_error(problem, solve(problem, 0.5), 0.5) for problem in problems)
    return Finding(of_order(error, -4), [Measure("largest error", error, 1e-9, headline=True)])
