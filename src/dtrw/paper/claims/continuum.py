"""Claims about the continuum limit of the walk: Sections 1 to 3.

Each claim solves the lattice equation exactly, with no sampling, and compares the result with what
the subdiffusion equation, Eq. (1), predicts. The diffusion coefficient D is 0.1 unless it comes
from a stored result. ``boundary="free"`` makes the domain unbounded.
"""

import math

import mpmath
import numpy as np

from dtrw.paper.choices import Case, Choices
from dtrw.paper.judging import Finding, Measure, Run, claim, largest, rounded
from dtrw.problem import Problem
from dtrw.solving import analytic_density, solve

SPACINGS = 0.04 / 2 ** np.arange(6)
"""The values of Δx in the convergence studies, from 0.04 down to 0.00125."""


@claim(
    "variance-scaling",
    "§1, Eq. (2)",
    "The variance of the position grows as the power α of time.",
    "On an unbounded lattice, the fitted exponent is α within 0.01, from t = 0.5 to 5000.",
    formula=r"\mathbb{E}[\|x(t) - x(0)\|^2] \sim t^\alpha",
    title="the growth of the variance",
)
def variance_scaling(run: Run) -> Finding:
    times, fits = np.geomspace(0.5, 5000, 9), []
    for alpha in (0.3, 0.5, 0.7, 0.9):
        solutions = [solve(Problem(alpha, boundary="free"), t, check=False) for t in times]
        variances = [solution.expectation(np.square).value for solution in solutions]
        fit = Measure.exponent(f"exponent, α = {alpha}", times, variances, headline=True)
        fits.append((fit, alpha))
    return Finding.from_exponents(fits, margin=0.01)


@claim(
    "ordinary-diffusion",
    "§1, after Eq. (2); §2.2",
    "At α = 1 the walk gives ordinary diffusion.",
    "With r = 1/2, the distance from the Gaussian falls with exponent 2 in Δx, within 0.05.",
    title="ordinary diffusion at α = 1",
)
def ordinary_diffusion(run: Run) -> Finding:
    """Compare with the heat kernel. With r = 1, the walk would leave every other site empty."""
    errors = []
    for dx in SPACINGS:
        lattice = solve(Problem(1, dx=dx, r=0.5, boundary="free"), 0.5, check=False)
        four_D_t = 0.4 * lattice.t
        gaussian = np.exp(-np.square(lattice.x) / four_D_t) / math.sqrt(math.pi * four_D_t)
        errors.append(largest(lattice.density - gaussian))
    fit = Measure.exponent("exponent in Δx", SPACINGS, errors, headline=True)
    return Finding.from_exponents([(fit, 2)], margin=0.05)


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
    errors, fits = {}, []
    for a in (0.5, 0.7, 0.9):
        errors[a] = [Choices(at_last_step=True).fd_error(Case(a, dx=dx)) for dx in SPACINGS]
        fits.append((Measure.exponent(f"order, α = {a}", SPACINGS, errors[a], headline=True), 2))
    return Finding.from_exponents(fits, margin=0.1, dx=SPACINGS, errors=errors)


@claim(
    "density-scaling",
    "§2.3, Eq. (23); §3, Eq. (28)",
    "Site probabilities tend to the density u, and the mean site number to the mean position.",
    "At Δx = 0.00125, both agree with the continuum to 1e-4, for α = 0.7 and the initial "
    "position x = 0.3.",
    formula=r"U(\lfloor x/\Delta x \rfloor, \lfloor t/\Delta t \rfloor) \to u(x,t), \quad "
    r"\mathbb{E}[x] \sim \sum_i i \, U(i,n)",
    correction="Divide U by Δx, and multiply the site number by Δx.",
    misprint=True,
    bearing="No conclusion depends on it: the reported errors are those of U/Δx.",
    title="the factor Δx in the density",
)
def density_scaling(run: Run) -> Finding:
    """Compare U and the mean site number with the continuum, without and with the factor Δx.

    The walk is unbiased and the domain unbounded, so the exact mean position stays at 0.3.
    """
    problem = Problem(0.7, dx=SPACINGS[-1], boundary="free", initial=0.3)
    lattice = solve(problem, 0.5, check=False)
    u, mean = analytic_density(problem, lattice.x, lattice.t), lattice.expectation().value
    as_printed = largest(lattice.probability - u), abs(mean / problem.dx - 0.3)
    corrected = largest(lattice.density - u), abs(mean - 0.3)
    measured = []
    for version, errors in (("as printed", as_printed), ("corrected", corrected)):
        measured.append(Measure(f"error of the density, {version}", errors[0], 1e-10))
        measured.append(Measure(f"error of the mean, {version}", errors[1], 1e-10))
    gist = f"The density is off by {rounded(as_printed[0])} as printed, "
    gist += f"and by {rounded(corrected[0])} once corrected."
    return Finding(max(as_printed) < 1e-4, measured, max(corrected) < 1e-4, gist=gist)


@claim(
    "time-step",
    "§2.3, Eq. (26), (27)",
    "With this time step, ⌊t/Δt⌋ steps of the walk have the diffusion coefficient D.",
    "The stored solutions took the number of steps that 50-digit arithmetic gives. On a fine, "
    "unbounded lattice with r = 0.6, the variance is 2D t^α/Γ(1 + α) within 1e-4, relatively.",
    formula=r"\Delta t = \left(\frac{r \Delta x^2}{2 D_\alpha}\right)^{1/\alpha}",
    title="the time step",
    reads=("fd/",),
)
def time_step(run: Run) -> Finding:
    """Recompute ⌊t/Δt⌋ by Eq. (27), and check D through the variance that it predicts."""
    measured, steps_agree = [], True
    for fd in run.results("fd/"):
        with mpmath.workdps(50):
            alpha, D, _, t = (mpmath.mpf(repr(value)) for value in Case.of(fd))
            dx = mpmath.mpf(2) / len(fd["x"])  # the spacing that was used, which divides [-1, 1]
            dt = (dx**2 / (2 * D)) ** (1 / alpha)
            steps = float(mpmath.floor(t / dt + mpmath.mpf("1e-20")))  # t/Δt may be a whole number
        steps_agree &= math.isclose(fd["steps"], steps, rel_tol=1e-12)
        measured.append(Measure(f"steps, α = {alpha}", fd["steps"], headline=True))
    lattice = solve(Problem(0.7, dx=0.002, r=0.6, boundary="free"), 0.5, check=False)
    error = lattice.expectation(np.square).value / (2 * 0.1 * 0.5**0.7 / math.gamma(1.7)) - 1
    measured.append(Measure("relative error of the variance", error, 1e-9))
    return Finding(steps_agree and abs(error) < 1e-4, measured)
