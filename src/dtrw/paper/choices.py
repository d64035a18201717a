"""The choices that Section 6 leaves open, and the errors of both methods under each of them."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dtrw.files.results import Result
from dtrw.numerics.arrays import FloatArray
from dtrw.paper.judging import Finding, of_order, solve
from dtrw.problem import Problem
from dtrw.solution import Solution
from dtrw.solvers.analytic import analytic_density

Choice = TypeVar("Choice")


class Case(NamedTuple):
    """The problem of Section 6. The defaults are the paper's, with Δx corrected."""

    alpha: float
    diffusivity: float = 0.1
    dx: float = 0.02
    t: float = 0.5

    @classmethod
    def of(cls, result: Result) -> Self:
        """The case that a result was computed for."""
        return cls(*(result.parameters[name] for name in cls._fields))


@dataclass(frozen=True)
class Choices:
    """One way to fill in what the paper does not say. The defaults are the replication's."""

    at_last_step: bool = False
    steps_short: int = 0
    on_one_site: bool = False
    by_mean_error: bool = False
    by_nearest_power: bool = False
    seed: int = 0

    def problem(self, case: Case) -> Problem:
        """The case on its grid. A site lies at the origin if the number of cells is odd."""
        problem = Problem(case.alpha, case.diffusivity, case.dx)
        cells = problem.jumps.size
        if self.on_one_site and cells % 2 == 0:
            return Problem(case.alpha, case.diffusivity, 2 / (cells + 1))
        return problem

    def steps(self, case: Case) -> int:
        """How many steps the walk takes."""
        return max(self.problem(case).steps(case.t) - self.steps_short, 0)

    def walk(self, case: Case, method: str = "auto", **options: Any) -> Solution:
        """The lattice's solution after those steps."""
        problem = self.problem(case)
        return solve(problem, self.steps(case) * problem.dt, method, **options)

    def time(self, case: Case) -> float:
        """When the analytic solution is taken. A walk of no steps has no last step."""
        last_step = self.steps(case) * self.problem(case).dt
        return last_step if self.at_last_step and last_step else case.t

    def reference(self, case: Case, x: ArrayLike) -> FloatArray:
        """The analytic solution at that time."""
        return analytic_density(self.problem(case), x, self.time(case))

    @property
    def error_name(self) -> str:
        """What ``error`` measures."""
        return "mean error" if self.by_mean_error else "largest error"

    def error(self, differences: FloatArray) -> Any:
        """The size of the differences at the sites, which are along the last axis."""
        return (np.mean if self.by_mean_error else np.max)(np.abs(differences), axis=-1)

    def of_order(self, error: float, power: int) -> bool:
        """Whether the error is of order ``10**power``, or less."""
        return of_order(error * math.sqrt(10) if self.by_nearest_power else error, power)

    def fd_error(self, case: Case, method: str = "auto") -> float:
        """The error of the lattice's solution."""
        found = self.walk(case, method)
        return float(self.error(found.density - self.reference(case, found.x)))

    def mc_errors(
        self, cases: Iterable[Case], paths: int, ensembles: int, rng: np.random.Generator
    ) -> FloatArray:
        """For each of many ensembles, its error in the worst of the cases.

        The counts of independent paths are multinomial, so they are drawn without walking.
        """
        errors = []
        for case in cases:
            found = self.walk(case)
            chances = np.maximum(found.probability, 0)
            counts = rng.multinomial(paths, chances / chances.sum(), ensembles)
            errors.append(self.error(counts / (paths * found.dx) - self.reference(case, found.x)))
        return np.max(errors, axis=0)


OURS = Choices()
TIME = {"compared at the time of the last step": Choices(at_last_step=True)}
STEPS = {"n − 1 steps, as in the authors' scripts": Choices(steps_short=1)}
START = {"started on one site, with one more cell": Choices(on_one_site=True)}
SEEDS = {"a second seed": Choices(seed=1), "a third seed": Choices(seed=2)}
ORDER = {
    "“of order” by the power of ten nearest the largest error": Choices(by_nearest_power=True),
    "“of order” by the mean error": Choices(by_mean_error=True),
    "“of order” by the power of ten nearest the mean error": Choices(
        by_mean_error=True, by_nearest_power=True
    ),
}


def under(choices: Mapping[str, Choice], judge: Callable[[Choice], Finding]) -> dict[str, Finding]:
    """What is found under each of the choices, taken one at a time."""
    return {name: judge(choice) for name, choice in choices.items()}
