"""Checks of a solution against what is known exactly. They cost nothing, so they always run.

The mass has to balance, and a problem that was given some should not be empty. Where two
different Dirichlet values meet, the flux through each of the two boundaries is known to be
infinite, whatever number a mesh gives for it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from dtrw.discretization import Assembly, Discretization, Grid
from dtrw.exceptions import warn
from dtrw.model.boundaries import BoundaryCondition, each_end, end_names
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.special import mean_of_exp
from dtrw.solvers import Outcome

_IMBALANCE, _ROUNDING = 1e-3, 1e-9
"""The mass may be out of balance by the first fraction of what has not decayed, plus the second
fraction of all that there was."""
_MISMATCH = 1e-6
"""Two Dirichlet values are the same if they agree to this fraction of the largest."""
_FRACTIONS_OF_THE_RUN, _POINTS_PER_AXIS = np.arange(1, 257) / 256, 17
"""The times and the places at which Dirichlet values are sampled."""


def check_identities(discretization: Discretization, outcome: Outcome) -> Outcome:
    """Give any of this module's warnings, and return the outcome.

    If the outflow was not asked for, the solutions keep its warning until it is read. If it was,
    the outcome no longer asks for it, since no mesh can check what is infinite.
    """
    task, solutions = outcome.task, list(outcome.solutions)
    if not (last := max(task.times)):
        return outcome
    _check_mass_balance(outcome)
    _check_not_empty(discretization, outcome)
    for number, assembly in enumerate(discretization.assemblies.values()):
        if (message := _infinite_outflow(assembly, last)) and outcome.task.options.outflow:
            warn(message)
            task = replace(task, options=replace(task.options, outflow=False))
        elif message:
            solutions[number] = [each._with(_outflow_warning=message) for each in solutions[number]]
    return outcome._replace(task=task, solutions=solutions)


def _check_not_empty(discretization: Discretization, outcome: Outcome) -> None:
    """Warn if every species is absent at every time, which is more likely a slip than intended."""
    solutions = [each for own in outcome.solutions for each in own]
    if not any(each.steps for each in solutions):
        return
    if any(each._start or each.density.any() for each in solutions):
        return
    model = discretization.first.model
    steady = [field for field in model.inflows if not field.varies_in_time]
    if fields := [
        each for each in (model.initial.profile, *steady) if each and each.varies_in_space
    ]:
        remedy = "if it has a very narrow feature, write it as a formula, or widen it"
        warn(f"{fields[0].name} is zero at every point that was sampled; {remedy}")
    elif outcome.task.system.is_coupled:
        rule = "a problem with a source starts empty, unless it has a concentration or an initial"
        warn(f"nothing is there, and nothing is born: {rule}", UserWarning)


def _check_mass_balance(outcome: Outcome) -> None:
    """Warn if the last solution of a species has more or less mass than can be accounted for.

    The mass that should be there is known if the source is steady, and if there is either no decay
    or a steady and uniform one in a closed domain.
    """
    if outcome.kind == "analytic":  # its densities are point values, whose sum is not the amount
        return
    row = outcome.task.times.index(max(outcome.task.times))
    for species, own in zip(outcome.task.species, outcome.solutions, strict=True):
        solution, walk, terms = own[row], species.walk, species.walk.terms
        has_reactions = species.physical is not None and species.physical.reactions
        rates = [rate for rate in (terms.source, terms.decay) if rate]
        if has_reactions or not solution.steps or any(rate.varies_in_time for rate in rates):
            continue
        steps, start = solution.t / species.dt, np.zeros(1)
        births = steps * terms.source(walk.jumps.axes, start) if terms.source else start
        deaths = steps * terms.decay(walk.jumps.axes, start) if terms.decay else start
        if terms.decay and (deaths.size > 1 or solution.released or solution.paths):
            continue
        surviving = math.exp(-deaths.item()), mean_of_exp(deaths).item()
        initial = walk.amount if walk.is_signed else species.initial_amount
        left = np.dot(surviving, [species.initial_amount, births.sum()]) - solution.released
        size = max(np.dot(surviving, [initial, np.abs(births).sum()]), abs(left))
        size = max(size, solution._size) if walk.is_signed else size
        allowed = max(_IMBALANCE, outcome.task.options.tolerance) * size
        whole = walk.amount + np.abs(births).sum() + abs(solution.released)
        if not abs(solution.amount - left) <= allowed + _ROUNDING * whole:
            found = f"{solution.method} has the amount {solution.amount:.4g} at t = {solution.t:g}"
            remedy = "use a smaller dx or tolerance, or another method"
            implied = f"should have {left:.4g} if it has released {solution.released:.4g}"
            warn(f"the mass does not balance: {found}, and {implied}; {remedy}")


def _infinite_outflow(assembly: Assembly, t: float) -> str | None:
    """Return a warning if two different Dirichlet values meet at a corner or an edge by time t."""
    if len(grids := assembly.mesh.grids) == 1:
        return None
    named = zip(each_end(grids), end_names(len(grids)), strict=True)
    fixed = [(*each, name) for each, name in named if each[2].fixes_value or each[2].offset == 1]
    for first, second in combinations(fixed, 2):
        if first[0] == second[0] or not (first[2].inflow or second[2].inflow):
            continue
        values = _value(grids, *first[:3], t), _value(grids, *second[:3], t)
        shared = (
            values[0].take([-second[1]], 1 + second[0]),
            values[1].take([-first[1]], 1 + first[0]),
        )
        if np.abs(shared[0] - shared[1]).max() > _MISMATCH * max(abs(v).max() for v in values):
            cause = f"different values meet at the corner of {first[3]} and {second[3]}"
            effect = "the outflow through each of them is infinite, and grows here as dx falls"
            remedy = "use only their sum or released, or make the values agree there"
            return f"{cause}, so {effect}; {remedy}"
    return None


def _value(
    grids: Sequence[Grid], axis: int, side: int, end: BoundaryCondition, t: float
) -> FloatArray:
    """Sample the Dirichlet value on one boundary up to time t, as ``[time, *point]``."""
    axes = [np.linspace(grid.low, grid.high, _POINTS_PER_AXIS) for grid in grids]
    axes[axis] = axes[axis][[-side]]
    points, times = [x[None] for x in np.ix_(*axes)], t * _FRACTIONS_OF_THE_RUN
    if end.inflow is None:
        return np.zeros((1, *map(len, axes)))
    return end.inflow(points, times.reshape(-1, *(1,) * len(axes)))
