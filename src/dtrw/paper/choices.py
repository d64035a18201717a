"""The numerical experiment of Section 6, under each way of filling in what the paper omits.

The paper does not say exactly how many steps it takes, on which sites the initial condition lies,
at what time it evaluates the analytic solution, or what "of order" means. A ``Choices`` fixes all
of these, and computes the errors of both methods. A claim about Section 6 takes its verdict from
``DEFAULT``, and is then judged again under the alternatives at the end of this module.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from dtrw.files.results import Result
from dtrw.numerics.arrays import FloatArray
from dtrw.problem import Problem
from dtrw.solution import Solution
from dtrw.solving import analytic_density, solve


class Case(NamedTuple):
    """The parameters of Section 6's problem: a point source at 0, on [-1, 1] with zero flux.

    The defaults are the paper's, except that Δx is corrected from 0.2 to 0.02.
    """

    alpha: float
    diffusivity: float = 0.1
    dx: float = 0.02
    t: float = 0.5

    @classmethod
    def of(cls, result: Result) -> Self:
        """Return the case for which a result file was computed."""
        return cls(*(result.parameters[name] for name in cls._fields))


@dataclass(frozen=True)
class Choices:
    """One way to fill in what Section 6 does not say. The defaults are the replication's.

    Attributes:
        at_last_step: Whether the analytic solution is taken at the time n Δt of the walk's last
            step, rather than at t.
        steps_omitted: How many steps fewer than ⌊t/Δt⌋ the walk takes.
        on_one_site: Whether the grid is given an odd number of cells, so that the initial
            condition lies on one site. With an even number it is split between the middle two.
        by_mean_error: Whether the error is the mean absolute difference over the sites, rather
            than the largest.
        by_nearest_power: Whether the order of an error is the power of ten nearest to it on a
            logarithmic scale, rather than the power below it.
        seed: The number from which a claim seeds its random samples.
    """

    at_last_step: bool = False
    steps_omitted: int = 0
    on_one_site: bool = False
    by_mean_error: bool = False
    by_nearest_power: bool = False
    seed: int = 0

    def problem(self, case: Case) -> Problem:
        """Return the case as a ``Problem``, with one more cell if ``on_one_site`` needs it."""
        problem = Problem(case.alpha, case.diffusivity, case.dx)
        cells = problem.jumps.size
        if self.on_one_site and cells % 2 == 0:
            return Problem(case.alpha, case.diffusivity, 2 / (cells + 1))
        return problem

    def steps(self, case: Case) -> int:
        """Return the number of time steps that the walk takes."""
        return max(self.problem(case).steps(case.t) - self.steps_omitted, 0)

    def solve(self, case: Case, method: str = "auto", **options: Any) -> Solution:
        """Return the lattice solution after the last step. The ``options`` go to ``dtrw.solve``."""
        problem = self.problem(case)
        return solve(problem, self.steps(case) * problem.dt, method, check=False, **options)

    def comparison_time(self, case: Case) -> float:
        """Return the time at which the analytic solution is taken, which is t if n is zero."""
        last_step = self.steps(case) * self.problem(case).dt
        return last_step if self.at_last_step and last_step else case.t

    def analytic(self, case: Case, x: ArrayLike) -> FloatArray:
        """Return the analytic density at the comparison time, with the shape of ``x``."""
        return analytic_density(self.problem(case), x, self.comparison_time(case))

    @property
    def error_name(self) -> str:
        """The name that the report gives to the result of ``error_norm``."""
        return "mean error" if self.by_mean_error else "largest error"

    def error_norm(self, differences: FloatArray) -> Any:
        """Reduce differences of shape (..., sites) to their largest or mean absolute value."""
        return (np.mean if self.by_mean_error else np.max)(np.abs(differences), axis=-1)

    def is_of_order(self, error: float, power: int) -> bool:
        """Return whether an error is of order ``10**power`` or smaller.

        The bound is ``10**(power + 1)``, or ``10**(power + 0.5)`` if ``by_nearest_power``.
        """
        return (error * math.sqrt(10) if self.by_nearest_power else error) < 10.0 ** (power + 1)

    def fd_error(self, case: Case, method: str = "auto") -> float:
        """Return the error of FD-DTRW's density, as computed by a deterministic ``method``."""
        lattice = self.solve(case, method)
        return float(self.error_norm(lattice.density - self.analytic(case, lattice.x)))

    def mc_errors(
        self, cases: Iterable[Case], paths: int, ensembles: int, rng: np.random.Generator
    ) -> FloatArray:
        """Sample the error of MC-DTRW's density in many independent ensembles.

        The site counts of independent paths are multinomial, with the probabilities of the lattice
        solution. They are drawn from that distribution, so no path has to be simulated.

        Args:
            cases: The cases over which the worst error is taken.
            paths: The number of paths in each ensemble.
            ensembles: The number of ensembles.
            rng: The source of random numbers.

        Returns:
            The error of each ensemble in its worst case, of shape (ensembles,).
        """
        errors = []
        for case in cases:
            lattice = self.solve(case)
            probability = np.maximum(lattice.probability, 0)
            counts = rng.multinomial(paths, probability / probability.sum(), ensembles)
            density = counts / (paths * lattice.dx)
            errors.append(self.error_norm(density - self.analytic(case, lattice.x)))
        return np.max(errors, axis=0)


DEFAULT = Choices()

# The alternatives, by the descriptions that the report shows. A claim joins those that it needs.
AT_LAST_STEP = {"compared at the time of the last step": Choices(at_last_step=True)}
ONE_STEP_FEWER = {"n − 1 steps, as in the authors' scripts": Choices(steps_omitted=1)}
ON_ONE_SITE = {"started on one site, with one more cell": Choices(on_one_site=True)}
OTHER_SETUPS = AT_LAST_STEP | ONE_STEP_FEWER | ON_ONE_SITE
OTHER_SEEDS = {"a second seed": Choices(seed=1), "a third seed": Choices(seed=2)}
ORDER_RULES = {
    "“of order” by the power of ten nearest the largest error": Choices(by_nearest_power=True),
    "“of order” by the mean error": Choices(by_mean_error=True),
    "“of order” by the power of ten nearest the mean error": Choices(
        by_mean_error=True, by_nearest_power=True
    ),
}
