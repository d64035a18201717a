"""Integration of the finite-volume equations up to t = 1."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from survey.reference.kernel import exponentials, laplace_exponent
from survey.reference.mesh import Axis
from survey.reference.volumes import FiniteVolumes

_JUST_BEFORE = 1e-11
"""A step takes the forcing this long before its end, so as to stay on its own side of a switch."""


class State(NamedTuple):
    """The density in each cell, and the net mass that has left through the boundaries."""

    density: np.ndarray
    released: float


def invert_laplace(cells: FiniteVolumes, nodes: int) -> State:
    """Solve a problem with steady coefficients, by the midpoint rule on Talbot's contour.

    The contour is that of Trefethen, Weideman and Schmelzer (2006). It needs a linear solve at each
    of the ``nodes`` in the upper half-plane, and its error falls as ``15**-nodes``.
    """
    species, transport = cells.species, cells.transport(0.0)
    alpha, decay = cells.at_centres(species.alpha), cells.at_centres(species.decay)
    source = cells.mean(species.source)
    inflow = cells.volumes * source + cells.boundary_data("flux", 0.0)
    value = cells.boundary_data("value", 0.0)
    if species.age:
        rates, weights = exponentials(alpha, species.tempering, species.age)
        aged_weights = weights * np.exp(-rates * species.age)

    angles = (np.arange(nodes) + 0.5) * np.pi / nodes
    cotangent = 1 / np.tan(0.6407 * angles)
    contour = 2 * nodes * (0.5017 * angles * cotangent - 0.6122 + 0.2645j * angles)
    slopes = 0.5017 * (cotangent - 0.6407 * angles * (1 + cotangent**2)) + 0.2645j
    density, released = 0.0, 0.0
    for s, factor in zip(contour, -2j * np.exp(contour) * slopes, strict=True):
        shifted = s + decay
        kernel = 1 / laplace_exponent(shifted, alpha, species.tempering)
        first = (aged_weights / (shifted + rates)).sum(axis=0) if species.age else kernel
        history, prescribed = cells.initial * first, value * shifted / s
        arrivals = cells.arrivals(transport, kernel, history, inflow / s, prescribed)
        density += (factor * (cells.initial + arrivals) / shifted).real
        released += (factor * (cells.volumes @ (source / s - arrivals)) / s).real
    return State(density, released)


def integrate_bdf2(system: Mapping[str, FiniteVolumes], time: Axis) -> dict[str, State]:
    """Solve any problem by the two-step backward differentiation formula.

    Reaction rates are taken at concentrations extrapolated from the last two steps, which keeps the
    second order and leaves one linear solve for each species in a step. After a discontinuity in
    the forcing, the formula starts afresh with a backward Euler step.
    """
    steppers = {name: _Stepper(cells) for name, cells in system.items()}
    previous_step = np.inf
    for before, t in pairwise(time.faces):
        step = t - before
        ratio, previous_step = 0.0 if before in time.breakpoints else step / previous_step, step
        concentrations = {name: each.extrapolated(ratio) for name, each in steppers.items()}
        for each in steppers.values():
            each.advance(t - _JUST_BEFORE, step, ratio, concentrations)
    return {name: State(each.modes[0], each.released) for name, each in steppers.items()}


class _Stepper:
    """The last two steps of one species.

    With K as a sum of exponentials, ``w = sum(weights * modes)``, and each mode obeys
    ``d mode/dt = a - (rate + k) mode``. The first has the rate zero, so it is the density.
    """

    def __init__(self, cells: FiniteVolumes) -> None:
        species = cells.species
        alpha = cells.at_centres(species.alpha)
        self._cells, self._transport = cells, cells.transport(0.0)
        self._rates, self._weights = exponentials(alpha, species.tempering, species.age)
        self.modes = self._earlier_modes = cells.initial * np.exp(-self._rates * species.age)
        self.released = self._earlier_released = 0.0

    def extrapolated(self, ratio: float) -> np.ndarray:
        """Return the density after a step that is ``ratio`` times as long as the last."""
        return np.maximum((1 + ratio) * self.modes[0] - ratio * self._earlier_modes[0], 0)

    def advance(
        self, t: float, step: float, ratio: float, concentrations: Mapping[str, np.ndarray]
    ) -> None:
        """Take the step that ends at time t, and is ``ratio`` times as long as the last.

        The formula is ``y = known + h dy/dt``, where ``known`` combines the last two values.
        """
        cells, species = self._cells, self._cells.species
        h, momentum = step * (1 + ratio) / (1 + 2 * ratio), ratio**2 / (1 + 2 * ratio)
        known = self.modes + momentum * (self.modes - self._earlier_modes)
        known_released = self.released + momentum * (self.released - self._earlier_released)
        source = cells.at_centres(species.source, t=t, **concentrations)
        decay = cells.at_centres(species.decay, t=t, **concentrations)
        if "t" in species.potential.variables:
            self._transport = cells.transport(t)

        damping = 1 / (h * self._rates + (1 + h * decay))
        damped_weights = self._weights * damping
        arrivals = cells.arrivals(
            self._transport,
            response=h * damped_weights.sum(axis=0),
            history=np.einsum("mc,mc->c", damped_weights, known),
            inflow=cells.volumes * source + cells.boundary_data("flux", t),
            prescribed=(cells.boundary_data("value", t) / damping[0] - known[0]) / h,
        )
        self._earlier_modes, self.modes = self.modes, (known + h * arrivals) * damping
        self._earlier_released = self.released
        self.released = known_released + h * (cells.volumes @ (source - arrivals))
