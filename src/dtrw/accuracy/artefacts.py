"""Two artefacts of the lattice that hardly show in a comparison of meshes, and so warn directly."""

import numpy as np

from dtrw.accuracy.indicators import THRESHOLD, reference_amount
from dtrw.discretization import Assembly
from dtrw.model import each_end
from dtrw.solution import Solution
from dtrw.solvers import Task
from dtrw.waiting.sibuya.transform import parity_decay

_BIAS_OF_2_KT = 0.38
"""What a slope of 2 kT per site adds to ``p_right``."""


def zigzag(assembly: Assembly, task: Task, n: int) -> str | None:
    """Return a warning if, at step ``n``, odd and even sites still differ as they did at step 0."""
    walk, model, alpha, moving = task.walk, assembly.model, assembly.alpha, assembly.model.r
    inside = assembly.mesh.inside
    start = walk.start[inside]
    if not (walk.amount and start.any()):
        return None
    if assembly.is_potential_alone:  # a barrier mixes only the sites beside it
        moving = float(np.median(walk.jumps.moving()))
    elif assembly.coefficients:  # take the values where the walkers begin
        own, exponents = walk.own_sites(walk.jumps), walk.terms.exponents
        if exponents:
            alpha = np.average(exponents(walk.jumps.axes)[own][inside], weights=np.abs(start))
        moving = np.average(walk.jumps.moving()[own][inside], weights=np.abs(start))
    mixing_rate = parity_decay(alpha) + 2 * (1 - moving * model.waits.sigma)
    if max(n, 10) * mixing_rate > 3:
        return None
    if point := model.initial.point:
        is_mirrored = any(  # its image in a reflecting face fills the other sites
            end.prescribes_flux and end.offset and point[axis] == model.domain[axis][side]
            for axis, side, end in each_end(assembly.mesh.grids)
            if not end.is_centre
        )
        is_uneven = not is_mirrored and (n > 10 or alpha > 1 - 1e-12)
    else:
        parity = (-1) ** np.indices(start.shape).sum(axis=0)
        is_uneven = abs(np.sum(parity * start)) > THRESHOLD
    cause = "nearly every step is a jump, so odd and even sites do not mix and the density zigzags"
    return f"{cause}; use r = 0.5 for second order in dx" if is_uneven else None


def narrow_trap(task: Task, solution: Solution) -> str | None:
    """Return a warning if over a tenth of the walkers are in a trap that is narrower than a cell.

    The mass in each cell may then be right, but the density at its site is not.
    """
    jumps, species = task.walk.jumps, task.system.first
    if jumps.potential is None or jumps.potential.is_in_mobility:
        return None
    forced = jumps.p_right(np.array([solution.t / task.dt]))[0][species.mesh.inside]
    biases = [np.abs(along - axis.p_right) for along, axis in zip(forced, jumps.axes, strict=True)]
    trapped = np.abs(solution.probability[np.max(biases, axis=0) > _BIAS_OF_2_KT]).sum()
    if trapped > 0.1 * reference_amount(species, solution):
        return "the potential changes by more than 2 kT between occupied sites; lower dx"
    return None
