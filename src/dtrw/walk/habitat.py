"""What the lattice does to walkers besides moving them: it breeds, kills and delays them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from dtrw.jumps import Axis
from dtrw.numerics.arrays import FloatArray


class Rate(Protocol):
    """Something that is given at each site, and perhaps at each moment."""

    @property
    def varies_in_time(self) -> bool:
        """Whether it depends on the step."""

    def seconds(self, axes: tuple[Axis, ...]) -> float:
        """About how long its values take, for each step."""

    def misjudged(self, axes: tuple[Axis, ...], steps: FloatArray) -> float:
        """The share of it that a closer look at these steps finds to be misplaced."""

    def __call__(self, axes: tuple[Axis, ...], steps: FloatArray) -> FloatArray:
        """Its values on a window, as ``[step, *site]``. Steps need not be whole.

        A dimension on which it does not depend may have length one.
        """


class Feed(NamedTuple):
    """A wall that lets walkers in.

    Attributes:
        side: 0 for the low end of the ``axis``, and 1 for the high one.
        kind: "value" holds the wall's sites at ``amounts``; "flux" adds those in each step.
        amounts: They have length one along the wall's own axis.
    """

    axis: int
    side: int
    kind: Literal["value", "flux"]
    amounts: Rate


@dataclass(frozen=True)
class Habitat:
    """All that takes a walk beyond Eq. (17).

    Attributes:
        exponents: ``alpha`` at each site of a window, in place of the waiting law's own.
        tempering: The rate, a step, that goes with those.
        age: How many steps the starting walkers' clocks had run by step 0.
        decay: The rate, a step, at which walkers die.
        source: The amount born in a step. It has one more site at each end of each axis, which
            holds what is born on an absorbing wall.
        reacts: Whether it is one species of a system, which adds rates of its own.
    """

    exponents: Callable[[tuple[Axis, ...]], FloatArray] | None = None
    tempering: float = 0.0
    age: int = 0
    decay: Rate | None = None
    source: Rate | None = None
    feeds: tuple[Feed, ...] = ()
    reacts: bool = False

    @property
    def has_inflow(self) -> bool:
        """Whether walkers appear after the start."""
        return self.source is not None or bool(self.feeds)

    @property
    def rates(self) -> list[Rate]:
        """The decay, the source and the feeds, as far as there are any."""
        rates = [self.decay, self.source, *(feed.amounts for feed in self.feeds)]
        return [rate for rate in rates if rate is not None]

    @property
    def changing(self) -> list[Rate]:
        """Those that vary in time."""
        return [rate for rate in self.rates if rate.varies_in_time]


BARE = Habitat()
