"""The jump operator P: where a walker goes when its wait ends. It generalises Eq. (7) and (8).

The probability of a jump to a neighbouring site is the product of four factors:

* ``r``, the probability that the jump leaves its site at all;
* the ``share`` of the jumps that go along this axis;
* ``p_right`` or its complement, which is the paper's jump rule and includes any potential;
* the ``mobility``, which holds the finite-volume coefficients of a medium that is not uniform.

Everything here is in lattice units: positions are site numbers, and times are steps.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dtrw.exceptions import deprecated_alias
from dtrw.limits import Refusal
from dtrw.model.boundaries import Ends, each_end
from dtrw.model.boundary_parsing import parse_ends
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray, along

_MAX_EXPONENT = 700
"""The exponential of a larger number is close to overflow."""
_MAX_DISTANCE = 10**6
"""The longest jump that a tabulated law may have, in sites."""


@dataclass(frozen=True)
class Axis:
    """One direction of the lattice.

    Attributes:
        sites: The number of sites.
        ends: The boundary conditions at the low and the high end.
        p_right: The probability that a jump along this axis goes towards higher sites. Eq. (7) and
            (8) print the two directions the other way round; this follows Section 5.
        share: The probability that a jump is along this axis.
        first: The number of the first site. It is negative if sites have been added at an
            unbounded low end.
    """

    sites: int
    ends: Ends
    p_right: float = 0.5
    share: float = 1.0
    first: int = 0

    @property
    def indices(self) -> IntArray:
        """The numbers of the sites."""
        return np.arange(self.first, self.first + self.sites)

    @property
    def periodic(self) -> bool:
        """Whether the ends are joined."""
        return self.ends[0].is_periodic


Window = tuple[Axis, ...]
"""The finite part of a lattice that is computed on: the domain, and more at any unbounded end."""
Energy = Callable[[list[IntArray], FloatArray], FloatArray]
"""Maps site numbers along each axis, and steps that broadcast against them, to energies in kT."""


@dataclass(frozen=True)
class Potential:
    """A potential, in lattice units.

    Attributes:
        energy: The energy on a whole window, as ``[step, *site]``.
        varies_in_time: Whether the energy depends on the step.
        pointwise_energy: The energy at scattered sites and steps, if it can be evaluated so.
        is_in_mobility: Whether the potential was integrated between the sites, so that the
            mobility holds its force and the paper's jump rule must not apply it again.
        is_whole_mobility: Whether the mobility holds nothing else, the medium being uniform.
        by_half_cells: Maps a window and steps to a factor on each jump's probability, as
            ``[step, axis, side, *site]``. If it is given, it takes the place of the jump rule.
    """

    energy: Energy
    varies_in_time: bool
    pointwise_energy: Energy | None = None
    is_in_mobility: bool = False
    is_whole_mobility: bool = False
    by_half_cells: Callable[[Window, FloatArray], FloatArray] | None = None


class JumpMatrix(NamedTuple):
    """The jump operator on the flattened lattice, stored by diagonals.

    ``rates[step, move, site]`` is the probability that a jump from ``site`` lands on
    ``site + offsets[move]``. Move 0 has no landing site: it is absorption. Self-jumps are left out.
    """

    offsets: IntArray
    rates: FloatArray


@dataclass(frozen=True)
class Jumps:
    """Where a walker goes when it jumps. Build one with ``line`` or ``tabulated``.

    Attributes:
        axes: The lattice, as one ``Axis`` for each dimension.
        r: The probability that a jump leaves its site.
        potential: The potential, if there is one.
        mobility: Maps a window to a factor on each jump's probability, as ``[axis, side, *site]``.
            Side 0 is the jump towards lower sites.
        law: Each distance with its probability, if jumps are not just to the nearest sites.
    """

    axes: Window
    r: float = 1.0
    potential: Potential | None = None
    _: KW_ONLY
    mobility: Callable[[Window], FloatArray] | None = None
    law: tuple[tuple[int, float], ...] | None = None

    @classmethod
    def line(
        cls,
        sites: int = 1,
        boundary: str | tuple[str, str] = "reflecting",
        r: float = 1.0,
        p_right: float = 0.5,
    ) -> "Jumps":
        """Return nearest-neighbour jumps in one dimension, as in Eq. (7) and (8).

        Args:
            sites: The number of sites, which are numbered from 0. More lie beyond a "free" end.
            boundary: "reflecting", "absorbing", "periodic" or "free", or a pair of these.
            r: The probability that a jump leaves its site.
            p_right: The probability that a jump which does so goes to the right.
        """
        count, ends = checks.whole("sites", sites, least=1), parse_ends(boundary)
        axis = Axis(count, ends, checks.fraction("p_right", p_right, zero=True))
        return cls((axis,), checks.fraction("r", r))

    @classmethod
    def tabulated(cls, pmf: Mapping[int, float], sites: int = 1, boundary: str = "free") -> "Jumps":
        """Return jumps in one dimension with any law, as Eq. (17) allows.

        Args:
            pmf: ``pmf[j]`` is the probability of going j sites to the right.
            sites: The number of sites, as for ``line``.
            boundary: "free" or "periodic", since a long jump has no one meaning at a wall.
        """
        (axis,) = cls.line(sites, boundary).axes
        if not all(end.is_unbounded or end.is_periodic for end in axis.ends):
            raise ValueError(f"a jump law needs a free or a periodic boundary, got {boundary!r}")
        return cls((axis,), law=_parse_law(pmf))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The number of sites along each axis."""
        return tuple(axis.sites for axis in self.axes)

    @cached_property
    def size(self) -> int:
        """The number of sites, L."""
        return math.prod(self.shape)

    @property
    def directions(self) -> int:
        """The number of places that a jump can lead to."""
        return 2 * len(self.axes) if self.law is None else len(self.law)

    @property
    def forced(self) -> bool:
        """Whether a bias or a potential prefers some direction."""
        return self.potential is not None or any(axis.p_right != 0.5 for axis in self.axes)

    @property
    def has_modes(self) -> bool:
        """Whether the operator's eigenvectors are cosines, sines or Fourier modes."""
        return not self.forced and self.mobility is None and self.law is None

    @cached_property
    def absorbing(self) -> bool:
        """Whether a jump through some boundary removes the walker."""
        return any(end.absorbs for axis in self.axes for end in axis.ends)

    @property
    def unbounded(self) -> bool:
        """Whether the lattice goes on to infinity at some end."""
        return any(end.is_unbounded for axis in self.axes for end in axis.ends)

    @property
    def varies_in_time(self) -> bool:
        """Whether the probabilities depend on the step."""
        return self.potential is not None and self.potential.varies_in_time

    @cached_property
    def stirred(self) -> FloatArray:
        """The groups of sites that are stirred, as ``[group, site]``; by default there are none.

        Each row holds the shares in which the group's sites divide all that lands on any of them.
        """
        return np.empty((0, 0))

    def energies(self, steps: FloatArray) -> FloatArray:
        """Return the potential in kT at the given steps, as ``[step, *site]``."""
        energy = np.zeros(1)
        if self.potential is not None:
            energy = self.potential.energy(self._sites, steps.reshape(-1, *(1,) * len(self.axes)))
        return _broadcast(energy, (len(steps), *self.shape))

    @cached_property
    def _sites(self) -> list[IntArray]:
        return [sites[None] for sites in np.ix_(*(axis.indices for axis in self.axes))]

    @cached_property
    def _unforced(self) -> FloatArray:
        return np.reshape([axis.p_right for axis in self.axes], (1, -1, *(1,) * len(self.axes)))

    def p_right(self, steps: FloatArray) -> FloatArray:
        """Apply the paper's jump rule, which weighs each of two neighbours by ``exp(-V/2)``.

        Returns:
            The probability that a jump along an axis goes right, as ``[step, axis, *site]``.
            Dimensions on which it does not depend have length one. V is extrapolated past the
            outermost sites.
        """
        unforced = self._unforced
        if self.potential is None or self.potential.is_in_mobility:
            return unforced
        energy = self.energies(steps)
        slopes = np.stack([_gradient(energy, axis) for axis in range(1, energy.ndim)], axis=1)
        left_over_right = np.exp(slopes.clip(-_MAX_EXPONENT, _MAX_EXPONENT))
        return unforced / (unforced + (1 - unforced) * left_over_right)

    def probabilities(self, steps: FloatArray | None = None) -> FloatArray:
        """Return the probability of a jump to each neighbour, before the boundaries stop any.

        Args:
            steps: The steps at which the jumps are made. The default is step 1.

        Returns:
            An array ``[step, axis, side, *site]``, with a single step if all are alike.
        """
        steps = steps if self.varies_in_time and steps is not None else np.ones(1)
        by_half_cells = self.potential.by_half_cells if self.potential else None
        p_right = self._unforced if by_half_cells else self.p_right(steps)
        shares = np.reshape([axis.share for axis in self.axes], (-1, 1, *(1,) * len(self.axes)))
        sides = np.stack([1 - p_right, p_right], axis=2)
        if by_half_cells:
            sides = sides * by_half_cells(self.axes, steps)
        for number, side, end in each_end(self.axes):
            if end.absorbs and end.offset == 0:  # a site on the boundary exits without any bias
                sides = np.broadcast_to(sides, (*sides.shape[:3], *self.shape)).copy()
                sides[:, number, side][along(1 + number, -side)] = 0.5
        probabilities = self.r * shares * sides
        if self.mobility is not None:
            probabilities = probabilities * self.mobility(self.axes)
        return _broadcast(probabilities, (*probabilities.shape[:3], *self.shape))

    def moving(self) -> FloatArray:
        """Return the probability that a jump at step 1 leaves its site, as ``[*site]``."""
        return self.probabilities().sum(axis=(0, 1, 2))

    def require_valid_probabilities(self) -> None:
        """Refuse a window in which the probabilities of some site's jumps add up to over one.

        The time step suits the domain, so this can happen only beyond an unbounded end.
        """
        if self.mobility is not None and self.unbounded and self.moving().max() > 1 + 1e-6:
            reason = "the medium is faster past a free end than the lattice's time step allows"
            raise Refusal(f"{reason}, so the domain has to hold its fastest part")

    def moves(self, done: int = 0, count: int = 1) -> JumpMatrix:
        """Return the operator at steps ``done + 1, ..., done + count``, or at one if all agree."""
        distinct = count if self.varies_in_time else 1
        return self.moves_by(self.probabilities(np.add(done + 1.0, np.arange(distinct))))

    def moves_by(self, chances: FloatArray) -> JumpMatrix:
        """Return the operator for ``chances`` from ``probabilities``, with boundaries applied."""
        if self.law is not None:
            return _long_jump_matrix(self.law, *self.axes)
        shape = (len(chances), *self.shape)
        absorbed = np.zeros(shape)
        offsets, rates = [0], [absorbed]
        for number, side, end in each_end(self.axes):
            offset = (2 * side - 1) * math.prod(self.shape[number + 1 :])
            rate, outermost = chances[:, number, side].copy(), along(1 + number, -side)
            if end.absorbs:
                absorbed[outermost] += rate[outermost]
            elif end.is_periodic:
                wrapping = np.zeros(shape)
                wrapping[outermost] = rate[outermost]
                offsets.append(-offset * (self.shape[number] - 1))
                rates.append(wrapping)
            rate[outermost] = 0.0
            offsets.append(offset)
            rates.append(rate)
        flattened = np.stack(rates, axis=1).reshape(len(chances), len(offsets), self.size)
        return JumpMatrix(np.array(offsets, dtype=np.int64), flattened)

    chances = deprecated_alias("chances", probabilities)
    require_chances = deprecated_alias("require_chances", require_valid_probabilities)


