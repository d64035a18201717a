"""The density at one time."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dtrw.files.tables import Columns, stack, write_csv
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.problem.fields import COORDINATES, Field, Function, Role
from dtrw.solution.interpolation import Line, above_the_chord, interpolate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Value = TypeVar("Value", bound=float | FloatArray)


class Estimate(NamedTuple, Generic[Value]):
    """A value and its standard error, which is zero for an exact method. Both may be arrays."""

    value: Value
    stderr: Value


class Flows(NamedTuple):
    """Outwards through the low and the high end of each axis in turn: the rate, and the total."""

    rates: FloatArray
    totals: FloatArray


@dataclass(frozen=True, eq=False)
class Solution:
    """The density at one time.

    Attributes:
        x: The positions of the sites; in a box, one array for each axis.
        density: ``U / dx`` at the sites, or the continuum's ``u`` for "analytic".
        dx: The spacing used; a tuple if it differs between the axes of a box.
        steps: The number of time steps; for "adaptive", of its own.
        t: ``steps * dt``; for "analytic" and "adaptive", the time asked for.
        method: The method that ran, also when "auto" chose it.
        paths, seed, counts, mean_jumps: For "mc", the ensemble, the paths at each site, and the
            mean number of jumps that a path made. Otherwise None.
        error: If an ``accuracy`` was asked for, the estimated largest difference of ``density``
            from the continuum's. Otherwise None.
        released: The amount that has left through the ends, less what has come in through them.
    """

    x: FloatArray | tuple[FloatArray, ...] = field(repr=False)
    density: FloatArray = field(repr=False)
    dx: float | tuple[float, ...]
    steps: int
    t: float
    method: str
    paths: int | None = None
    seed: int | None = None
    counts: IntArray | None = field(default=None, repr=False)
    mean_jumps: float | None = None
    _: KW_ONLY
    error: float | None = None
    released: float = field(default=0.0, repr=False)
    _flows: Flows | None = field(default=None, repr=False)
    _start: float = field(default=1.0, repr=False)
    """The amount that started, of which each path is an equal share."""
    _amount: float | None = field(default=None, repr=False)
    """At step 0, the whole start, with what lies on the walls."""
    _masses: FloatArray | None = field(default=None, repr=False)
    """The probability in each cell, if the density at its site is no fair sample of it."""
    _ends: tuple[tuple[str, str], ...] | None = field(default=None, repr=False)
    """What lies beyond the outermost sites of each axis; by default, reflecting walls."""
    _cusp: float | None = field(default=None, repr=False)
    """On a line, where the density has a sharp peak, if ``at`` is to follow that."""
    _exact: Callable[[FloatArray], FloatArray] | None = field(default=None, repr=False)
    """The density at any place, if it is known between the sites."""

    @property
    def probability(self) -> FloatArray:
        """``U(i, n)``, the amount in each cell. For a unit mass, it is the site's probability."""
        return self.density * self._cell if self._masses is None else self._masses

    @property
    def amount(self) -> float:
        """The integral of the density."""
        return float(self.probability.sum()) if self._amount is None else self._amount

    @property
    def outflow(self) -> dict[str, float]:
        """The rate outwards through each end: "low" and "high", or in a box "x low" and so on."""
        return self._by_end(self._counted_flows.rates)

    @property
    def released_through(self) -> dict[str, float]:
        """Each end's part of ``released``."""
        return self._by_end(self._counted_flows.totals)

    @property
    def stderr(self) -> FloatArray | None:
        """For "mc", the binomial standard error of ``density``."""
        if self.paths is None:
            return None
        share = np.minimum(self.probability / (self._start or 1), 1.0)
        return self._start * np.sqrt(share * (1 - share) / self.paths) / self._cell

    def at(
        self, x: ArrayLike, y: ArrayLike | None = None, z: ArrayLike | None = None
    ) -> float | FloatArray:
        """The density at any place in the domain, or at arrays of places.

        Sites are joined by straight lines, except that "analytic" is exact everywhere.
        """
        given = {k: v for k, v in zip(COORDINATES, (x, y, z), strict=True) if v is not None}
        needed = COORDINATES[: self.density.ndim]
        if tuple(given) != needed:
            raise ValueError(f"at needs {' and '.join(needed)} here, got {' and '.join(given)}")
        lines = self._lines
        places = [
            line.located(name, checks.finite_array(name, place))
            for line, (name, place) in zip(lines, given.items(), strict=True)
        ]
        found = self._exact(*places) if self._exact else interpolate(lines, self.density, places)
        if self._cusp is not None:
            found = found + above_the_chord(lines[0], self.density, self._cusp, places[0])
        return found if found.ndim else float(found)

    def expectation(self, function: Function = lambda x, *_: x) -> Estimate[float]:
        """The mean of ``function(x)``, by default the position: Eq. (28), with its factor dx.

        In a box the function takes one argument for each axis. Absorbed paths count as zero.
        """
        evaluate = Field("the function", function, self.density.ndim, Role.DENSITY)
        return mean_of(self, evaluate(np.ix_(*self.axes)))

    def columns(self) -> dict[str, FloatArray]:
        """A table with a row for each site: its coordinates, ``density`` and ``stderr``."""
        mesh = np.meshgrid(*self.axes, indexing="ij")
        stderr = np.zeros(self.density.shape) if self.stderr is None else self.stderr
        table = dict(zip(COORDINATES, mesh, strict=False), density=self.density, stderr=stderr)
        return {name: column.ravel() for name, column in table.items()}

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the columns ``t``, ``x`` (``y``, ``z``), ``density`` and, for "mc", ``stderr``."""
        write_csv(path, tabulate([self]))

    def plot(self, ax: "Axes | None" = None, **style: object) -> "Axes":
        """Draw the density on Matplotlib's current axes, or on ``ax``, and return them.

        On a line it is a curve, or for "mc" markers with error bars; further calls add to it. In a
        box it is a map, summed over z. The ``style`` goes to Matplotlib.
        """
        from dtrw.solution import drawing

        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.gca()
        if self.density.ndim > 1:
            drawing.draw_map(ax, self._lines, self.density, f"$t$ = {self.t:.4g}", style)
        else:
            style = {"label": f"$t$ = {self.t:.4g}, {self.method}"} | style
            drawing.draw_curve(ax, self._lines[0], self.density, self.stderr, style)
        return ax

    @property
    def axes(self) -> tuple[FloatArray, ...]:
        """The sites along each axis: ``x``, as a tuple on a line too."""
        return self.x if isinstance(self.x, tuple) else (self.x,)

    @property
    def _counted_flows(self) -> Flows:
        if self._flows is None:
            raise ValueError("this solution has no account of its ends; solve with outflow=True")
        return self._flows

    def _with(self, **changes: object) -> "Solution":
        """As ``dataclasses.replace``, but quick enough for thousands of output times."""
        changed = object.__new__(Solution)
        vars(changed).update(vars(self), **changes)
        return changed

    def _by_end(self, values: FloatArray) -> dict[str, float]:
        axes = [f"{name} " for name in COORDINATES] if self.density.ndim > 1 else [""]
        names = (f"{axis}{end}" for axis in axes for end in ("low", "high"))
        return dict(zip(names, (values + 0.0).tolist(), strict=False))

    @property
    def _lines(self) -> list[Line]:
        spacings = np.broadcast_to(self.dx, self.density.ndim).tolist()
        ends = self._ends or [("reflecting", "reflecting")] * self.density.ndim
        return list(map(Line, self.axes, spacings, ends))

    @property
    def _cell(self) -> float:
        return math.prod(self.dx if isinstance(self.dx, tuple) else [self.dx] * self.density.ndim)


def mean_of(solution: Solution, values: FloatArray | float) -> Estimate[float]:
    """The mean of values at the sites. Absorbed paths count as zero."""
    probability = solution.probability
    mean = float(np.sum(values * probability))
    if solution.paths is None:
        return Estimate(mean, 0.0)
    if solution.paths == 1:
        return Estimate(mean, math.nan)
    start = solution._start or 1.0
    gone, of_a_path = max(start - probability.sum(), 0.0), mean / start
    variance = np.sum((values - of_a_path) ** 2 * probability) + of_a_path**2 * gone
    return Estimate(mean, math.sqrt(start * variance / (solution.paths - 1)))


def part_of_the_start(solution: Solution, amount: float) -> Estimate[float]:
    """An amount, with the binomial error of the paths that make it up."""
    if solution.paths is None:
        return Estimate(amount, 0.0)
    variance = max(amount * (solution._start - amount), 0.0)
    return Estimate(amount, math.sqrt(variance / (solution.paths - 1 or math.nan)))


def tabulate(solutions: Sequence[Solution]) -> Columns:
    """One table of a problem's solutions at several times. Only "mc" has a ``stderr``."""
    table = stack({"t": solution.t} | solution.columns() for solution in solutions)
    if solutions[0].paths is None:
        del table["stderr"]
    return table
