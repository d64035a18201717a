"""One solve for a fit, by the quickest method whose result is smooth in every parameter.

A lattice method takes whole time steps, so its result is a staircase in alpha and D. So a fit
solves in continuous time; or, where the eigenmodes are known, with steps too short to matter.
"""

from dataclasses import replace

from dtrw.discretization import Discretization
from dtrw.limits import Cost, Limits, Refusal
from dtrw.solvers import SolverOptions, Task, run
from dtrw.solvers.output import Results
from dtrw.solvers.registry import first_able
from dtrw.solvers.transform.contour import by_modes

_MAX_SITES = {"contour": 2**20, "laplace": 2**15, "laplace in 2-D or 3-D": 2**13, "adaptive": 2**12}
"""At the default limit on seconds, these keep each of a fit's many solves to about a second."""
_COST_PER_STORED_VALUE = Cost(seconds=0, memory=40)
_STEP_FRACTION = 1e-9
"""The lattice's time step is cut to this fraction, by lowering r."""


def solve_smoothly(
    discretization: Discretization, times: list[float], options: SolverOptions
) -> Results:
    """Return the solutions at exactly these ``times``, or refuse a mesh that is too fine.

    Fields are integrated within the cells, so that the result is smooth in a step's position too.
    Refining by a factor of 1 keeps the spacing, and crops any unbounded end to the initial point.
    """
    discretization, limits = discretization.cell_integrated().refined(1), options.limits
    first, count = discretization.first, len(discretization.assemblies)
    is_1d = first.mesh.ndim == 1
    quickest = "adaptive" if first.is_coupled else "laplace" if is_1d else "contour"
    _require_few_sites(count * first.mesh.size, quickest, limits)
    task = Task.of(discretization.assemble(limits), times, options)
    sites = task.walk.jumps.size
    limits.check("each solve of the fit", _COST_PER_STORED_VALUE * (float(sites) * len(times)))
    _require_few_sites(sites, quickest, limits)
    if not is_1d and by_modes(task):
        model = replace(first.model, r=first.model.r * _STEP_FRACTION**first.alpha)
        lazy = Discretization(dict.fromkeys(discretization.assemblies, replace(first, model=model)))
        return run(Task.of(lazy.assemble(limits), times, options), "contour").solutions
    _require_few_sites(sites, "laplace" if is_1d else "laplace in 2-D or 3-D", limits)
    choice = first_able(task, ["laplace", "adaptive"])
    _require_few_sites(sites, choice.method, limits)
    return run(task, choice).solutions


def _require_few_sites(sites: int, method: str, limits: Limits) -> None:
    if sites > _MAX_SITES[method] * limits.seconds / Limits.seconds:
        job = f"a grid of {float(sites):.3g} sites is too many for a fit"
        raise Refusal(f"{job} within {limits.seconds:g} seconds", "raise that limit")
