"""Signs that a grid may be too coarse, read from one solution at little cost.

Each has a size: a generous guess at the share of the mass that is misplaced, from the leading term
of the error. ``benchmarks/awkward.py`` counts how well they do.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dtrw.jumps import OUTLETS
from dtrw.numerics.arrays import FloatArray
from dtrw.problem.scheme import Scheme
from dtrw.problem.start import Point
from dtrw.solution import Solution
from dtrw.solvers.task import Task
from dtrw.solving import between
from dtrw.solving.doubt import WORTH_A_LOOK, Doubt, scale_of
from dtrw.solving.habitat_doubts import doubts_of, typical_moves

_NOTICED = 1e-3
"""A mass that has crossed a place or left matters from this size on."""
_STEEPEST = 100.0
_SITES_OF_A_STEP = 5


def largest_doubt(task: Task, scheme: Scheme, solution: Solution) -> Doubt:
    """What is most likely to be wrong with the solution of a physical problem."""
    if solution.steps == 0:
        return Doubt(1.0, f"t is less than one step of {task.dt:.3g}, so nothing has moved")
    walk, scale = task.walk, scale_of(task.walk, solution) or 1.0
    n = max(scheme.steps(solution.t), 1) if solution.method == "adaptive" else solution.steps
    shares = solution.probability / scale
    unit = replace(solution, steps=n, _masses=shares, released=solution.released / scale)

    if scheme.reacts:  # its rates are not known here, and a species may well be all but immobile
        return _of_narrow_features(unit)
    moves = _moves(task, scheme, unit)
    found = [_of_few_moves(task, unit, moves), _of_narrow_features(unit)]
    if walk.habitat.age and isinstance(scheme.start, Point):
        cause = "with an age, some walkers never leave the start, and make a spike there"
        found[-1] = Doubt(found[-1].size, cause, "start on a site, or from a narrow profile")
    if walk.jumps.forced and not (scheme.thorough and scheme.bonds):
        visited = np.minimum(_visited(task, unit) / _NOTICED, 1)
        steps = between.sample_steps(task, n)
        found.append(_of_steep_forces(task, scheme, unit, moves, steps, visited))
        found += _of_what_lies_between(task, scheme, unit, moves, visited)
    return max([*found, *doubts_of(task, scheme, unit)])


def _moves(task: Task, scheme: Scheme, solution: Solution) -> float:
    """About how many times a walker has moved along an axis."""
    walk = task.walk
    if scheme.mobility or walk.habitat.decay:
        weights = solution.probability + walk.initial() / (walk.amount or 1) + 1e-300
        return typical_moves(task, solution, weights)
    moving = scheme.clocks.sigma * scheme.moving * min(axis.share for axis in walk.jumps.axes)
    return (solution.t / task.dt) ** scheme.alpha * moving


def _of_few_moves(task: Task, solution: Solution, moves: float) -> Doubt:
    """After k moves, a cusp is wrong by 1/2k, and the mass in a tail by several times that."""
    few = 1 / moves + 1 / float(solution.steps)
    size = few / 2
    walled = [axis.sites for axis in task.walk.jumps.axes if {*axis.ends} & {*OUTLETS, "held"}]
    if walled and (abs(solution.released) > _NOTICED or task.walk.habitat.has_inflow):
        size = 4 * few + 4 / min(walled) ** 2
    return Doubt(size, f"a walker has moved only about {moves:.2g} times")


def _of_narrow_features(solution: Solution) -> Doubt:
    """A cell's mean differs from its central value by a part of the second difference."""
    bent, probability = 0.0, solution.probability
    for axis in range(probability.ndim):
        along = probability.swapaxes(0, axis)
        rises = along[1:] - along[:-1]
        bends = abs(rises[1:] - rises[:-1])
        if solution.paths is not None:  # leave out what sampling alone explains
            noise = np.sqrt(6 * along[1:-1] / solution.paths) + 2 / solution.paths
            bends[bends < 5 * noise] = 0
        at_the_ends = np.sum(abs(rises[0]) + abs(rises[-1])) if len(rises) else 0
        bent += bends.sum() + at_the_ends
    return Doubt(bent / 8, "the density changes much from site to site")


