"""The arguments that shape the waiting times, other than their exponent alpha."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from dtrw.files.profiles import read_waits
from dtrw.limits import Refusal
from dtrw.model.fields import Field
from dtrw.numerics import checks
from dtrw.waiting import Geometric, Sibuya, Tabulated, WaitingLaw
from dtrw.waiting.tempered import Tempered


@dataclass(frozen=True, eq=False)
class WaitingOptions:
    """The waiting-time options of a problem, in the user's unit of time.

    Attributes:
        sigma: The probability of a jump in a step, when alpha = 1.
        tempering: The rate that cuts off long waits. It is zero when alpha = 1 everywhere.
        age: How long the walkers of the initial condition have waited by t = 0.
        table: The argument ``waiting``, which replaces the whole law.
    """

    sigma: float
    tempering: float
    age: float
    table: Tabulated | None

    @classmethod
    def parse(
        cls, alpha: float | Field, sigma: float, tempering: float, age: float, waiting: Any
    ) -> "WaitingOptions":
        """Parse the arguments of these names, and refuse combinations that have no meaning."""
        if sigma != 1 and alpha != 1:
            raise ValueError(f"sigma applies only when alpha = 1, got sigma = {sigma}")
        if age and isinstance(alpha, Field):
            reason = "since it would matter where the walkers had been"
            raise ValueError(f"age has no one meaning where alpha varies, {reason}; leave it out")
        if waiting is None:  # a wait without memory is changed by neither tempering nor an age
            return cls(sigma, 0.0, 0.0, None) if alpha == 1 else cls(sigma, tempering, age, None)
        if alpha != 1:
            raise ValueError("waiting needs alpha = 1, since waits from a table have a mean")
        if sigma != 1 or tempering or age:
            raise ValueError("waiting is the whole law, so it takes no sigma, tempering or age")
        pmf = read_waits(waiting) if isinstance(waiting, str | os.PathLike) else waiting
        try:
            return cls(sigma, tempering, age, pmf if isinstance(pmf, Tabulated) else Tabulated(pmf))
        except ValueError as error:
            raise ValueError(checks.with_name("waiting", error)) from None

    @property
    def jumps_per_step(self) -> float:
        """The mean number of jumps in a step if alpha = 1. Otherwise it is 1, as in Eq. (27)."""
        if self.table is None:
            return self.sigma
        return 1 / float(self.table.table @ np.arange(len(self.table.table)))

    def law(self, alpha: float, dt: float) -> WaitingLaw:
        """Return the waiting law with this exponent, for time steps of length ``dt``."""
        if self.table is not None:
            return self.table
        if not self.tempering:
            return Geometric(self.sigma) if alpha == 1 else Sibuya(alpha)
        if self.tempering < 1e-290 / dt:
            raise Refusal("the tempering in a step is below the range of doubles; raise dx")
        return Tempered(alpha, self.tempering * dt)
