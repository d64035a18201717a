"""Some steps in a habitat, as the plain arrays that compiled loops take."""

from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray


class Stretch(NamedTuple):
    """The terms of each step. A single row serves every step.

    Attributes:
        deaths: The chance of dying in a step, which is ``1 - exp(-decay)``.
        ageing: What its age adds to the chance that a walker from the start leaves in each step.
    """

    offsets: IntArray
    rates: FloatArray
    decay: FloatArray
    deaths: FloatArray
    births: FloatArray
    held_sites: IntArray
    held: FloatArray
    ageing: FloatArray

    def one(self, step: int, decay: FloatArray, births: FloatArray) -> "Stretch":
        """Just this step, with other rates of death and birth."""
        only, rates = slice(step, step + 1), self.rates[step % len(self.rates), None]
        dying = decay[None].copy(), -np.expm1(-decay[None]), births[None].copy()
        return Stretch(
            self.offsets, rates, *dying, self.held_sites, self.held[only], self.ageing[only]
        )


class Walkers(NamedTuple):
    """The state at each site.

    Attributes:
        change: That of the amount in the last step, other than by death.
        original: What would be left of the start, had it never moved.
    """

    amount: FloatArray
    change: FloatArray
    original: FloatArray
