"""``Walk``: the discrete time random walk that the lattice methods solve or simulate."""

from copy import copy
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from dtrw.exceptions import deprecated_alias, warn
from dtrw.jumps import Jumps
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.waiting import WaitingLaw
from dtrw.waiting.power_laws import PowerLaws
from dtrw.waiting.tempered import power_law
from dtrw.walk.terms import NO_TERMS, ExtraTerms
from dtrw.walk.truncation import safe_margins, with_margins


@dataclass(frozen=True, eq=False, init=False)
class Walk:
    """A random walk in lattice units: a waiting law, a jump operator and an initial distribution.

    Args:
        waiting: The law of the number of steps between jumps.
        jumps: Where a jump leads.
        start: The initial site, or the probabilities of the sites 0, 1, ... With an absorbing
            boundary they may sum to less than one; the rest is absorbed at step 0.
        amount: The total amount that starts, by which the probabilities are multiplied.
        terms: What a ``Problem`` adds to Eq. (17), such as a source or a decay.
        signed_sum: For a walk whose amounts have either sign, their sum at step 0. The ``amount``
            is then the sum of their sizes, and ``start`` may be negative.
        habitat: A deprecated name for ``terms``.
    """

    waiting: WaitingLaw
    jumps: Jumps
    start: FloatArray
    amount: float = field(repr=False)
    terms: ExtraTerms = field(repr=False)
    signed_sum: float | None = field(repr=False)

    def __init__(
        self,
        waiting: WaitingLaw,
        jumps: Jumps,
        start: ArrayLike = 0,
        *,
        amount: float = 1.0,
        terms: ExtraTerms = NO_TERMS,
        signed_sum: float | None = None,
        habitat: ExtraTerms | None = None,
    ) -> None:
        if habitat is not None:
            warn("the argument habitat is deprecated; use terms", DeprecationWarning)
            terms = habitat
        if not isinstance(waiting, WaitingLaw):
            raise ValueError(f"waiting must be Sibuya, Geometric or Tabulated, got {waiting!r}")
        if not isinstance(jumps, Jumps):
            raise ValueError(f"jumps must be a dtrw.Jumps, got {jumps!r}")
        if (terms.exponents or terms.age) and waiting.continuum() is None:
            raise ValueError(f"a {waiting.name} waiting law can have neither an age nor alpha(x)")
        is_signed, amount = signed_sum is not None, checks.non_negative("amount", amount)
        start = np.array(start, dtype=np.float64) if is_signed else _parse_start(start, jumps)
        start.flags.writeable = False
        vars(self).update(waiting=waiting, jumps=jumps, start=start, amount=amount, terms=terms)
        vars(self).update(signed_sum=signed_sum)

    @property
    def laws(self) -> WaitingLaw | PowerLaws:
        """The waiting law, or the law of each site if alpha varies with position."""
        if self.terms.exponents is None:
            return self.waiting
        return PowerLaws(self.terms.exponents(self.jumps.axes).ravel(), self.waiting.tempering)

    def distinct_laws(self) -> tuple[list[WaitingLaw], IntArray]:
        """Return the different waiting laws, and for each site the index of its law among them."""
        if self.terms.exponents is None:
            return [self.waiting], np.zeros(self.jumps.size, dtype=np.int64)
        alphas, indices = np.unique(self.terms.exponents(self.jumps.axes), return_inverse=True)
        return [power_law(alpha, self.waiting.tempering) for alpha in alphas], indices.ravel()

    @property
    def varies_in_time(self) -> bool:
        """Whether the jumps or any of the extra terms depend on the step."""
        return self.jumps.varies_in_time or bool(self.terms.unsteady_rates)

    @property
    def is_plain(self) -> bool:
        """Whether the walk obeys Eq. (17) itself, with no extra terms."""
        return self.terms == NO_TERMS

    @property
    def is_signed(self) -> bool:
        """Whether the amounts may be negative."""
        return self.signed_sum is not None

    @property
    def net_amount(self) -> float:
        """The sum of the amounts at step 0, with any that lie on an absorbing boundary."""
        return self.amount if self.signed_sum is None else self.signed_sum

    def initial(self) -> FloatArray:
        """Return ``U(i, 0)`` on the whole window, with zeros at any sites added to the domain."""
        whole = np.zeros(self.jumps.shape)
        whole[self.own_sites(self.jumps)] = self.amount * self.start
        return whole

    def bounded(self, steps: int) -> "Walk":
        """Return the walk with each unbounded end truncated where ``steps`` steps do not reach."""
        if not self.jumps.unbounded:
            return self
        return self.within(with_margins(self.jumps, safe_margins(self, steps)))

    def within(self, window: Jumps) -> "Walk":
        """Return the walk with other jumps, which have sites added at the unbounded ends."""
        moved = copy(self)
        vars(moved).update(jumps=window)
        return moved

    def own_sites(self, window: Jumps) -> tuple[slice, ...]:
        """Return the index of the sites of ``start`` within the lattice of these jumps."""
        spans = zip(window.axes, self.start.shape, strict=True)
        return tuple(slice(-axis.first, sites - axis.first) for axis, sites in spans)

    habitat = deprecated_alias("habitat", "terms")
    is_bare = deprecated_alias("is_bare", "is_plain")


def _parse_start(start: ArrayLike, jumps: Jumps) -> FloatArray:
    given = checks.real_array("start", start).copy()
    if given.ndim == 0 and len(jumps.axes) == 1:
        if (site := checks.whole("start", start)) >= jumps.size:
            raise ValueError(f"start must be a site from 0 to {jumps.size - 1}, got {site}")
        return np.eye(1, jumps.size, site)[0]
    if given.shape != jumps.shape or not np.all(given >= 0):
        raise ValueError(f"start must be a site, or probabilities of shape {jumps.shape}")
    total = given.sum()
    if total > 1 + 1e-9 or total <= (0 if jumps.absorbing else 1 - 1e-9):
        raise ValueError(f"the probabilities in start must sum to 1, got {total}")
    return given
