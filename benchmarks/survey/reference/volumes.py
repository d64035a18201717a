"""Cell-centred finite volumes on a tensor-product mesh, with exponentially fitted fluxes.

Arrays over the cells are flat. A boundary condition acts in the very thin outermost cells: a flux
is a source there, a leak is a sink, and a Dirichlet value prescribes the density.
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu
from scipy.special import exprel

from survey.fields import Field
from survey.model import Species
from survey.reference.mesh import Axis

_PENALTY = 1e30
"""The diagonal entry that imposes a Dirichlet condition."""
_SAMPLES, _GENERATOR = 89, 55
"""The Fibonacci lattice rule that averages a field over a cell."""


class Transport(NamedTuple):
    """The matrix that takes w to the net rate at which walkers jump out of each cell.

    Attributes:
        rows, columns, values: The entries off the diagonal.
        diagonal: The entries on it.
    """

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    diagonal: np.ndarray


class FiniteVolumes:
    """The discrete equations of one species.

    Attributes:
        species: The continuum equations.
        shape: The number of cells along each axis.
        centres: The coordinates of each cell's centre, by name.
        volumes: The volume of each cell.
        is_dirichlet: Whether each cell has a prescribed density.
    """

    def __init__(self, species: Species, axes: Sequence[Axis]) -> None:
        def per_cell(along_axes: list[np.ndarray]) -> list[np.ndarray]:
            return [each.ravel() for each in np.meshgrid(*along_axes, indexing="ij")]

        self.species, self.shape = species, tuple(len(axis.faces) - 1 for axis in axes)
        centres = per_cell([(axis.faces[1:] + axis.faces[:-1]) / 2 for axis in axes])
        self.centres = dict(zip("xy", centres, strict=False))
        self._widths = per_cell([np.diff(axis.faces) for axis in axes])
        self.volumes = reduce(np.multiply, self._widths)
        self._numbers = np.arange(self.volumes.size).reshape(self.shape)
        self._boundaries = [
            (end, cells := self._numbers.take([side], axis).ravel(), self._areas(axis)[cells])
            for axis, ends in enumerate(species.boundary)
            for side, end in zip((0, -1), ends, strict=True)
        ]
        self.is_dirichlet = np.zeros(self.volumes.size, dtype=bool)
        for end, cells, _ in self._boundaries:
            self.is_dirichlet[cells] |= end.kind in ("value", "absorbing")

    def at_centres(self, field: Field, **values: np.ndarray | float) -> np.ndarray:
        """Return a field at each cell's centre, given the values of its other variables."""
        return field(**self.centres, **values) + np.zeros(self.volumes.size)

    def mean(self, field: Field) -> np.ndarray:
        """Return the mean over each cell of a field of position."""
        k = np.arange(_SAMPLES)[:, None]
        offsets = [(k * step % _SAMPLES + 0.5) / _SAMPLES - 0.5 for step in (1, _GENERATOR)]
        axes = zip(self.centres.items(), self._widths, offsets, strict=False)
        points = {name: centres + widths * offset for (name, centres), widths, offset in axes}
        return np.broadcast_to(field(**points), (_SAMPLES, self.volumes.size)).mean(axis=0)

    @cached_property
    def initial(self) -> np.ndarray:
        """The initial density. A Dirichlet cell starts empty, so that its walkers have no age."""
        return self.mean(self.species.initial) * ~self.is_dirichlet

    def boundary_data(self, kind: str, t: float) -> np.ndarray:
        """Return each cell's Dirichlet value, or its flux or leak times the boundary's area."""
        data = np.zeros(self.volumes.size)
        for end, cells, areas in self._boundaries:
            if end.kind == kind:
                data[cells] = end.data(t=t) * (1 if kind == "value" else areas)
        return data

    def transport(self, t: float) -> Transport:
        """Return the transport matrix at time t.

        The flux is ``-conductivity (q' - q v / D)``, where q is continuous: it is ``D w exp(V)``
        among traps and ``w exp(V)`` among barriers. Between two centres the flux is taken as
        constant, and this equation is solved exactly with each cell's own coefficients.
        """
        species, size = self.species, self.volumes.size
        diffusivity = self.at_centres(species.diffusivity)
        boltzmann = np.exp(-self.at_centres(species.potential, t=t))
        q_over_w = (diffusivity if species.medium == "traps" else 1) / boltzmann
        conductivity = diffusivity / q_over_w
        entries = []
        for axis, (low, high) in enumerate(self._neighbours):
            half_widths = self._widths[axis] / 2
            peclet = species.drift * (axis == 0) * half_widths / diffusivity
            resistance = half_widths / conductivity / self._areas(axis)
            total = resistance[low] * exprel(peclet[low]) + resistance[high] * exprel(-peclet[high])
            entries.append((high, low, -q_over_w[low] * np.exp(peclet[low]) / total))
            entries.append((low, high, -q_over_w[high] * np.exp(-peclet[high]) / total))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        diagonal = self.boundary_data("leak", t) - np.bincount(columns, values, size)
        return Transport(rows, columns, values, diagonal)

    def arrivals(
        self,
        transport: Transport,
        response: np.ndarray,
        history: np.ndarray,
        inflow: np.ndarray,
        prescribed: np.ndarray,
    ) -> np.ndarray:
        """Solve ``volumes a = inflow - transport w`` with ``w = history + response a``.

        Both a time step and a value of the Laplace variable lead to these equations.

        Args:
            transport: The transport matrix.
            response: The change in w for a unit change in a.
            history: The part of w that does not depend on a.
            inflow: The mass that sources and boundary fluxes add to each cell in unit time.
            prescribed: The value of a in the Dirichlet cells.

        Returns:
            a, the net rate of arrivals per unit volume in each cell.
        """
        capacity = np.where(self.is_dirichlet, _PENALTY, self.volumes / response)
        rhs = capacity * (history + self.is_dirichlet * response * prescribed) + inflow
        solve = _solve_banded if len(self.shape) == 1 else _solve_sparse
        w = solve(transport._replace(diagonal=transport.diagonal + capacity), rhs)
        return (w - history) / response

    def _areas(self, axis: int) -> np.ndarray:
        return self.volumes / self._widths[axis]

    @cached_property
    def _neighbours(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each axis, the cells on the low and on the high side of each inner face."""
        pairs = []
        for axis, (end, _) in enumerate(self.species.boundary):
            low = np.arange(self.shape[axis] - (end.kind != "periodic"))
            sides = [self._numbers.take(i, axis, mode="wrap").ravel() for i in (low, low + 1)]
            pairs.append(tuple(sides))
        return pairs


def _solve_banded(matrix: Transport, rhs: np.ndarray) -> np.ndarray:
    """Solve a 1-D system. Numbering from both ends in turn makes even a periodic one banded."""
    cells = np.arange(len(rhs))
    rank = np.minimum(2 * cells, 2 * (len(rhs) - cells) - 1)
    bands, ordered = np.zeros((5, len(rhs)), dtype=rhs.dtype), np.empty_like(rhs)
    columns = rank[matrix.columns]
    bands[2 + rank[matrix.rows] - columns, columns] = matrix.values
    bands[2, rank], ordered[rank] = matrix.diagonal, rhs
    return solve_banded((2, 2), bands, ordered, check_finite=False)[rank]


def _solve_sparse(matrix: Transport, rhs: np.ndarray) -> np.ndarray:
    cells = np.arange(len(rhs))
    positions = np.r_[matrix.rows, cells], np.r_[matrix.columns, cells]
    assembled = csc_array((np.r_[matrix.values, matrix.diagonal], positions))
    return splu(assembled, "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(rhs)
