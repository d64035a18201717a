"""Count the wrong solutions that come without a warning, over seeded awkward 1-D problems.

Each solution is compared with the reference in `continuum.py`. `python benchmarks/awkward.py 1000`
prints the counts for the seeds 0 to 999. A second argument sets the first seed.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from continuum import ContinuumLimit, solve_continuum
from survey import tally
from survey.advice import follow_advice, with_warnings

from dtrw import Limits, Problem, Solution, solve

LEAST_LOST, LEAST_CROSSED = 0.1, 0.001
ENDS = ["reflecting", "absorbing", "free"]
LIMITS = Limits(seconds=5, memory=1)


class Case:
    """A random problem, which is drawn on the domain (0, 1) and then scaled to random units."""

    def __init__(self, seed: int) -> None:
        self.rng = rng = np.random.default_rng(seed)
        self.alpha = rng.choice([rng.uniform(0.05, 1), 0.05, 0.99, 1], p=[0.75, 0.05, 0.05, 0.15])
        self.length, self.t = 10 ** rng.uniform(-9, 3), 10 ** rng.uniform(-6, 6)
        self.spread, self.dx = 10 ** rng.uniform(-1.8, 0), 1 / rng.uniform(30, 250)
        self.r = rng.choice([1, 0.5])
        is_periodic = rng.random() < 0.12
        self.ends = ("periodic",) * 2 if is_periodic else tuple(rng.choice(ENDS, 2).tolist())
        cell_peclet = rng.choice(
            [0, rng.uniform(-0.3, 0.3), rng.uniform(-1.9, 1.9)], p=[0.6, 0.2, 0.2]
        )
        self.drift = np.clip(cell_peclet / self.dx, -3 / self.spread**2, 3 / self.spread**2)
        self.breakpoints, self.barrier = [], None
        self.reference_initial, self.initial = self._draw_initial()
        self.energy, self.potential = self._draw_potential()
        self.accuracy = 10 ** rng.uniform(-5, -2)

    def _draw_initial(self):
        """Return a random initial condition, in the reference's form and in the library's."""
        rng, length = self.rng, self.length
        centre, width = rng.uniform(0.15, 0.85), 10 ** rng.uniform(-3.3, -1.6)
        low, high = centre - 5 * width, centre + 5 * width
        self.breakpoints += [centre, low, high]
        self.support = centre - 6 * width, centre + 6 * width
        match rng.choice(["point", "spike", "block", "ramp"], p=[0.4, 0.25, 0.2, 0.15]):
            case "point":
                self.support = centre, centre
                return centre, centre * length
            case "spike":
                formula = f"exp(-((x - {centre * length!r}) / {width * length!r})^2 / 2)"
                return lambda x: np.exp(-(((x - centre) / width) ** 2) / 2), formula
            case "block":

                def block(x):
                    return 1.0 * ((low < x) & (x < high))

                return block, lambda x: block(x / length)
        table = np.array([low, low, high]) * length, [0, 1, 0]
        return lambda x: np.interp(x, [low, high], [1, 0], left=0), table

    def _draw_potential(self):
        """Return a random potential, in the reference's units and in the library's."""
        rng = self.rng
        position, width = rng.uniform(0.2, 0.8), 10 ** rng.uniform(-3.3, -1.2)
        height, waves = rng.uniform(1, 8), rng.integers(1, 12)
        shapes = {
            "none": lambda x: 0 * x,
            "trap": lambda x: 8 * height * np.minimum((x - 0.5) ** 2, 4),
            "waves": lambda x: height / 2 * np.sin(2 * np.pi * waves * x),
            "gaussian": lambda x: height * np.exp(-(((x - position) / width) ** 2)),
            "barrier": lambda x: height * (np.abs(x - position) < width),
            "well": lambda x: -height / 2 * (np.abs(x - position) < width),
            "step": lambda x: (height - 4.5) * (x > position),
        }
        kinds = [kind for kind in shapes if kind != "step" or self.ends[0] != "periodic"]
        self.kind = rng.choice(["none", *kinds])
        if self.kind in ("gaussian", "barrier", "well", "step"):
            self.breakpoints += [position - width, position, position + width]
        is_clear = position + 3 * width < self.support[0] or self.support[1] < position - 3 * width
        if self.kind in ("gaussian", "barrier") and is_clear and self.ends[0] != "periodic":
            self.barrier = position
        energy = shapes[self.kind]
        return energy, None if self.kind == "none" else lambda x: energy(x / self.length)

    def problem(self, **changes) -> Problem:
        diffusivity = (self.spread * self.length) ** 2 / self.t**self.alpha
        arguments = {"dx": self.dx * self.length, "r": self.r, "domain": (0, self.length)}
        arguments |= {"boundary": self.ends, "initial": self.initial, "potential": self.potential}
        arguments |= {"drift": self.drift * diffusivity / self.length}
        return Problem(self.alpha, diffusivity, **arguments | changes)

    @cached_property
    def continuum(self) -> ContinuumLimit:
        return self._solved(halved=True)

    def _solved(self, halved: bool) -> ContinuumLimit:
        given = self.drift, self.energy, self.reference_initial, self.ends, self.breakpoints
        return solve_continuum(self.alpha, self.spread, *given, halved)

    def error(self, found: Solution) -> float:
        """Return the largest of three errors of a solution.

        They are the total variation distance, and the relative errors in the mass that has been
        absorbed and in the mass that has crossed the barrier.
        """
        x, dx = found.x / self.length, found.dx / self.length
        masses = found.probability
        true = self.continuum.mass_between(np.append(x, x[-1] + dx) - dx / 2)
        lost = 1 - self.continuum.cumulative[-1]
        errors = [
            np.abs(masses - true).sum() / 2,
            abs(1 - masses.sum() - lost) / max(lost, LEAST_LOST),
        ]
        if self.barrier is not None:
            beyond = (x > self.barrier) == (self.barrier > self.support[0])
            crossed = true[beyond].sum()
            errors.append(abs(masses[beyond].sum() - crossed) / max(crossed, LEAST_CROSSED))
        return max(errors)

    def density_error(self, found: Solution) -> tuple[float, float]:
        """Return the largest error in the density, and an estimate of the reference's own error.

        That estimate is the reference's change on halving its elements, plus 1e-8 for inversion.
        """
        x = found.x / self.length
        true, coarser = self.continuum.density(x), self._solved(halved=False).density(x)
        reference_error = np.abs(true - coarser).max() + 1e-8 * max(true.max(), 1)
        return np.abs(found.density - true / self.length).max(), reference_error / self.length


@dataclass
class Outcome:
    """The results of one case.

    Attributes:
        seed: The seed of the case.
        error: The error on the given mesh, from ``Case.error``.
        warning: The text of the warnings on the given mesh.
        remedied: The error after following their advice, if there was any within the limits.
        met_accuracy: Whether the solve with ``accuracy`` gave no warning.
        true_over_estimate: The true error of that solve, over its own estimate.
        reference_over_estimate: The reference's error, over the same estimate.
    """

    seed: int
    error: float
    warning: str
    remedied: float | None
    met_accuracy: bool
    true_over_estimate: float
    reference_over_estimate: float


def solve_case(case: Case, **changes) -> tuple[Solution, str]:
    """Return a solution and its warnings, with changes to ``dx``, ``r`` or the solver's options."""
    mesh = {name: changes.pop(name) for name in ("dx", "r") if name in changes}
    return with_warnings(lambda: solve(case.problem(**mesh), case.t, limits=LIMITS, **changes))


