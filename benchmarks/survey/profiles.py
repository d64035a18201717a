"""A dimensionless solution as the masses in cells, and the distance between two solutions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from survey.model import Model

LEAST_RELEASED = 0.1
"""The error in the mass released is relative to at least this fraction of the reference amount."""

Faces = tuple[np.ndarray, ...]
"""The faces of the cells along each axis, in increasing order."""


@dataclass(frozen=True)
class Profile:
    """The state of one species at t = 1.

    Attributes:
        faces: The faces of the cells along each axis of the model.
        masses: The mass in each cell. It has one more axis than the model, across which it should
            be uniform, if a 1-D problem was solved in 2-D.
        amount: The total mass.
        released: The net mass that has left through the boundaries.
        ends: In 1-D, the two one-sided limits of the density at each bounded end, as
            ``[end, 2]``. They differ where the density is discontinuous. In 2-D it is empty.
    """

    faces: Faces
    masses: np.ndarray
    amount: float
    released: float
    ends: np.ndarray

    def on(self, faces: Faces) -> "Profile":
        """Return the profile on other cells, taking the density as constant in each of its own."""
        masses = self.masses
        for axis, (own, wanted) in enumerate(zip(self.faces, faces, strict=True)):
            cumulative = np.insert(masses.cumsum(axis), 0, 0, axis)
            interpolant = make_interp_spline(own, cumulative, k=1, axis=axis)
            masses = np.diff(interpolant(np.clip(wanted, own[0], own[-1])), axis=axis)
        return replace(self, faces=faces, masses=masses)


Profiles = Mapping[str, Profile]
"""The profile of each species, by name."""


class Error(NamedTuple):
    """The relative error in a quantity."""

    size: float
    quantity: str

    def __str__(self) -> str:
        return f"{self.size:.2%} in {self.quantity}"


def errors(model: Model, found: Profiles, true: Profiles) -> list[Error]:
    """Return the errors of every species, largest first. The profiles must share their cells."""
    listed = [
        Error(float(np.nan_to_num(size, nan=np.inf)), f"{quantity} of {name}")
        for name, species in model.species.items()
        for quantity, size in _errors(found[name], true[name], species.has_inflow).items()
    ]
    return sorted(listed, reverse=True)


def _errors(found: Profile, true: Profile, has_inflow: bool) -> dict[str, float]:
    """Return the relative errors of one species, by the names of the quantities.

    They are relative to what is present, plus what has left unless walkers also flow in.
    """
    scale = max(true.amount + (0 if has_inflow else true.released), 1e-9 * abs(true.released))
    released_scale = max(abs(true.released), LEAST_RELEASED * scale)
    masses, is_extruded = true.masses, found.masses.ndim > true.masses.ndim
    if is_extruded:
        masses = masses[:, None] / found.masses.shape[1]
    sizes = {
        "the total variation": np.abs(found.masses - masses).sum() / 2 / scale,
        "the amount": abs(found.amount - true.amount) / scale,
        "the release": abs(found.released - true.released) / released_scale,
    }
    if found.ends.size and true.ends.size:
        largest = max((true.masses / np.diff(true.faces[0])).max(), true.ends.max())
        gaps = distance_outside(found.ends.T, true.ends.T).min(axis=0)
        sizes["a boundary value"] = gaps.max() / largest
    return sizes


def distance_outside(values: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Return how far each value is from the interval between ``limits[0]`` and ``limits[1]``."""
    return np.abs(values - np.clip(values, limits.min(axis=0), limits.max(axis=0)))
