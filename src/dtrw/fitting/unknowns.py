"""The numbers that vary: their bounds, and the coordinate along which each is sought."""

import math
from dataclasses import dataclass

from dtrw.fitting.slots import Slot

Values = dict[str, float]

LEVELS = {"scale": 1.0, "background": 0.0}
"""With their defaults. The data are matched to ``scale * observable + background``."""
LEAST_ALPHA = 0.05
AMOUNTS = ("concentration", "value", "flux", "source")
"""The roles that a solution is often in proportion to."""
PER_TIME_TO_THE_ALPHA = ("diffusivity", "drift", "leak")

_NEAR_ZERO = 0.03
"""Of its typical size. Below this, an unknown's steps stop shrinking with it."""


@dataclass(frozen=True)
class Unknown:
    """A number that varies. It is moved by offsets, which have no units.

    Attributes:
        role: The argument or the kind of wall that it is, one of the ``LEVELS``, or "parameter".
        typical: The size of its start, or one that the data suggest.
        is_logarithmic: Whether it moves by factors, and so never reaches zero.
        exponent: The unknown alpha on which its units depend, if there is one.
    """

    name: str
    role: str
    start: float
    typical: float
    slots: tuple[Slot, ...] = ()
    low: float = -math.inf
    high: float = math.inf
    is_logarithmic: bool = False
    exponent: str | None = None

    def slope(self, value: float) -> float:
        """How fast the value grows with the offset."""
        if self.role == "alpha":
            return 1.0
        return value if self.is_logarithmic else max(abs(value), _NEAR_ZERO * self.typical)

    def moved(self, value: float, offset: float) -> float:
        """The value at an offset. One at a bound, to rounding, is exactly there."""
        if self.is_logarithmic:
            return value * math.exp(min(max(offset, -300), 300))
        down, up = self.room(value)
        if not down < offset < up:
            return self.low if offset <= down else self.high
        return min(max(value + offset * self.slope(value), self.low), self.high)

    def room(self, value: float) -> tuple[float, float]:
        """The offsets of the bounds."""
        if self.is_logarithmic:
            return -math.inf, math.inf
        return (self.low - value) / self.slope(value), (self.high - value) / self.slope(value)
