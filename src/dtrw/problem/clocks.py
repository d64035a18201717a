"""The arguments that shape the waits, apart from their exponent."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from dtrw.files.profiles import read_waits
from dtrw.limits import Refusal
from dtrw.numerics import checks
from dtrw.problem.fields import Field
from dtrw.waiting import Geometric, Tabulated, WaitingLaw
from dtrw.waiting.tempered import power_law

_STRONGEST_TEMPERING = 100.0
"""In a step. By then every wait is of one step."""


@dataclass(frozen=True, eq=False)
class Clocks:
    """As the arguments of ``Problem``. The ``table`` is its ``waiting``."""

    sigma: float
    tempering: float
    age: float
    table: Tabulated | None

    @classmethod
    def checked(
        cls, alpha: float | Field, sigma: float, tempering: float, age: float, waiting: Any
    ) -> "Clocks":
        """Refuse what has no meaning together."""
        if sigma != 1 and alpha != 1:
            raise ValueError(f"sigma applies only when alpha = 1, got sigma = {sigma}")
        if age and isinstance(alpha, Field):
            raise ValueError(
                "age has no one meaning where alpha varies, since it would matter where the "
                "walkers had been; leave it out"
            )
        if waiting is None:
            return cls(sigma, tempering, age, None)
        if alpha != 1:
            raise ValueError("waiting needs alpha = 1, since waits from a table have a mean")
        if sigma != 1 or tempering or age:
            raise ValueError("waiting is the whole law, so it takes no sigma, tempering or age")
        return cls(sigma, tempering, age, _table(waiting))

    @property
    def jumps_a_step(self) -> float:
        """At alpha = 1, one over the mean wait."""
        if self.table is None:
            return self.sigma
        return 1 / float(self.table.table @ np.arange(len(self.table.table)))

    def law(self, alpha: float, dt: float) -> WaitingLaw:
        """The waiting law, in steps of ``dt``."""
        if self.table is not None:
            return self.table
        if alpha == 1:
            return Geometric(self.sigma)
        return power_law(alpha, self.tempering_in(dt))

    def tempering_in(self, dt: float) -> float:
        """The rate of tempering, a step."""
        if 0 < self.tempering < 1e-290 / dt:
            raise Refusal("the tempering in a step is below the range of doubles; raise dx")
        return min(self.tempering * dt, _STRONGEST_TEMPERING)


def _table(waiting: Any) -> Tabulated:
    if isinstance(waiting, Tabulated):
        return waiting
    if isinstance(waiting, str | os.PathLike):
        waiting = read_waits(waiting)
    try:
        return Tabulated(waiting)
    except ValueError as error:
        raise ValueError(checks.concerning("waiting", error)) from None