def _visited(task: Task, solution: Solution) -> FloatArray:
    """For each site, the largest of the masses that it held, holds, and has let through."""
    start, end = task.walk.initial() / (task.walk.amount or 1), solution.probability
    if end.ndim > 1 or not task.walk.is_bare:
        return np.maximum(start, end) * max(end.shape)
    (axis,), lost = task.walk.jumps.axes, 1 - end.sum()
    if axis.periodic or (lost > _NOTICED and {*axis.ends} <= {*OUTLETS}):
        return np.ones(len(end))  # there is no telling which way the mass went
    from_the_closed_end = slice(None, None, -1 if axis.ends[0] in OUTLETS else 1)
    passed = np.cumsum((start - end)[from_the_closed_end])[from_the_closed_end]
    return np.maximum.reduce([start, end, np.abs(passed)])


def _of_steep_forces(
    task: Task,
    scheme: Scheme,
    solution: Solution,
    moves: float,
    steps: FloatArray,
    visited: FloatArray,
) -> Doubt:
    """Errors go as the square of the cell Péclet number, the fall in energy from site to site."""
    energy = task.walk.jumps.energies(steps)
    peclet, bend = np.zeros(visited.shape), np.zeros(visited.shape)
    for axis, lattice in enumerate(task.walk.jumps.axes, start=1):
        if lattice.sites < 3:
            continue
        slope = np.clip(np.gradient(energy, axis=axis), -_STEEPEST, _STEEPEST)
        peclet = np.maximum(peclet, np.abs(4 * lattice.p_right - 2 - slope).max(axis=0))
        bend = np.maximum(bend, np.abs(np.gradient(slope, axis=axis)).max(axis=0))
    if scheme.bonds:  # which are exact at a step or a thin barrier, so only long slopes count
        peclet, bend = _least_nearby(peclet), _least_nearby(_least_nearby(bend))

    steepest = float(np.max(peclet * np.sqrt(visited)))
    typical = float(np.sum(peclet * solution.probability))
    # An error in the speed adds up over the way, but the spread only as its root.
    moves_on_the_way = min(moves, 2 * max(visited.shape) / max(typical, 1e-9))
    ahead = typical**3 * math.sqrt(moves_on_the_way) / 24
    size = max(steepest**2 / 2, ahead, float(np.max(bend * visited)) / 2)
    return Doubt(size, f"the force changes the energy by up to {steepest:.2g} kT from site to site")


def _least_nearby(values: FloatArray) -> FloatArray:
    padded = np.pad(values, _SITES_OF_A_STEP // 2, mode="constant")
    return sliding_window_view(padded, _SITES_OF_A_STEP).min(axis=1)


def _of_what_lies_between(
    task: Task, scheme: Scheme, solution: Solution, moves: float, visited: FloatArray
) -> list[Doubt]:
    field, rough = scheme.potential, "the potential has a step or a barrier between the sites"
    if field is None or field.manner == "grid":
        return []
    if scheme.bonds:
        return [Doubt(WORTH_A_LOOK, rough)]
    found, near, n = [], visited > 0.01, solution.steps
    if between.is_rough(task, field, n, near):
        if field.varies_in_time or visited.ndim > 1:
            cause = f"{rough}, which jumps do not follow in a box or when it varies in time"
            found.append(Doubt(math.inf, cause, "smooth it over a few dx, as with tanh", True))
        else:
            is_free = "free" in scheme.grids[0].ends
            found.append(Doubt(1e9, rough, "give a domain that holds it" if is_free else ""))
    if field.varies_in_time:
        missed, strongest = between.missed_force(task, field, n, near)
        size = missed * math.sqrt(moves) / 4
        if strongest > 2 and size > 0.02:
            cause = f"at times the force changes the energy by {strongest:.2g} kT from site to site"
            remedy = (
                f"use dx = {scheme.grids[0].at_most(task.spacings[0] / (4 * strongest)):g} or less"
            )
            found.append(Doubt(math.inf, cause, remedy, certain=True))
        if solution.method != "adaptive":
            found.append(Doubt(size, f"the force changes much within a step of {task.dt:.3g}"))
    return found
