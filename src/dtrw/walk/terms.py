"""The terms that extend the master equation, Eq. (17): sources, decay, boundary data and ageing.

``dtrw.discretization.sources`` makes them from a problem's fields. Each is a function of the
window, since an unbounded lattice is truncated only when the length of the run is known.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from dtrw.jumps import Window
from dtrw.numerics.arrays import FloatArray


class Rate(Protocol):
    """A quantity in lattice units that is given at each site, and perhaps at each step."""

    @property
    def varies_in_time(self) -> bool:
        """Whether the rate depends on the step."""

    @property
    def varies_in_space(self) -> bool:
        """Whether the rate depends on the site."""

    def __call__(self, window: Window, steps: FloatArray) -> FloatArray:
        """Return the values as ``[step, *site]``, at steps that need not be whole.

        A dimension on which the rate does not depend may have length one.
        """

    def seconds(self, window: Window) -> float:
        """Estimate the CPU time that evaluating the rate takes for each step."""

    def quadrature_error(self, window: Window, steps: FloatArray) -> float:
        """Estimate the fraction of the rate that is given to the wrong sites at these steps."""


class BoundaryTerm(NamedTuple):
    """The data at one end of an axis.

    At a Dirichlet boundary the outermost sites are set to the ``amounts``. At any other they gain
    the amounts in each step. The amounts have length one along the boundary's own axis.
    """

    axis: int
    side: int
    amounts: Rate


@dataclass(frozen=True)
class ExtraTerms:
    """All that takes a walk beyond Eq. (17). By default there is nothing.

    Attributes:
        exponents: Maps a window to alpha at each site, in place of the waiting law's own.
        age: The number of steps that the initial walkers have waited by step 0.
        decay: The rate per step at which walkers die.
        source: The amount born in a step. Its values have one more node at each end of each
            axis, which holds what is born on an absorbing boundary.
        boundary_data: The prescribed values and fluxes.
        is_coupled: Whether the walk is one species of a system, whose reactions add more terms.
    """

    exponents: Callable[[Window], FloatArray] | None = None
    age: int = 0
    decay: Rate | None = None
    source: Rate | None = None
    boundary_data: tuple[BoundaryTerm, ...] = ()
    is_coupled: bool = False

    @property
    def has_inflow(self) -> bool:
        """Whether walkers appear after step 0."""
        return self.source is not None or bool(self.boundary_data)

    @property
    def rates(self) -> list[Rate]:
        """The decay, the source and the boundary data, as far as there are any."""
        rates = [self.decay, self.source, *(term.amounts for term in self.boundary_data)]
        return [rate for rate in rates if rate is not None]

    @property
    def unsteady_rates(self) -> list[Rate]:
        """The rates that vary in time."""
        return [rate for rate in self.rates if rate.varies_in_time]


NO_TERMS = ExtraTerms()
