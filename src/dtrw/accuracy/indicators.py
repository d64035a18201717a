"""Error indicators: signs that a mesh may be too coarse, read from one solution at little cost.

An indicator's size is a generous estimate of the fraction of the mass that is misplaced, from the
leading term of the error. ``benchmarks/awkward.py`` counts how well they predict the true errors.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dtrw.accuracy import unresolved
from dtrw.accuracy.unresolved import Unresolved
from dtrw.discretization import DiscreteSpecies
from dtrw.limits import Refusal
from dtrw.model import Field, each_end
from dtrw.numerics.arrays import FloatArray
from dtrw.solution import Solution
from dtrw.solution.interpolation import MAX_ERROR
from dtrw.solvers import METHODS, Task
from dtrw.solvers.ageing import AgedAtBoundaries
from dtrw.walk.truncation import sample_steps

THRESHOLD = MAX_ERROR
"""A solution whose relative error is larger than this gets a warning."""
NOTICEABLE = THRESHOLD / 2
"""An indicator below this is ignored."""
MIN_RELEASED = 0.1
"""The error in the mass released is relative to at least this fraction of the whole."""
_UNDECIDED = 0.03
"""The size of an indicator that only another mesh can settle."""
_ORDER_OF_A_MIXED_CELL, _ORDER_OF_A_LAYER = 0.5, 0.25
"""A cell has one alpha and one rate of decay. These are the orders of the error if the field has a
step within the cell, and if it has a whole layer of decay there, which finer cells dilute too."""
NO_CONVERGENCE = 0
"""The order of the error beside a step in a potential, which the jump rule follows on no mesh."""
_NOTICEABLE_MASS = 1e-3
"""A mass that has passed a site, or has left, matters from this fraction on."""
_RECENT_MOVES = 25
"""A boundary layer is thin if it has grown for fewer than this many moves."""
_MAX_SLOPE = 100.0
"""The slope of a potential is clipped to this, in kT per site."""
_CELLS_IN_A_RADIUS = 4
"""Around an inner surface whose radius has fewer cells than this, the density bends sharply."""
_SITES_OF_A_STEP = 5
"""A slope at fewer adjacent sites than this is taken for a step in the potential."""


class Indicator(NamedTuple):
    """One possible cause of error.

    Attributes:
        size: The estimated fraction of the mass that it misplaces.
        cause: A clause that names it, for the warning.
        remedy: What cures it, if that is not simply a smaller spacing.
        is_conclusive: Whether it is reported without a comparison, since a mesh a few times finer
            would have the same error.
        order: The power of dx with which the error is sure to fall.
    """

    size: float
    cause: str
    remedy: str = ""
    is_conclusive: bool = False
    order: float = 2

    def advice(self, remedy: str = "") -> str:
        """Return the cause, followed by its own remedy or else by the given one."""
        return f"{self.cause}; {self.remedy or remedy}"


def reference_amount(species: DiscreteSpecies, solution: Solution) -> float:
    """Return the amount that errors are relative to. For a signed density it is a sum of sizes.

    It is what is present, plus what has left through the boundaries unless walkers also flow in.
    """
    walk = species.walk
    if walk.is_plain and not species.mesh.has_exterior:
        return walk.amount
    left = abs(solution.released) if walk.is_signed else max(solution.released, 0.0)
    present = solution._size + (0.0 if walk.terms.has_inflow else left)
    return max(present, 1e-9 * (walk.amount + abs(solution.released)))


def largest_indicator(features: Unresolved, solution: Solution) -> Indicator:
    """Return the largest indicator for a solution of the species that has these ``features``.

    Errors add up, so its size is at least half the sum of all. Its order is the lowest of any
    indicator that is noticeable. A cause of very low order is named in preference to one of like
    size, since a finer mesh does little for it.
    """
    if solution.steps == 0:
        return no_step(features.task)
    indicators = list(_Indicators(features, solution))
    order = min((each.order for each in indicators if each.size >= NOTICEABLE), default=2)
    named = max(indicators, key=lambda each: each.size * (4 if each.order < 1 else 1))
    sizes = [each.size for each in indicators]
    return named._replace(size=max(*sizes, sum(sizes) / 2), order=order)


def no_step(task: Task) -> Indicator:
    """Return the indicator of a time at which the lattice has not yet taken a step."""
    return Indicator(1.0, f"t is less than one step of {task.dt:.3g}, so nothing has moved")


def curvature(solution: Solution) -> float:
    """Return the sum of the second differences of the amounts, and of the outermost differences.

    A cell's mean differs from the value at its centre in proportion to those. What the noise of
    sampled paths explains is left out.
    """
    masses, total = solution.probability, 0.0
    for axis in range(masses.ndim):
        rows = masses.swapaxes(0, axis)
        rises = rows[1:] - rows[:-1]
        bends = abs(rises[1:] - rises[:-1])
        if solution.paths is not None:
            path = solution._start / solution.paths
            bends[bends < 5 * (np.sqrt(6 * rows[1:-1] * path) + 2 * path)] = 0
        total += bends.sum() + (np.sum(abs(rises[0]) + abs(rises[-1])) if len(rises) else 0)
    return total


class _Indicators:
    """An iterable of every indicator that applies to one solution.

    A species that reacts is always compared with another mesh, since its rates have no indicator.
    It may well be all but immobile, so it has no indicator of few moves. Masses are fractions of
    the ``reference_amount``.
    """

    def __init__(self, features: Unresolved, solution: Solution) -> None:
        assembly, task, self._features = features.assembly, features.task, features
        self._assembly, self._model, self._task = assembly, assembly.model, task
        self._species, self._solution, self._t = features.species, solution, solution.t
        self._walk, self._end = self._species.walk, max(task.times)
        self._is_continuous = METHODS[solution.method].kind == "continuous"
        self._steps = max(assembly.steps(solution.t), 1) if self._is_continuous else solution.steps
        self._scale = scale = reference_amount(self._species, solution) or 1.0
        self._masses = np.abs(solution.probability) / scale
        self._released = solution.released / scale
        self._is_traced = bool(assembly.subgrid and assembly.subgrid.potential)

    def __iter__(self) -> Iterator[Indicator]:
        yield self._curvature()
        moves = self._moves()
        if self._assembly.is_coupled:
            # Throughout a cell, a rate that varies there sees the concentrations at the site.
            order = 1 if any(each.varies_in_space for each in self._model.reactions.values()) else 2
            yield Indicator(_UNDECIDED, "the reactions act on lengths near dx", order=order)
        else:
            yield self._few_moves(moves)
        if self._walk.jumps.forced and not (self._is_traced and self._assembly.is_cell_integrated):
            visited = np.minimum(self._visited(moves) / _NOTICEABLE_MASS, 1)
            if not self._assembly.has_potential_steps:
                yield self._steep_force(moves, visited)
            yield from self._unresolved_potential(moves, visited)
        if not self._is_continuous:
            yield from self._long_time_step()
        if self._model.waits.age:
            yield self._aged_at_boundaries()
        yield from self._net_release()
        yield from self._narrow_hole()
        yield from self._varying_medium()
        yield from self._steps_within_cells()
        yield from self._any_steps()
        yield from self._varying_rates()

    def _curvature(self) -> Indicator:
        """Return the indicator of a density that bends sharply."""
        size = curvature(self._solution) / self._scale / 8
        if self._model.waits.age and self._model.initial.point:
            cause = "with an age, walkers that never leave the initial point make a spike there"
            remedy = "start on a site, or from a narrow profile"
            if self._walk.start.max() < 1:  # on any mesh, the spike is shared with another cell
                return Indicator(4 * size, cause, remedy, order=_ORDER_OF_A_LAYER)
            return Indicator(size, cause, remedy)
        order = 1 if self._model.waits.age else 2  # aged walkers keep the initial detail
        return Indicator(size, "the density changes much from site to site", order=order)

    def _moves(self) -> float:
        """Return about how many times a walker has moved along an axis in its life.

        If that varies with position, it is the harmonic mean over the initial and present masses.
        """
        assembly, walk, steps = self._assembly, self._walk, self._t / self._task.dt
        is_uniform = walk.jumps.mobility is None or assembly.is_potential_alone
        if is_uniform and not walk.terms.decay:
            variance = 2 * assembly.diffusivity * self._t**assembly.alpha
            return variance / max(assembly.mesh.spacings) ** 2
        if (law := walk.laws.continuum()) is None:
            return math.inf
        lives = np.array(steps)
        if decay := walk.terms.decay:
            rates = decay(walk.jumps.axes, steps * np.array([0.2, 0.6, 0.99])).max(axis=0)
            lives = 1 / np.maximum(np.broadcast_to(rates, walk.jumps.shape).ravel(), 1 / steps)
        along_an_axis = walk.jumps.probabilities()[0].sum(axis=1).min(axis=0).ravel()
        moves = np.maximum(law.speed * lives**law.alpha * along_an_axis, 1e-30)
        moves = moves.reshape(walk.jumps.shape)[self._species.mesh.inside]
        weights = self._masses + self._initial_masses() + 1e-300
        return float(weights.sum() / (weights / moves).sum())

    def _initial_masses(self) -> FloatArray:
        """Return the size of the initial amount in each cell, as a fraction of the whole."""
        return np.abs(self._walk.initial()[self._species.mesh.inside]) / (self._walk.amount or 1)

    def _few_moves(self, moves: float) -> Indicator:
        """Return the indicator of a walk that has made too few ``moves`` to be like diffusion.

        After k moves a cusp is wrong by 1/2k, and what crosses a boundary by several times that.
        """
        few, axes = 1 / moves + 1 / float(self._steps), self._species.mesh.grids
        size = few / 2
        open_axes = [a.sites for a in axes if any(e.absorbs or e.fixes_value for e in a.ends)]
        if open_axes and (abs(self._released) > _NOTICEABLE_MASS or self._walk.terms.has_inflow):
            size = 4 * few + 4 / min(open_axes) ** 2
        return Indicator(size, f"a walker has moved only about {moves:.2g} times")

    def _visited(self, moves: float) -> FloatArray:
        """Return, for each site, the largest mass that it had, has, or has let through.

        A few paths leave most sites empty, so each stands for all within its ``moves``' reach.
        """
        walk = self._walk
        initial, final = self._initial_masses(), self._masses
        if self._solution.paths is not None:
            from scipy.ndimage import maximum_filter

            reach = int(min(2 * math.sqrt(moves), max(final.shape)))
            return maximum_filter(np.maximum(initial, final), 2 * reach + 1) * max(final.shape)
        if final.ndim > 1 or not walk.is_plain or walk.is_signed or self._species.mesh.has_exterior:
            return np.maximum(initial, final / (final.sum() or 1)) * max(final.shape)
        low, high = walk.jumps.axes[0].ends
        if low.is_periodic or (low.absorbs and high.absorbs and 1 - final.sum() > _NOTICEABLE_MASS):
            return np.ones(len(final))  # there is no telling which way the mass went
        from_the_closed_end = slice(None, None, -1 if low.absorbs else 1)
        passed = np.cumsum((initial - final)[from_the_closed_end])[from_the_closed_end]
        return np.maximum.reduce([initial, final, np.abs(passed)])

    def _steep_force(self, moves: float, visited: FloatArray) -> Indicator:
        """Return the indicator of a force that is too strong for the spacing.

        The error goes as the square of the cell Péclet number, which is the fall in energy over a
        cell in kT. ``visited[*site]`` weighs each site, from 0 to 1, by the mass that has met it.
        """
        jumps = self._walk.jumps
        energy = jumps.energies(sample_steps(jumps, self._steps, unresolved.SAMPLED_STEPS))
        energy = energy[self._species.mesh.inside]
        peclet, bend = np.zeros(visited.shape), np.zeros(visited.shape)
        for axis, bias in enumerate(self._assembly.biases, start=1):
            if energy.shape[axis] >= 3:
                slope = np.clip(np.gradient(energy, axis=axis), -_MAX_SLOPE, _MAX_SLOPE)
                peclet = np.maximum(peclet, np.abs(4 * bias - 2 - slope).max(axis=0))
                bend = np.maximum(bend, np.abs(np.gradient(slope, axis=axis)).max(axis=0))
        if self._is_traced:  # subgrid coefficients are exact at a step, so only long slopes count
            peclet, bend = _least_nearby(peclet), _least_nearby(_least_nearby(bend))
        steepest = float(np.max(peclet * np.sqrt(visited)))
        typical = float(np.sum(peclet * self._masses))
        # An error in the speed adds up over the way, but the spread grows only as its root.
        lag = typical**3 * math.sqrt(min(moves, 2 * max(visited.shape) / max(typical, 1e-9))) / 24
        cause = f"the force changes the energy by up to {steepest:.2g} kT from site to site"
        return Indicator(max(steepest**2 / 2, lag, float(np.max(bend * visited)) / 2), cause)

    def _unresolved_potential(self, moves: float, visited: FloatArray) -> Iterator[Indicator]:
        """Yield the indicators of a potential that changes between the sites or between the steps.

        The paper's jump rule samples it only at the sites, and only once a step.
        """
        field, mesh = self._model.potential, self._species.mesh
        rough = "the potential has a step or a barrier between the sites"
        if self._is_traced:
            yield Indicator(_UNDECIDED, rough)
        if self._is_traced or field is None or not field.is_local:
            return
        search = field, self._species, self._steps, visited > 0.01
        if unresolved.potential_is_rough(*search):
            if field.varies_in_time or mesh.ndim > 1:
                cause = f"{rough}, which jumps follow only in 1-D and if it is steady"
                remedy = "smooth it over a few dx, as with tanh, or ask solve for an accuracy"
                remedy += " with a dx that puts each step on a site or halfway between two"
                yield Indicator(math.inf, cause, remedy, is_conclusive=True, order=NO_CONVERGENCE)
            else:  # finer meshes integrate it, so the size only makes sure of a comparison
                yield Indicator(1e9, rough, "give a domain that holds it" * mesh.is_unbounded)
        if not field.varies_in_time or self._assembly.has_potential_steps:
            return
        error, strongest = unresolved.force_within_steps(*search)
        size = error * math.sqrt(moves) / 4
        if strongest > 2 and size > 0.02:
            dx = mesh.grids[0].largest_dx(mesh.spacings[0] / (4 * strongest))
            cause = f"at times the force changes the energy by {strongest:.2g} kT from site to site"
            yield Indicator(math.inf, cause, f"use dx = {dx:g} or less", is_conclusive=True)
        if not self._is_continuous:
            yield Indicator(size, f"the force changes much within a step of {self._task.dt:.3g}")

    def _long_time_step(self) -> Iterator[Indicator]:
        """Yield the indicators of a time step too long for the tempering or for the forcing."""
        task = self._task
        if self._walk.waiting.tempering and (law := self._walk.laws.continuum()):
            size = float(np.max(law.tempering**law.alpha))
            yield Indicator(size, "tempering cuts off waits of just a few steps")
        if self._species.physical and self._species.physical.forcing:
            try:
                rate = task.estimated_breakpoints.rate_of_change(self._t / self._end)
            except Refusal:
                rate = math.inf
            cause = f"the forcing changes much within a step of {task.dt:.3g}"
            yield Indicator(rate / self._end * task.dt / 2, cause, 'use method="adaptive"', order=1)

    def _aged_at_boundaries(self) -> Indicator:
        """Return the indicator of aged walkers on a boundary that are taken to leave at once."""
        aged, released = AgedAtBoundaries(self._species), max(abs(self._released), MIN_RELEASED)
        cause = "walkers that start within dx/2 of a boundary leave at once, despite their age"
        size = 0 if aged.is_known else aged.amount / self._scale / released
        return Indicator(size, cause, order=1)

    def _net_release(self) -> Iterator[Indicator]:
        """Yield the indicator of a release that is a small difference between two large flows."""
        walk, is_small = self._walk, abs(self._released) < 3 * MIN_RELEASED
        ends = [end for *_, end in each_end(self._species.mesh.grids)]
        can_leave = any(end.absorbs or end.fixes_value for end in ends)
        can_enter = walk.terms.boundary_data or any(end.bath_value for end in ends)
        if can_enter and can_leave and is_small and self._model.initial.profile:
            yield Indicator(_UNDECIDED, "about as much comes in as goes out", order=1)

    def _narrow_hole(self) -> Iterator[Indicator]:
        """Yield the indicator of a hollow body whose inner surface is small, and open."""
        grid = self._species.mesh.grids[0]
        is_open = grid.ends[0].absorbs or grid.ends[0].supplies
        if grid.geometry.is_radial and is_open and grid.low < _CELLS_IN_A_RADIUS * grid.dx:
            cause = f"the inner radius is only {grid.low / grid.dx:.2g} times dx"
            is_within_a_cell = grid.low < grid.dx  # then a finer mesh has much the same error
            yield Indicator(
                _UNDECIDED, cause, order=_ORDER_OF_A_MIXED_CELL if is_within_a_cell else 1
            )

    def _varying_medium(self) -> Iterator[Indicator]:
        """Yield the indicators of a medium that varies, and of a drift where D is small."""
        medium, subgrid, mesh = self._model.medium, self._assembly.subgrid, self._species.mesh
        if not medium.fields:
            return
        if subgrid and subgrid.hides_a_layer_of_alpha():
            cause = "alpha has a layer between two sites"
            yield Indicator(math.inf, cause, "lower dx below its width", is_conclusive=True)
        if not self._assembly.is_cell_integrated:
            yield Indicator(_UNDECIDED, "the medium changes from site to site")
        if not subgrid and isinstance(medium.diffusivity, Field):
            speed = np.max(np.abs(self._model.drift) * mesh.spacings)
            peclet = float(speed / medium.diffusivity_at(mesh.points).min())
            yield Indicator(peclet**2 / 2, f"the cell Péclet number is up to {peclet:.2g}")

    def _steps_within_cells(self) -> Iterator[Indicator]:
        """Yield the indicators of a medium or a decay rate whose steps the cells do not follow."""
        remedy = "lower dx below its width"
        for name in self._features.layers:
            cause = f"{name} has a spot or a layer between two sites"
            if name in ("source", "decay"):
                yield Indicator(3 * _UNDECIDED, cause, remedy, order=_ORDER_OF_A_LAYER)
            else:
                yield Indicator(math.inf, cause, remedy, is_conclusive=True)
        for name, search in self._features.steps.items():
            cause = f"{name} has a step that is not on the faces of the cells"
            size = max(2 * self._masses[search.steps].sum(), 2 * _UNDECIDED)
            order = 1 if name == "diffusivity" else _ORDER_OF_A_MIXED_CELL
            yield Indicator(size, cause, order=order)

    def _any_steps(self) -> Iterator[Indicator]:
        """Yield the indicator of steps, which may suit this mesh and yet not a coarser one."""
        for name in self._features.stepped:
            yield Indicator(_UNDECIDED, f"{name} has a step", order=1)

    def _quick_boundary_data(self) -> Indicator:
        """Return the indicator of boundary data that change within a few of a walker's moves.

        They make a boundary layer that is thinner than the cells. That matters if it is so through
        the run, or just before this time; and to an outflow, even if the change is small.
        """
        cause, until = "the boundary data change faster than a walker moves", self._t / self._end
        try:
            breakpoints = self._task.estimated_breakpoints
        except Refusal:
            return Indicator(1.0, cause)
        moves, alpha = max(self._moves(), 1e-30), self._assembly.alpha
        throughout = 4 / moves * (breakpoints.rate_of_change(until) * until) ** alpha
        since = until * (1 - min(_RECENT_MOVES / moves, 1) ** (1 / alpha))
        size = max(throughout, breakpoints.change_between(since, until) / 5)
        least = _UNDECIDED if self._task.options.outflow else 0.0
        return Indicator(float(np.clip(size, least, 3 * _UNDECIDED)), cause)

    def _varying_rates(self) -> Iterator[Indicator]:
        """Yield the indicators of a source, a decay or boundary data that vary."""
        decay, terms = self._model.decay, self._walk.terms
        if decay and decay.varies_in_space:
            yield Indicator(_UNDECIDED, "the decay changes from site to site")
        if any(term.amounts.varies_in_time for term in terms.boundary_data):
            yield self._quick_boundary_data()
        if self._task.options.outflow and terms.boundary_data and self._masses.ndim > 1:
            yield Indicator(_UNDECIDED, "the cells at the corners serve two boundaries", order=1)
        if self._features.quadrature_error > THRESHOLD:
            cause = "a source, a decay or boundary data have detail far finer than dx"
            yield Indicator(math.inf, cause, "lower dx, or widen it", is_conclusive=True)


def _least_nearby(values: FloatArray) -> FloatArray:
    """Return the least of the ``values[site]`` around each site, which removes narrow peaks."""
    padded = np.pad(values, _SITES_OF_A_STEP // 2, mode="constant")
    return sliding_window_view(padded, _SITES_OF_A_STEP).min(axis=1)