def examine(seed: int) -> Outcome:
    case = Case(seed)
    found, warning = solve_case(case)
    refined, shortfall = solve_case(case, accuracy=case.accuracy)
    true, reference_error = case.density_error(refined)
    remedied = follow_advice(warning, partial(solve_case, case))
    return Outcome(
        seed,
        case.error(found),
        warning,
        None if remedied is None else case.error(remedied),
        not shortfall,
        true / refined.error,
        reference_error / refined.error,
    )


def verdicts(outcome: Outcome) -> list[str]:
    """Return the categories in which a case is counted. Those in capitals are failures."""
    return [
        tally.verdict_on_accuracy(outcome.met_accuracy),
        *tally.verdicts_on_estimate(outcome.true_over_estimate, outcome.reference_over_estimate),
        tally.verdict_on_warning(outcome.error, bool(outcome.warning)),
        *([tally.verdict_on_remedy(outcome.remedied)] if outcome.warning else []),
    ]


def main(count: int, first: int = 0) -> None:
    counts, ratios = Counter(), []
    with ProcessPoolExecutor() as executor:
        for outcome in executor.map(examine, range(first, first + count)):
            counts.update(found := verdicts(outcome))
            if outcome.reference_over_estimate < tally.SHARP_FOR_ESTIMATES:
                ratios.append(outcome.true_over_estimate)
            if tally.failures(found):
                print(outcome, flush=True)
    tally.print_counts({"all": counts})
    tally.print_ratios(ratios)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
