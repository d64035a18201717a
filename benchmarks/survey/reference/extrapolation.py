"""The reference solution, by Richardson extrapolation from two levels of refinement.

The discretisation is of second order, so the finer level errs by a third of its difference from the
coarser. That is taken as the error of the extrapolated solution, which is usually much smaller.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline, PPoly

from survey.model import Model
from survey.profiles import Faces, Profile, Profiles, errors
from survey.reference.integrators import State, integrate_bdf2, invert_laplace
from survey.reference.mesh import SKIN, Axis, space_axis, time_axis
from survey.reference.volumes import FiniteVolumes

SHARP = 0.003
"""A reference is sharp if its estimated error is at most this."""
_TALBOT_NODES = {1: 10, 2: 4}
"""The nodes at level 0, by dimension. Each level adds one, so the estimate covers the inversion."""
_NOISE = 1e-6
"""The error, relative to the largest density, that refinement does not reveal."""


class Reference:
    """The solution of a model at t = 1, refined as far as is needed and affordable."""

    def __init__(self, model: Model) -> None:
        self._model, self._solved = model, {}
        if len(model.boundary) == 2:
            self._levels = range(3)
        else:
            self._levels = range(2, 6) if model.is_steady else range(1, 4)

    def on(self, faces: Faces) -> tuple[Profiles, float]:
        """Return the profiles on these cells, and an estimate of their largest relative error."""
        for levels in pairwise(self._levels):
            coarse, fine = (
                {name: each.profile(faces) for name, each in self._at(level).items()}
                for level in levels
            )
            uncertainty = errors(self._model, coarse, fine)[0].size / 3
            if uncertainty <= SHARP:
                break
        return {name: _extrapolated(coarse[name], fine[name]) for name in fine}, uncertainty

    def density(self, name: str, x: np.ndarray) -> tuple[np.ndarray, float]:
        """Return a species' density in 1-D, and an estimate of its largest absolute error.

        The density is given as ``[2, len(x)]``, by its limits from the left and from the right.
        """
        coarse, fine = (self._at(level)[name].limits(x) for level in self._levels[1:3])
        correction = (fine - coarse) / 3
        return fine + correction, np.abs(correction).max() + _NOISE * fine.max()

    def _at(self, level: int) -> dict[str, "_Interpolant"]:
        if level not in self._solved:
            model = self._model
            axes = [space_axis(model, axis, level) for axis in range(len(model.boundary))]
            system = {name: FiniteVolumes(each, axes) for name, each in model.species.items()}
            if model.is_steady:
                nodes = _TALBOT_NODES[len(axes)] + level
                states = {name: invert_laplace(cells, nodes) for name, cells in system.items()}
            else:
                states = integrate_bdf2(system, time_axis(model, level))
            self._solved[level] = {n: _Interpolant(axes, system[n], states[n]) for n in system}
        return self._solved[level]


class _Interpolant:
    """One species on one mesh, with its cumulative mass interpolated by splines."""

    def __init__(self, axes: Sequence[Axis], cells: FiniteVolumes, state: State) -> None:
        self._axes, self._released, self._boundary = axes, state.released, cells.species.boundary
        self._masses = (state.density * cells.volumes).reshape(cells.shape)

    def profile(self, faces: Faces) -> Profile:
        masses = self._masses
        for axis, wanted in zip(self._axes, faces, strict=True):
            inside = np.clip(wanted, axis.faces[0], axis.faces[-1])
            masses = np.diff(_cumulative(axis, masses)(inside), axis=0).T
        return Profile(faces, masses, self._masses.sum(), self._released, self._ends())

    def limits(self, x: np.ndarray) -> np.ndarray:
        """Return the 1-D density just to the left and to the right of x, as ``[2, len(x)]``."""
        sides = x + 2 * SKIN * np.array([[-1], [1]])
        if self._boundary[0][0].kind == "periodic":
            sides %= 1
        return self._density(np.clip(sides, *self._axes[0].faces[[0, -1]]))

    def _ends(self) -> np.ndarray:
        if len(self._axes) > 1:
            return np.empty((0, 2))
        bounded = [x for x, end in enumerate(self._boundary[0]) if end.kind != "free"]
        return self.limits(np.array(bounded)).T

    @cached_property
    def _density(self) -> PPoly:
        return _cumulative(self._axes[0], self._masses).derivative()


def _cumulative(axis: Axis, masses: np.ndarray) -> PPoly:
    """Return the mass below x along the first axis, as a cubic spline between the breakpoints."""
    totals = np.insert(masses.cumsum(axis=0), 0, 0, axis=0)
    pieces = [
        CubicSpline(axis.faces[first : last + 1], totals[first : last + 1]).c
        for first, last in pairwise(np.searchsorted(axis.faces, axis.breakpoints))
    ]
    return PPoly(np.concatenate(pieces, axis=1), axis.faces)


def _extrapolated(coarse: Profile, fine: Profile) -> Profile:
    names = ("masses", "amount", "released", "ends")
    return Profile(fine.faces, *((4 * getattr(fine, n) - getattr(coarse, n)) / 3 for n in names))
