"""Claims about the continuum limit: Sections 1 and 2."""

import math

import mpmath
import numpy as np

from dtrw.paper.choices import Case, Choices
from dtrw.paper.judging import (
    Finding,
    Measure,
    Run,
    brief,
    claim,
    exponent,
    largest,
    scaling,
    solve,
)
from dtrw.problem import Problem
from dtrw.solvers.analytic import analytic_density

SPACINGS = 0.04 / 2 ** np.arange(6)


@claim(
    "variance-scaling",
    "§1, Eq. (2)",
    "The variance of the position grows as the power α of time.",
    "On the free lattice, the fitted exponent is α within 0.01, from t = 0.5 to 5000.",
    formula=r"\mathbb{E}[\|x(t) - x(0)\|^2] \sim t^\alpha",
    title="the growth of the variance",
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
    "§1, after Eq. (2); §2.2",
    "At α = 1 the walk gives ordinary diffusion.",
    "With r = 1/2, the distance from the Gaussian falls with exponent 2 in Δx, within 0.05.",
    title="ordinary diffusion at α = 1",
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
    "§2.3, Eq. (22)–(25)",
    "FD-DTRW converges to the solution of the subdiffusion equation as the grid is refined.",
    "The largest error falls with exponent 2 in Δx, within 0.1, from Δx = 0.04 to 0.00125. The "
    "paper states no order.",
    formula=r"\frac{\partial u}{\partial t} = D_\alpha \mathcal{D}_t^{1-\alpha} "
    r"\frac{\partial^2 u}{\partial x^2}",
    explanation="Each error is taken at the time of the walk's last step, so that it is the "
    "scheme's alone. Section 6 takes them at t, which is why its errors at Δx = 0.02 differ.",
    title="the scheme's convergence",
    central=True,
    picture="convergence",
)
def fd_convergence(run: Run) -> Finding:
    error = Choices(at_last_step=True).fd_error
    errors = {a: [error(Case(a, dx=dx)) for dx in SPACINGS] for a in (0.5, 0.7, 0.9)}
    fits = [(exponent(f"order, α = {a}", SPACINGS, errors[a], headline=True), 2.0) for a in errors]
    return scaling(fits, 0.1, dx=SPACINGS, errors=errors)


@claim(
    "density-scaling",
    "§2.3, Eq. (23); §3, Eq. (28)",
    "Site probabilities tend to the density u, and the mean site number to the mean position.",
    "At Δx = 0.00125, both agree with the continuum to 1e-4, for α = 0.7 and a start at x = 0.3.",
    formula=r"U(\lfloor x/\Delta x \rfloor, \lfloor t/\Delta t \rfloor) \to u(x,t), \quad "
    r"\mathbb{E}[x] \sim \sum_i i \, U(i,n)",
    correction="Divide U by Δx, and multiply the site number by Δx.",
    misprint=True,
    bearing="No conclusion depends on it: the reported errors are those of U/Δx.",
    title="the factor Δx in the density",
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
    gist = f"The density is off by {brief(as_printed[0])} as printed, "
    gist += f"and by {brief(corrected[0])} once corrected."
    return Finding(max(as_printed) < 1e-4, measured, max(corrected) < 1e-4, gist=gist)


@claim(
    "time-step",
    "§2.3, Eq. (26), (27)",
    "With this time step, ⌊t/Δt⌋ steps of the walk have the diffusion coefficient D.",
    "The stored solutions took the number of steps that 50-digit arithmetic gives. On a fine free "
    "lattice with r = 0.6, the variance is 2D t^α/Γ(1 + α) within 1e-4, relatively.",
    formula=r"\Delta t = \left(\frac{r \Delta x^2}{2 D_\alpha}\right)^{1/\alpha}",
    title="the time step",
    reads=("fd/",),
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
