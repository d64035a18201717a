"""The jump operator: where a walker goes when its wait ends. Eq. (7), (8), and beyond."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dtrw.limits import Refusal
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray, along

BOUNDARIES = ("reflecting", "absorbing", "periodic", "free")
OUTLETS = ("absorbing", "leaky", "porous")
"""The ends at which a jump outwards removes the walker."""
_LARGEST_EXPONENT = 700
_LONGEST_JUMP = 10**6


def boundary_ends(boundary: object) -> tuple[str, str]:
    """The two ends of an axis, from one name or a pair of names."""
    pair = [boundary] * 2 if isinstance(boundary, str) else boundary
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ValueError(f"boundary must be a name or a pair of names, got {boundary!r}")
    low, high = (checks.choice("boundary", end, BOUNDARIES) for end in pair)
    if (low == "periodic") != (high == "periodic"):
        raise ValueError(
            f"a periodic end needs a periodic end opposite, got {boundary!r}; "
            "in a box, give one pair of ends for each axis"
        )
    return low, high


@dataclass(frozen=True)
class Axis:
    """One direction of the lattice: ``sites`` sites, numbered from ``first``.

    A jump into a reflecting wall leaves the walker where it is; one into an absorbing wall removes
    it. A free end is moved out of reach by ``Walk.bounded``. A problem's walk may also have "leaky"
    ends, which absorb at a cell's face, and "held" ones, whose last site lies on the wall. So
    does that of a "porous" end, which therefore leaks at a rate that no force changes.

    A jump is along this axis with probability ``share``, and then towards higher sites with
    probability ``p_right``. (Eq. (7) and (8) print the two directions the other way round; this
    follows Section 5.)
    """

    sites: int
    ends: tuple[str, str]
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
        return self.ends[0] == "periodic"


@dataclass(frozen=True)
class Potential:
    """A force, in lattice units.

    Attributes:
        energy: In kT, from an open mesh of site numbers and of steps (the leading axis).
        chances: On a line, the chances that a jump goes left and right from each site, if they
            are not to follow from the energies at the sites.
        is_in_mobility: Whether the jumps' ``mobility`` holds its effect already.
        scattered: The energy at any sites and steps that broadcast, if a site has it alone.
    """

    energy: Callable[[list[IntArray], FloatArray], FloatArray]
    varies_in_time: bool
    chances: Callable[[Axis], tuple[FloatArray, FloatArray]] | None = None
    is_in_mobility: bool = False
    scattered: Callable[[list[IntArray], FloatArray], FloatArray] | None = None


class Moves(NamedTuple):
    """A jump operator on the flattened lattice.

    ``rates[step, move, site]`` is the chance that a jump from ``site`` lands on
    ``site + offsets[move]``. Move 0 has no landing site: it is absorption.
    """

    offsets: IntArray
    rates: FloatArray


@dataclass(frozen=True)
class Jumps:
    """Where a walker goes. Build one with ``line`` or ``tabulated``.

    Attributes:
        r: The share of jumps that move.
        mobility: For a window, a factor on the chance of each jump, as ``[axis, side, *site]``.
        law: Each distance with its probability, if jumps are not just to the nearest sites.
    """

    axes: tuple[Axis, ...]
    r: float = 1.0
    potential: Potential | None = None
    _: KW_ONLY
    mobility: Callable[[tuple[Axis, ...]], FloatArray] | None = None
    law: tuple[tuple[int, float], ...] | None = None

    @classmethod
    def line(
        cls,
        sites: int = 1,
        boundary: str | tuple[str, str] = "reflecting",
        r: float = 1.0,
        p_right: float = 0.5,
    ) -> "Jumps":
        """Jumps on the sites ``0, ..., sites - 1``, and beyond them at a free end."""
        axis = Axis(
            checks.whole("sites", sites, least=1),
            boundary_ends(boundary),
            checks.fraction("p_right", p_right, zero=True),
        )
        return cls((axis,), checks.fraction("r", r))

    @classmethod
    def tabulated(cls, pmf: Mapping[int, float], sites: int = 1, boundary: str = "free") -> "Jumps":
        """Any law of Eq. (17): ``pmf[j]`` is the probability of going j sites to the right.

        The ``boundary`` is "free" or "periodic", since a long jump has no one meaning at a wall.
        """
        axes = cls.line(sites, boundary).axes
        if axes[0].ends not in (("free", "free"), ("periodic", "periodic")):
            raise ValueError(f"a jump law needs a free or a periodic boundary, got {boundary!r}")
        return cls(axes, law=_law(pmf))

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
        """How many places a jump can lead to."""
        return 2 * len(self.axes) if self.law is None else len(self.law)

    @property
    def forced(self) -> bool:
        """Whether any direction is preferred."""
        return self.potential is not None or any(axis.p_right != 0.5 for axis in self.axes)

    @property
    def has_modes(self) -> bool:
        """Whether cosines, sines and waves are the operator's eigenvectors."""
        return not self.forced and self.mobility is None and self.law is None

    @cached_property
    def absorbing(self) -> bool:
        """Whether walkers can be removed."""
        return any(end in OUTLETS for axis in self.axes for end in axis.ends)

    @property
    def varies_in_time(self) -> bool:
        """Whether a jump depends on its step."""
        return self.potential is not None and self.potential.varies_in_time

    def require_chances(self) -> None:
        """Refuse a window in which some site would need more than all its jumps to move."""
        if self.mobility is None or not any("free" in axis.ends for axis in self.axes):
            return
        if self.chances(np.ones(1)).sum(axis=(1, 2)).max() > 1 + 1e-6:
            raise Refusal(
                "the medium is faster past a free end than the lattice's time step allows, "
                "so the domain has to hold its fastest part"
            )

    def energies(self, steps: FloatArray) -> FloatArray:
        """The potential, as ``[step, *site]``."""
        energy = np.zeros(1)
        if self.potential is not None:
            energy = self.potential.energy(self._mesh, steps.reshape(-1, *(1,) * len(self.axes)))
        return _in_shape(energy, (len(steps), *self.shape))

    @cached_property
    def _mesh(self) -> list[IntArray]:
        return [sites[None] for sites in np.ix_(*(axis.indices for axis in self.axes))]

    def moving(self) -> FloatArray:
        """The share of jumps that move: one number, or one for each site of a line."""
        if self.potential is None or self.potential.chances is None:
            return np.array([self.r])
        return np.minimum(np.add(*self.potential.chances(*self.axes)), 1.0)

    def p_right(self, steps: FloatArray) -> FloatArray:
        """The chance of going right along an axis, as ``[step, axis, *site]``.

        Each neighbour is weighed by ``exp(-V/2)``, with V extrapolated past the outermost sites.
        Dimensions on which the chance does not depend have length one.
        """
        ones = (1,) * len(self.axes)
        plain = np.reshape([axis.p_right for axis in self.axes], (1, -1, *ones))
        if self.potential is None or self.potential.is_in_mobility:
            return plain
        energy = self.energies(steps)
        if self.potential.chances is not None:
            left, right = self.potential.chances(*self.axes)
            share = np.divide(
                right, left + right, out=np.full(len(left), 0.5), where=left + right > 0
            )
            return np.broadcast_to(share, (len(steps), 1, len(share)))
        slopes = np.stack([_slope(energy, axis) for axis in range(1, energy.ndim)], axis=1)
        left_over_right = np.exp(slopes.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        return plain / (plain + (1 - plain) * left_over_right)

    def chances(self, steps: FloatArray) -> FloatArray:
        """The chance of a jump to each neighbour, as ``[step, axis, side, *site]``, walls apart.

        There is one step if they are all alike.
        """
        p_right = self.p_right(steps if self.varies_in_time else steps[:1])
        shares = np.reshape([axis.share for axis in self.axes], (-1, 1, *(1,) * len(self.axes)))
        sides = np.stack([1 - p_right, p_right], axis=2)
        for number, axis in enumerate(self.axes):
            for side in [side for side in (0, 1) if axis.ends[side] == "porous"]:
                sides = np.broadcast_to(sides, (*sides.shape[:3], *self.shape)).copy()
                sides[:, number, side][along(1 + number, -side)] = 0.5
        chances = self.moving() * shares * sides
        if self.mobility is not None:
            chances = chances * self.mobility(self.axes)
        return _in_shape(chances, (*chances.shape[:3], *self.shape))

    def moves(self, done: int = 0, count: int = 1) -> Moves:
        """The operator at steps ``done + 1, ..., done + count``; one step if they are all alike."""
        distinct = count if self.varies_in_time else 1
        return self.moves_by(self.chances(np.add(done + 1.0, np.arange(distinct))))

    def moves_by(self, chances: FloatArray) -> Moves:
        """The operator that the walls make of those ``chances``."""
        if self.law is not None:
            return _long_moves(self.law, *self.axes)
        shape = (len(chances), *self.shape)
        absorbed = np.zeros(shape)
        offsets, rates = [0], [absorbed]
        for number, axis in enumerate(self.axes):
            stride = math.prod(self.shape[number + 1 :])
            for side, (direction, end) in enumerate(zip((-1, 1), axis.ends, strict=True)):
                rate = chances[:, number, side].copy()
                at_the_wall = along(1 + number, -side)
                if end in OUTLETS:
                    absorbed[at_the_wall] += rate[at_the_wall]
                elif end == "periodic":
                    across_the_seam = np.zeros(shape)
                    across_the_seam[at_the_wall] = rate[at_the_wall]
                    offsets.append(-direction * stride * (axis.sites - 1))
                    rates.append(across_the_seam)
                rate[at_the_wall] = 0.0
                offsets.append(direction * stride)
                rates.append(rate)
        flattened = np.stack(rates, axis=1).reshape(len(chances), len(offsets), self.size)
        return Moves(np.array(offsets, dtype=np.int64), flattened)


def _in_shape(values: FloatArray, shape: tuple[int, ...]) -> FloatArray:
    """Broadcast, if need be. On a short line that takes as long as the arithmetic."""
    return values if values.shape == shape else np.broadcast_to(values, shape)


def _law(pmf: Mapping[int, float]) -> tuple[tuple[int, float], ...]:
    if not hasattr(pmf, "items"):
        raise ValueError("pmf must map distances to probabilities, as in {-1: 0.5, 2: 0.5}")
    law = {
        checks.whole("a jump's distance", distance, -_LONGEST_JUMP): checks.fraction(
            "a jump's probability", chance, zero=True
        )
        for distance, chance in pmf.items()
    }
    if abs((total := math.fsum(law.values())) - 1) > 1e-9:
        raise ValueError(f"pmf must sum to 1, got {total}")
    if max(law) > _LONGEST_JUMP:
        raise ValueError(f"a jump's distance must be at most {_LONGEST_JUMP}, got {max(law)}")
    return tuple((distance, law[distance] / total) for distance in sorted(law) if law[distance])


def _long_moves(law: tuple[tuple[int, float], ...], axis: Axis) -> Moves:
    """A jump past a free end, which is out of reach, is not made."""
    sites = np.arange(axis.sites)
    rates = {0: np.zeros(axis.sites)}
    for distance, chance in law:
        wrapped = distance % axis.sites
        for offset in (wrapped, wrapped - axis.sites) if axis.periodic else (distance,):
            if 0 < abs(offset) < axis.sites:
                lands = (sites + offset >= 0) & (sites + offset < axis.sites)
                rates[offset] = rates.get(offset, 0) + chance * lands
    return Moves(np.array(list(rates), dtype=np.int64), np.array([list(rates.values())]))


def _slope(values: FloatArray, axis: int) -> FloatArray:
    """As ``numpy.gradient`` with edges of second order, whose overhead a short line would feel."""
    sites = values.shape[axis]
    if sites == 1:
        return np.zeros(values.shape)
    along = values.swapaxes(0, axis)
    if sites == 2:
        return np.repeat(along[1:] - along[:1], 2, axis=0).swapaxes(0, axis)
    slope = np.empty_like(along)
    slope[1:-1] = (along[2:] - along[:-2]) / 2
    slope[0] = -1.5 * along[0] + 2 * along[1] - 0.5 * along[2]
    slope[-1] = 0.5 * along[-3] - 2 * along[-2] + 1.5 * along[-1]
    return slope.swapaxes(0, axis)
