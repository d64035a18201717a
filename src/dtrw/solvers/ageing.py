"""The aged walkers that wait beside an absorbing or a Dirichlet boundary.

The half cell on such a boundary has no site that can hold walkers, so every method takes its
initial amount to leave at once. For fresh walkers that is right to second order in dx, since they
soon jump. Aged ones may wait for very long, and leave only when their first wait ends. That wait is
a mixture of exponentials, so what is left of them at any time is known in closed form.
"""

from typing import NamedTuple

import numpy as np

from dtrw.discretization import DiscreteSpecies
from dtrw.model.boundaries import each_end
from dtrw.numerics.arrays import FloatArray, along
from dtrw.solvers.exponentials import Modes

_TOLERANCE = 1e-6
_NEGLIGIBLE = 1e-12
"""A smaller fraction of the initial amount on the boundaries is rounding error."""


class StillWaiting(NamedTuple):
    """What has to be added to a method's result at one time, or be taken from it.

    Attributes:
        amounts: The amount that is still waiting, at the nearest site, as ``[*site]``.
        outflow: The rate at which it leaves through each end.
        unreleased: The amount that has not left through each end, whether alive or dead.
    """

    amounts: FloatArray
    outflow: FloatArray
    unreleased: FloatArray


class AgedAtBoundaries:
    """The aged walkers that start in the half cells on one species' boundaries.

    Attributes:
        amount: Their initial amount. It is zero without an age, or without a memory.
        is_known: Whether their fate is known, as it is unless the decay rate changes in time.
    """

    def __init__(self, species: DiscreteSpecies) -> None:
        self._species, walk, physical = species, species.walk, species.physical
        self._initial: list[tuple[tuple[slice | int, ...], FloatArray]] = []
        self.amount, self.is_known = 0.0, False
        if physical is None or not physical.age or physical.alpha == 1:
            return
        mesh, absorbed = species.mesh, species.absorbed_at_start()
        boundaries_met = np.maximum(-np.log2(mesh.interior_fractions), 1)
        on_dirichlet_sites = walk.initial()[mesh.inside] / boundaries_met
        for (axis, side, end), lost in zip(each_end(mesh.grids), absorbed, strict=True):
            outermost = along(axis, -side)
            self._initial.append(
                (outermost, lost + end.fixes_value * on_dirichlet_sites[outermost])
            )
        amount = float(sum(np.abs(amounts).sum() for _, amounts in self._initial))
        self.amount = amount if amount > _NEGLIGIBLE * walk.amount else 0.0
        has_unsteady_decay = walk.terms.decay is not None and walk.terms.decay.varies_in_time
        self.is_known = not (has_unsteady_decay or "decay" in physical.reactions)

    def at(self, t: float) -> StillWaiting:
        """Return the walkers that are still waiting at a positive time ``t``, if that is known."""
        walk, (rates, fractions) = self._species.walk, self._first_wait(t)
        deaths = walk.terms.decay(walk.jumps.axes, np.zeros(1))[0] if walk.terms.decay else 0.0
        deaths = np.broadcast_to(deaths * t / self._species.dt, walk.jumps.shape)
        deaths = deaths[self._species.mesh.inside]
        amounts, outflow, unreleased = np.zeros(deaths.shape), [], []
        for outermost, initial in self._initial:
            decay = deaths[outermost][..., None]
            waiting = fractions * np.exp(-rates - decay)
            dead = (fractions - waiting) * decay / np.maximum(rates + decay, 1e-300)
            amounts[outermost] += initial * waiting.sum(axis=-1)
            outflow.append(np.sum(initial * (waiting @ rates)) / t)
            unreleased.append(np.sum(initial * (waiting + dead).sum(axis=-1)))
        return StillWaiting(amounts, np.array(outflow), np.array(unreleased))

    def _first_wait(self, t: float) -> tuple[FloatArray, FloatArray]:
        """Return the rates of the first wait's exponentials, per time ``t``, and their weights."""
        species, law = self._species, self._species.walk.laws.continuum()
        assert law is not None
        assert species.physical is not None
        age, tempering = species.physical.age / t, law.tempering * t / species.dt
        modes = Modes.of(law.alpha, tempering, 1 / (1 + age), max(1e2, 1 / age), _TOLERANCE)
        return modes.rates[:, 0], modes.fractions_after(age)[1:, 0]
