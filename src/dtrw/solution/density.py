"""``Solution``, the density at one time, which every method of ``dtrw.solve`` returns.

It is in the problem's own units. For a bare ``Walk``, positions are site numbers and times are
steps. The module also has the Monte Carlo error estimates that ``dtrw.observables`` builds on.
"""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dtrw.discretization.grid import Grid
from dtrw.discretization.mesh import Mesh
from dtrw.exceptions import warn
from dtrw.files.tables import Columns, stack, write_csv
from dtrw.limits import Refusal
from dtrw.model.boundaries import Ends, Reflecting, end_names
from dtrw.model.fields import Field, Function, Given, Role, Scope
from dtrw.model.geometry import SLAB, Geometry
from dtrw.model.signatures import COORDINATES
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.solution.averages import cell_weights, error_of_average
from dtrw.solution.interpolation import (
    MAX_ERROR,
    SiteAxis,
    check_boundary_values,
    cusp_correction,
    interpolate,
    interpolate_up_to_jumps,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Value = TypeVar("Value", bound=float | FloatArray)


class Estimate(NamedTuple, Generic[Value]):
    """A value with its statistical error.

    Attributes:
        value: A number, or an array of them.
        stderr: The standard error, of the same shape. It is zero for a deterministic method.
    """

    value: Value
    stderr: Value


class BoundaryFluxes(NamedTuple):
    """The net outward flux through each boundary, in the order x low, x high, y low, and so on.

    Attributes:
        rates: The amount that leaves per unit time, of shape (2 * axes,).
        totals: The amount that has left since time 0, of shape (2 * axes,).
    """

    rates: FloatArray
    totals: FloatArray


@dataclass(frozen=True, eq=False)
class Solution:
    """The density at one time.

    Attributes:
        x: The positions of the sites. In 2-D and 3-D it is a tuple with an array for each axis.
        density: The amount per unit length, area or volume at the sites, with a dimension for each
            axis. It is ``U / dx`` on the lattice, and the continuum's ``u`` for "analytic".
        dx: The grid spacing that was used, or a tuple of them if it differs between the axes.
        steps: The number of time steps. For "adaptive", it counts the integrator's own steps.
        t: The time, ``steps * dt``. For "analytic" and "adaptive", it is the time requested.
        method: The method that ran, also when "auto" chose it.
        paths: For "mc", the number of paths. Otherwise None.
        seed: For "mc", the seed that reproduces the result. Otherwise None.
        counts: For "mc", the number of paths at each site, shaped like ``density``. Otherwise None.
        mean_jumps: For "mc", the mean number of jumps per path. Otherwise None.
        error: If an ``accuracy`` was requested, the estimated largest difference between
            ``density`` and the solution of the continuum equation. Otherwise None.
        released: The net amount that has left through the boundaries since time 0.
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
    _flows: BoundaryFluxes | None = field(default=None, repr=False)
    """The flux through each boundary, if the solver recorded it."""
    _start: float = field(default=1.0, repr=False)
    """The size of the initial amount with any bath's, which Monte Carlo paths share equally."""
    _initial_amount: float = field(default=1.0, repr=False)
    """The net initial amount in the domain."""
    _load: float = field(default=1.0, repr=False)
    """That amount, or zero if it is what is left when positive and negative parts cancel."""
    _is_signed: bool = field(default=False, repr=False)
    """Whether the density may be negative."""
    _amount: float | None = field(default=None, repr=False)
    """At step 0, the whole initial amount, including any that lies on a boundary. Later, None."""
    _masses: FloatArray | None = field(default=None, repr=False)
    """The amount in each cell, if that is not ``density`` times the volume of a full cell."""
    _ends: tuple[Ends, ...] | None = field(default=None, repr=False)
    """The kinds of the low and the high boundary of each axis. None means that all reflect."""
    _geometry: Geometry = field(default=SLAB, repr=False)
    """The shape of the surfaces on which x is constant."""
    _parameters: Mapping[str, float] | None = field(default=None, repr=False)
    """The problem's named numbers, which the weight of an average may use."""
    _cusp: float | None = field(default=None, repr=False)
    """In 1-D, the position of the cusp that a point initial condition leaves, for ``at`` to fit."""
    _exact: Callable[[FloatArray], FloatArray] | None = field(default=None, repr=False)
    """In 1-D, the density as a function of position, if it is known between the sites."""
    _exact_fraction: float | None = field(default=None, repr=False)
    """The fraction released, if it is known better than from the sum over the sites."""
    _rises: Mapping[tuple[int, int], FloatArray] | None = field(default=None, repr=False)
    """By axis and side, the outward slope of the density times dx, where a flux prescribes it."""
    _aged_density: FloatArray | None = field(default=None, repr=False)
    """If aged walkers wait up to the boundaries, their density at the Dirichlet sites."""
    _boundary_errors: Mapping[tuple[int, int], float] | None = field(default=None, repr=False)
    """By axis and side, any errors that the resolution check found in the density on a boundary.
    If it is None, the solution was not checked, and ``at`` gives no warning."""
    _outflow_warning: str | None = field(default=None, repr=False)
    """The warning to give when the flux through each boundary is read."""

    @property
    def axes(self) -> tuple[FloatArray, ...]:
        """The positions of the sites along each axis. Unlike ``x``, it is a tuple in 1-D too."""
        return self.x if isinstance(self.x, tuple) else (self.x,)

    @property
    def probability(self) -> FloatArray:
        """The amount ``U(i, n)`` in each cell, which for a unit mass is the site's probability."""
        return self.density * self._cell_volume if self._masses is None else self._masses

    @property
    def amount(self) -> float:
        """The integral of the density over the domain."""
        return float(self.probability.sum()) if self._amount is None else self._amount

    @property
    def fraction_released(self) -> float:
        """The amount ``released``, over the initial amount in the domain.

        It raises a ValueError if the domain began empty, or with signed parts that cancel.
        """
        if self._exact_fraction is not None:
            return self._exact_fraction
        return self.released / require_initial_amount(self._load)

    @property
    def outflow(self) -> dict[str, float]:
        """The net amount that leaves through each boundary per unit time.

        The keys are "low" and "high" in 1-D, and "x low", "x high" and so on in 2-D and 3-D. It is
        always available after solving with ``outflow=True``, and may otherwise raise ValueError.
        """
        return self._flows_by_boundary("rates")

    @property
    def released_through(self) -> dict[str, float]:
        """Each boundary's part of ``released``, with the keys and conditions of ``outflow``."""
        return self._flows_by_boundary("totals")

    @property
    def stderr(self) -> FloatArray | None:
        """For "mc", the binomial standard error of ``density`` at each site. Otherwise None."""
        if self.paths is None:
            return None
        share = np.minimum(self.probability / (self._start or 1), 1.0)
        error = self._start * np.sqrt(share * (1 - share) / self.paths)
        if self._masses is None:
            return error / self._cell_volume
        return error * self.density / np.maximum(self._masses, 1e-300)  # the cells differ in volume

    def at(
        self, x: ArrayLike, y: ArrayLike | None = None, z: ArrayLike | None = None
    ) -> float | FloatArray:
        """Return the density at any positions in the domain.

        The density is interpolated linearly between the sites and up to the boundaries, except
        that a solution from "analytic" is exact everywhere. Towards a prescribed flux it follows
        the slope that the flux sets. There is an ``AccuracyWarning`` for a position on or beside a
        boundary, if the density there may be off by over 2% of the largest.

        Args:
            x, y, z: One coordinate for each axis, as numbers or as arrays that broadcast together.
                A periodic coordinate is wrapped into the domain.

        Returns:
            A float if all coordinates are numbers, and otherwise an array of their broadcast shape.

        Raises:
            ValueError: If the coordinates do not match the axes, or lie outside the domain.
        """
        given = {k: v for k, v in zip(COORDINATES, (x, y, z), strict=True) if v is not None}
        needed, axes = COORDINATES[: self.density.ndim], self._site_axes
        if tuple(given) != needed:
            raise ValueError(f"at() needs {' and '.join(needed)}, got {' and '.join(given)}")
        points = [axis.checked(*item) for axis, item in zip(axes, given.items(), strict=True)]
        values = self._exact(*points) if self._exact else interpolate(axes, self.density, points)
        if self._aged_density is not None:
            values = interpolate_up_to_jumps(
                axes, self.density + self._aged_density, points, values
            )
        if not self._is_signed:  # extrapolation to a boundary can pass zero
            values = np.maximum(values, 0.0)
        if self._boundary_errors is not None:
            check_boundary_values(axes, self.density, points, self._boundary_errors)
        if self._cusp is not None:
            values = values + cusp_correction(axes[0], self.density, self._cusp, points[0])
        return values if values.ndim else float(values)

    def expectation(self, function: Function = lambda x, *_: x) -> Estimate[float]:
        """Return the integral of a function of position against the density.

        For a unit mass this is the function's mean: Eq. (28), with its factor dx. Walkers that
        have been absorbed contribute zero.

        Args:
            function: Takes one coordinate for each axis. The default gives the mean of x.

        Returns:
            The integral and its standard error, which is zero unless the method is "mc".
        """
        scope = Scope([(x[0], x[-1]) for x in self.axes])
        evaluate = Field.parse("the function", function, Role.DENSITY, scope)
        return integrate(self, evaluate(np.ix_(*self.axes)))

    def average(self, weight: Given = 1.0) -> float:
        """Return the mean density under a weight, such as a region or the profile of a beam.

        It is the integral of ``weight * density`` over that of the weight, both with respect to
        volume. There is an ``AccuracyWarning`` if the cells are too large for the weight.

        Args:
            weight: A formula, a function or a table of position, such as ``"(x < 0.5)"``. It may
                use the problem's ``parameters``. The default gives the mean over the domain.

        Raises:
            ValueError: If the weight is negative, is zero throughout the domain, or does not die
                away towards an unbounded end.
        """
        return weighted_average(self, weight).value

    def columns(self) -> dict[str, FloatArray]:
        """Return a table with a row for each site: its coordinates, ``density`` and ``stderr``."""
        mesh = np.meshgrid(*self.axes, indexing="ij")
        stderr = np.zeros(self.density.shape) if self.stderr is None else self.stderr
        table = dict(zip(COORDINATES, mesh, strict=False), density=self.density, stderr=stderr)
        return {name: column.ravel() for name, column in table.items()}

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the columns ``t``, ``x`` (``y``, ``z``), ``density`` and, for "mc", ``stderr``."""
        write_csv(path, tabulate([self]))

    def plot(self, ax: "Axes | None" = None, **style: object) -> "Axes":
        """Plot the density with Matplotlib.

        In 1-D the plot is a curve, or markers with error bars for "mc", and further calls add to
        it. In 2-D it is a colour map, and in 3-D a colour map of the integral over z.

        Args:
            ax: The axes to draw on. The default is Matplotlib's current axes.
            **style: Options for Matplotlib's ``plot``, ``errorbar`` or ``pcolormesh``.

        Returns:
            The axes.
        """
        from dtrw.solution import drawing

        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.gca()
        if self.density.ndim > 1:
            drawing.draw_map(ax, self._site_axes, self.density, f"$t$ = {self.t:.4g}", style)
        else:
            style = {"label": f"$t$ = {self.t:.4g}, {self.method}"} | style
            drawing.draw_curve(ax, self._site_axes[0], self.density, self.stderr, style)
        return ax

    def _with(self, **changes: object) -> "Solution":
        """Return a copy with some fields changed.

        It skips ``__init__``, so unlike ``dataclasses.replace`` it is fast enough to be called for
        thousands of output times. The names of the fields are not checked.
        """
        changed = object.__new__(Solution)
        object.__setattr__(changed, "__dict__", vars(self) | changes)
        return changed

    def _flows_by_boundary(self, quantity: str) -> dict[str, float]:
        """Return one field of ``_flows``, keyed by the names of the boundaries."""
        if self._flows is None:
            raise ValueError("this solution has no record of its outflow; solve with outflow=True")
        if self._outflow_warning:
            warn(self._outflow_warning)
        values = getattr(self._flows, quantity) + 0.0  # the addition turns -0.0 into 0.0
        return dict(zip(end_names(self.density.ndim), values.tolist(), strict=True))

    @property
    def _size(self) -> float:
        """The integral of the density's absolute value."""
        return float(np.abs(self.probability).sum()) if self._is_signed else self.amount

    @property
    def _site_axes(self) -> list[SiteAxis]:
        spacings = np.broadcast_to(self.dx, self.density.ndim).tolist()
        ends = self._ends or [(Reflecting(), Reflecting())] * self.density.ndim
        known = self._rises or {}
        rises = [(known.get((axis, 0)), known.get((axis, 1))) for axis in range(len(ends))]
        return list(map(SiteAxis, self.axes, spacings, ends, rises, [self._geometry, SLAB, SLAB]))

    @property
    def _mesh(self) -> Mesh:
        """The mesh of the sites, with any unbounded end on its outermost face."""
        grids = []
        for x, dx, ends, _, geometry in self._site_axes:
            low, high = float(x[0] - ends[0].offset * dx), float(x[-1] + ends[1].offset * dx)
            low = 0.0 if ends[0].is_centre else low  # without its rounding error
            grids.append(Grid(low, high, ends, dx, float(x[0]), len(x), geometry=geometry))
        return Mesh(tuple(grids))

    def _boundary_density(self, axis: int, side: int) -> FloatArray:
        """Return the density on one boundary, at the sites' positions along the other axes."""
        return self._site_axes[axis].on_the_boundary(np.moveaxis(self.density, axis, 0), side)

    @property
    def _cell_volume(self) -> float:
        return math.prod(self.dx if isinstance(self.dx, tuple) else [self.dx] * self.density.ndim)


def integrate(solution: Solution, values: FloatArray | float) -> Estimate[float]:
    """Return the sum over the sites of ``values`` times the amount in each cell.

    Args:
        solution: The solution that supplies the amounts.
        values: A number, or an array that broadcasts against ``solution.density``.

    Returns:
        The sum and its standard error. For "mc" that comes from the sample variance over the paths,
        in which a path that has exited has the value zero. It is NaN for a single path.
    """
    masses = solution.probability
    total = float(np.sum(values * masses))
    if solution.paths is None:
        return Estimate(total, 0.0)
    initial = solution._start or 1.0
    exited, mean = max(initial - masses.sum(), 0.0), total / initial
    squares = np.sum((values - mean) ** 2 * masses) + mean**2 * exited
    return Estimate(total, math.sqrt(initial * squares / (solution.paths - 1 or math.nan)))


def require_initial_amount(amount: float) -> float:
    """Return the initial amount, or raise a ``Refusal`` if no fraction of it can be taken."""
    if not amount:
        cause = "fraction_released needs an initial amount in the domain"
        raise Refusal(f"{cause}, but there is none, or it cancels", "use released or amount")
    return amount


def weighted_average(solution: Solution, weight: Given) -> Estimate[float]:
    """Return ``solution.average(weight)`` with its Monte Carlo standard error, if it has one."""
    weights = cell_weights(weight, solution._mesh, solution._parameters or {})
    if solution._boundary_errors is not None and (peak := np.abs(solution.density).max()):
        error = error_of_average(weights, solution.density, solution.probability) / peak
        if error > MAX_ERROR:
            fault = f"the average at t = {solution.t:.4g} may be {min(error, 1):.0%} off"
            dx = np.max(solution.dx) * MAX_ERROR / 2 / error
            warn(f"{fault}, as the weight covers too few cells; use dx = {dx:.2g} or less")
    return integrate(solution, weights.means if solution._amount is None else weights.at_the_start)


def with_binomial_error(solution: Solution, amount: float) -> Estimate[float]:
    """Attach a standard error to an ``amount`` that is carried by some of a solution's paths.

    The error is binomial for "mc", NaN for a single path, and zero for any other method.
    """
    if solution.paths is None:
        return Estimate(amount, 0.0)
    variance = max(amount * (solution._start - amount), 0.0)
    return Estimate(amount, math.sqrt(variance / (solution.paths - 1 or math.nan)))


def tabulate(solutions: Sequence[Solution]) -> Columns:
    """Stack solutions at several times into one table, with the columns of ``to_csv``."""
    table = stack({"t": solution.t} | solution.columns() for solution in solutions)
    if solutions[0].paths is None:
        del table["stderr"]
    return table
