"""The mesh that ``dx`` asks for, and the choice of ``dx`` when the user gives none.

The default is the paper's spacing, unless that exceeds a side of the domain, gives a mesh too large
to assemble within the default limits, is too coarse for the drift, or gives a time step outside the
range of doubles. Each axis then gets a spacing of its own, which does not depend on the units.
"""

import math
from collections.abc import Sequence

import numpy as np

from dtrw.discretization import Assembly, Grid, Mesh
from dtrw.limits import Limits, Refusal
from dtrw.model import Model
from dtrw.model.fields import Points
from dtrw.model.geometry import SLAB

MAX_SITES_VALIDATED = 10**6
"""On a larger mesh the fields are first evaluated in ``solve``, once the cost has been checked."""
_CELLS, _CELLS_WITHOUT_MODES_IN_3D = 100, 20
"""The cells along each axis. The first is the paper's, and the second keeps a sparse LU quick."""
_PECLET_MARGIN = 0.9
"""The fraction of the largest spacing that a drift allows, which leaves room to fit the domain."""
_EXTRA_HALVINGS, _MAX_SITES = 3, 40_000
"""A drift is resolved by up to this many further halvings, while the mesh stays this small."""


class DefaultSpacing(float):
    """A ``dx`` that the user did not give, so that a changed copy of the problem chooses afresh.

    Attributes:
        along_axes: The spacing along each axis, or one for all. The number itself is the least.
    """

    along_axes: tuple[float, ...]

    def __new__(cls, *along_axes: float) -> "DefaultSpacing":
        """Return the least of these spacings, which keeps them all."""
        spacing = super().__new__(cls, min(along_axes))
        spacing.along_axes = along_axes
        return spacing


PAPER_SPACING = DefaultSpacing(0.02)


def build_mesh(model: Model, dx: float) -> Mesh:
    """Fit a mesh with about the spacing ``dx`` to a model's domain and boundary conditions.

    Between unbounded ends, an initial point mass lies on a site. In a medium that varies it lies on
    a face instead, since the medium may have a step there.
    """
    grids, point = [], model.initial.point
    for axis, (span, ends) in enumerate(zip(model.domain, model.boundaries, strict=True)):
        spacing = spacing_along(axis, dx)
        anchor = point[axis] + (spacing / 2 if model.medium.fields else 0.0) if point else None
        grids.append(Grid.fit(*span, ends, spacing, anchor, SLAB if axis else model.geometry))
    return Mesh(tuple(grids))


def spacing_along(axis: int, dx: float) -> float:
    """Return the spacing that ``dx`` asks for along one axis."""
    spacings = dx.along_axes if isinstance(dx, DefaultSpacing) else (dx,)
    return spacings[axis % len(spacings)]


def usable_assembly(model: Model, dx: float) -> Assembly | None:
    """Return the model on a mesh of spacing ``dx``, or None if that spacing cannot be used.

    Raises:
        ValueError: If the model is invalid at any spacing.
    """
    try:
        assembly = Assembly(model, build_mesh(model, dx), is_coupled=bool(model.reactions))
        assembly.biases  # noqa: B018 - refuses a drift that is too strong for a uniform D
    except ValueError:
        return None
    if not Limits().allow(assembly.cost):
        return None
    try:
        if has_cheap_time_step(assembly):
            assembly.dt  # noqa: B018 - refuses that drift where D varies, and an extreme time step
    except Refusal:
        return None
    except ValueError:
        limits = _drift_limits(model, assembly.mesh.points)
        if np.all(np.less_equal(assembly.mesh.spacings, limits)):
            raise
        return None
    return assembly


def suitable_spacing(models: Sequence[Model]) -> DefaultSpacing:
    """Return spacings that suit the domain and the drifts of species that share one mesh.

    Each is a fixed fraction of its side of the domain, halved as often as a drift needs. Steps at
    round fractions of the side therefore lie on the faces of cells.
    """
    lengths = np.max([np.ptp(model.domain, axis=1) for model in models], axis=0)
    needs_lu = len(lengths) == 3 and (len(models) > 1 or not _has_modes(models[0]))
    spacings = lengths / (_CELLS_WITHOUT_MODES_IN_3D if needs_lu else _CELLS)
    each_limits = [_drift_limits(model, _sample_points(model)) for model in models]
    limits = _PECLET_MARGIN * np.min(each_limits, axis=0)
    with np.errstate(divide="ignore"):
        spacings /= 2 ** np.ceil(np.log2(spacings / limits)).clip(0)
    for _ in range(_EXTRA_HALVINGS):
        limits /= 2
        finer = np.where(spacings > limits, spacings / 2, spacings)
        if np.prod(lengths / finer) <= _MAX_SITES:
            spacings = finer
    return DefaultSpacing(*spacings.tolist())


def has_cheap_time_step(assembly: Assembly) -> bool:
    """Return whether the time step is known without evaluating a field on a very large mesh."""
    model = assembly.model
    is_small = assembly.mesh.size <= MAX_SITES_VALIDATED
    return is_small or (model.has_uniform_rates and not model.decay)


def _has_modes(model: Model) -> bool:
    """Return whether the medium is uniform and has no force or source, so eigenmodes solve it."""
    is_forced = any(model.drift) or model.p_right != 0.5
    return model.has_uniform_rates and not (model.fields or is_forced)


def _sample_points(model: Model) -> Points:
    """Return the centres of about ``_MAX_SITES`` cells that fill the domain."""
    count = round(_MAX_SITES ** (1 / len(model.domain)))
    shares = (np.arange(count) + 0.5) / count
    return np.ix_(*(low + shares * (high - low) for low, high in model.domain))


def _drift_limits(model: Model, points: Points) -> list[float]:
    """Return the largest spacing along each axis at which no jump has a negative probability.

    D is taken at its least over the ``points``. The spacing is infinite without a drift, and also
    if ``p_right`` leaves room for none at any spacing.
    """
    least = float(model.medium.diffusivity_at(points).min()) if any(model.drift) else 0.0
    limits = []
    for axis, drift in enumerate(model.drift):
        p_right = 0.5 if axis else model.p_right
        room = 1 - p_right if drift > 0 else p_right
        limits.append(4 * room * least / abs(drift) if drift and room else math.inf)
    return limits