def _broadcast(values: FloatArray, shape: tuple[int, ...]) -> FloatArray:
    """Broadcast only if need be, since on a few sites that takes as long as the arithmetic."""
    return values if values.shape == shape else np.broadcast_to(values, shape)


def _parse_law(pmf: Mapping[int, float]) -> tuple[tuple[int, float], ...]:
    """Return each distance with its probability, in ascending order and without the zeros."""
    if not hasattr(pmf, "items"):
        raise ValueError("pmf must map distances to probabilities, as in {-1: 0.5, 2: 0.5}")
    law = {}
    for given, probability in pmf.items():
        distance = checks.whole("a jump's distance", given, -_MAX_DISTANCE)
        law[distance] = checks.fraction("a jump's probability", probability, zero=True)
    if abs((total := math.fsum(law.values())) - 1) > 1e-9:
        raise ValueError(f"pmf must sum to 1, got {total}")
    if max(law) > _MAX_DISTANCE:
        raise ValueError(f"a jump's distance must be at most {_MAX_DISTANCE}, got {max(law)}")
    return tuple((distance, law[distance] / total) for distance in sorted(law) if law[distance])


def _long_jump_matrix(law: tuple[tuple[int, float], ...], axis: Axis) -> JumpMatrix:
    """Return the operator of a tabulated law. A jump out of a truncated window is not made."""
    sites = np.arange(axis.sites)
    rates = {0: np.zeros(axis.sites)}
    for distance, probability in law:
        wrapped = distance % axis.sites
        for offset in (wrapped, wrapped - axis.sites) if axis.periodic else (distance,):
            if 0 < abs(offset) < axis.sites:
                lands = (sites + offset >= 0) & (sites + offset < axis.sites)
                rates[offset] = rates.get(offset, 0) + probability * lands
    return JumpMatrix(np.array(list(rates), dtype=np.int64), np.array([list(rates.values())]))


def _gradient(values: FloatArray, axis: int) -> FloatArray:
    """Compute ``numpy.gradient`` with ``edge_order=2``, without its overhead on a few sites."""
    sites = values.shape[axis]
    if sites == 1:
        return np.zeros(values.shape)
    rows = values.swapaxes(0, axis)
    if sites == 2:
        return np.repeat(rows[1:] - rows[:1], 2, axis=0).swapaxes(0, axis)
    slope = np.empty_like(rows)
    slope[1:-1] = (rows[2:] - rows[:-2]) / 2
    slope[0] = -1.5 * rows[0] + 2 * rows[1] - 0.5 * rows[2]
    slope[-1] = 0.5 * rows[-3] - 2 * rows[-2] + 1.5 * rows[-1]
    return slope.swapaxes(0, axis)
