"""The reaction kinetics: the rates of decay and of birth, as functions of the amounts at the sites.

Arrays of rates are indexed ``[kind, ..., species, site]``, where kind 0 is the decay and kind 1 is
the source, and sites are numbered on the flattened window. The axis ``case`` holds several states
that are evaluated in one call, such as those of a finite-difference Jacobian.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from dtrw.discretization.projection import Projection
from dtrw.discretization.species import DiscreteSpecies
from dtrw.model import COORDINATES, Field, each_end
from dtrw.numerics.arrays import BoolArray, FloatArray, IntArray
from dtrw.numerics.progress import in_blocks

KINDS = ("decay", "source")
OWN = "u"
"""The name of a species' own concentration, unless another species has that name."""
MAX_AMOUNT = 1e100
"""A larger amount at a site counts as a blow-up."""
_GAUSS_RULE, _VALUES_AT_ONCE = np.polynomial.legendre.leggauss(4), 2**17
_DIFFERENCE_STEP, _FLOOR_OF_THE_STEP = 1e-7, 1e-3
"""A finite-difference step is this fraction of a site's amount plus that fraction of the peak."""


class Kinetics:
    """The reactions of a system. A decay is per walker and unit of time; a source is an amount.

    Attributes:
        names: The species, in the order of every array.
        is_reactant: For each species, whether some rate depends on its concentration.
    """

    def __init__(self, species: Mapping[str, DiscreteSpecies]) -> None:
        self.names, members = list(species), list(species.values())
        self._mesh, self._shape = members[0].mesh, members[0].walk.jumps.shape
        self._volumes = np.array([each.volumes.ravel() for each in members])
        meshes = (each.mesh for each in members)
        interiors = [mesh.padded(mesh.cell_volumes * mesh.interior_fractions) for mesh in meshes]
        self._interior_volumes = np.reshape(interiors, self._volumes.shape)
        self._rates = {
            (KINDS.index(kind), number): _Reaction(field, each, self.names, number)
            for number, each in enumerate(members)
            for kind, field in (each.physical.reactions if each.physical else {}).items()
        }
        used = {number for rate in self._rates.values() for number in rate.reactants.values()}
        self.is_reactant = [number in used for number in range(len(members))]
        self._perturbations = np.eye(1 + len(members), len(members), k=-1)[:, :, None]

    def __call__(self, t: float, amounts: FloatArray) -> FloatArray:
        """Map amounts ``[case, species, site]`` to rates ``[kind, case, species, site]``."""
        concentrations, rates = amounts / self._volumes, np.zeros((len(KINDS), *amounts.shape))
        for (kind, species), rate in self._rates.items():
            rates[kind, :, species] = rate(t, concentrations)
        rates[1] *= self._interior_volumes
        return rates

    @property
    def seconds(self) -> float:
        """The estimated CPU time, for each case, of integrating the rates that vary in space."""
        return sum(rate.seconds for rate in self._rates.values())

    def mean_rates(self, t: float, first: FloatArray, last: FloatArray, panels: int) -> FloatArray:
        """Return the mean rates along the straight line between two amounts ``[species, site]``.

        The mean is by Gauss's rule on this many ``panels``, and is ``[kind, species, site]``.
        """
        points, weights = _GAUSS_RULE
        fractions = (np.add.outer(np.arange(panels), (points + 1) / 2) / panels).ravel()
        weights, total = (
            np.tile(weights / (2 * panels), panels),
            np.zeros((len(KINDS), *first.shape)),
        )
        size = max([first.size, *(rate.points for rate in self._rates.values())])
        for done, count in in_blocks(0, len(fractions), _VALUES_AT_ONCE // size):
            block = slice(done, done + count)
            rates = self(t, first + fractions[block, None, None] * (last - first))
            total += np.tensordot(weights[block], rates, axes=(0, 1))
        return total

    def differs_from(self, other: "Kinetics", tolerance: float) -> bool:
        """Return whether the ``other``'s quadratures misplace over this fraction of any rate."""
        pairs = zip(self._rates.values(), other._rates.values(), strict=True)
        return any(own.difference_from(theirs) > tolerance for own, theirs in pairs)

    def with_jacobian(self, t: float, amounts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Evaluate the rates, and their derivatives by forward differences.

        Args:
            t: The time.
            amounts: The amounts as ``[species, site]``. They must not be negative.

        Returns:
            The rates as ``[kind, species, site]``, and their derivatives by the amount of each
            species as ``[kind, by, species, site]``. A derivative that is not finite is set to 0.
        """
        peaks = amounts.max(axis=1, keepdims=True)
        floor = _FLOOR_OF_THE_STEP * np.where(peaks > 0, peaks, _FLOOR_OF_THE_STEP * peaks.max())
        steps = _DIFFERENCE_STEP * (amounts + (floor + 1e-250))
        with np.errstate(all="ignore"):
            rates = self(t, amounts + self._perturbations * steps)
            jacobian = (rates[:, 1:] - rates[:, :1]) / steps[:, None]
        jacobian[~np.isfinite(jacobian)] = 0
        return rates[:, 0], jacobian

    def has_source_at_infinity(self, t: float) -> bool:
        """Return whether walkers are born at an unbounded end of an empty window."""
        rates = self(t, np.zeros((1, *self._volumes.shape)))
        births = rates[1, 0].reshape(-1, *self._shape)
        ends = [(axis, side) for axis, side, end in each_end(self._mesh.grids) if end.is_unbounded]
        rounding = 1e-13 * births.max()
        return any(np.any(births.take(-side, axis=1 + axis) > rounding) for axis, side in ends)

    def invalid_rate(self, t: float, amounts: FloatArray, rates: FloatArray, bad: BoolArray) -> str:
        """Return the message for the first of the ``rates`` at which ``bad`` is true."""
        kind, species, site = np.argwhere(bad)[0]
        value = rates[kind, species, site] / (self._interior_volumes[species, site] if kind else 1)
        rule = "not be negative" if np.isfinite(value) else "be finite"
        advice = "; write a loss as a decay, and a gain as a source" * bool(np.isfinite(value))
        rate = KINDS[kind] + f" of {self.names[species]}" * (len(self.names) > 1)
        return f"the {rate} must {rule}, got {value:.3g} {self._where(t, amounts, site)}{advice}"

    def blow_up(self, t: float, amounts: FloatArray, severity: FloatArray) -> str:
        """Return the message for a blow-up where ``severity[species, site]`` is largest."""
        species, site = np.unravel_index(np.argmax(severity), severity.shape)
        what = "blows up, or changes too abruptly to be followed,"
        return f"{self.names[species]} {what} {self._where(t, amounts, int(site))}"

    def _where(self, t: float, amounts: FloatArray, site: int) -> str:
        """Describe the time, the place of a site, and the concentrations there."""
        concentrations = amounts[:, site] / self._volumes[:, site]
        grids, indices = self._mesh.grids, np.unravel_index(site, self._shape)
        sites = (np.pad(grid.positions, grid.exterior_sites, "edge") for grid in grids)
        place = [x[index] for x, index in zip(sites, indices, strict=True)]
        at = (f"{name} = {x:.6g}" for name, x in zip(COORDINATES, place, strict=False))
        there = (f"{name} = {u:.3g}" for name, u in zip(self.names, concentrations, strict=True))
        return f"at t = {t:.6g}, {', '.join(at)}, where {', '.join(there)}"


class _Reaction:
    """One rate of the species numbered ``own``. Throughout a cell it sees the site's concentration.

    Attributes:
        reactants: The number of the species that each name in the rate stands for.
    """

    def __init__(self, field: Field, species: DiscreteSpecies, names: list[str], own: int) -> None:
        times = species.physical.reaction_times if species.physical else None
        self._field, self._projection = field, Projection(field, species.mesh, times=times)
        self.reactants = {n: names.index(n) if n in names else own for n in field.species}
        self._mesh, self._shape = species.mesh, species.walk.jumps.shape

    def __call__(self, t: float, concentrations: FloatArray) -> FloatArray:
        """Map concentrations ``[case, species, site]`` to the rates ``[case, site]``.

        Nothing reacts in a bath. An ambient site has the decay rate of the outside concentrations.
        """
        mesh, cases = self._mesh, len(concentrations)
        if not mesh.has_exterior:
            return self._cell_means(t, concentrations)
        lattice = concentrations.reshape(*concentrations.shape[:2], *self._shape)
        means = self._cell_means(t, lattice[mesh.inside].reshape(cases, -1, mesh.size))
        rates = mesh.padded(np.broadcast_to(means, (cases, mesh.size)).reshape(-1, *mesh.shape))
        for axis, side, end in each_end(mesh.grids):
            if self._field.name == "decay" and end.has_exterior_site and end.prescribes_value:
                layer, points = mesh.exterior_layer(axis, side), mesh.boundary_points(axis, side)
                given = {
                    name: lattice[:, number][:, *layer] for name, number in self.reactants.items()
                }
                given |= zip(
                    self._field.coordinates, (x.squeeze(axis) for x in points), strict=True
                )
                rates[:, *layer] = self._field.function(**given, t=np.array(t))
        return rates.reshape(cases, -1)

    def _cell_means(self, t: float, concentrations: FloatArray) -> FloatArray:
        """Map concentrations ``[case, species, site]`` on the mesh to means ``[case, site]``."""
        given = {name: concentrations[:, number] for name, number in self.reactants.items()}
        if not self._field.varies_in_space:
            return self._field.function(**given, t=np.array(t))
        quadrature = self._projection.quadrature
        given = {name: values[:, self._site_of_point] for name, values in given.items()}
        given |= zip(self._field.coordinates, (x[None] for x in quadrature.points), strict=True)
        integrals = quadrature.integrate(self._field.function(**given, t=np.array(t)))
        return quadrature.means(integrals).reshape(len(integrals), -1)

    @property
    def seconds(self) -> float:
        """The estimated CPU time of the quadrature for one case, if the rate needs one."""
        return self._projection.seconds if self._field.varies_in_space else 0.0

    @property
    def points(self) -> int:
        """The number of points at which the rate is evaluated, if it needs a quadrature."""
        return self._site_of_point.size if self._field.varies_in_space else 0

    def difference_from(self, other: "_Reaction") -> float:
        """Return the fraction of this rate's envelope that the ``other``'s quadrature misplaces."""
        if not self._field.varies_in_space:
            return 0.0
        rules = self._projection.quadrature, other._projection.quadrature
        own, theirs = (rule.integrate(self._projection.envelope(rule.points)) for rule in rules)
        return float(np.abs(own - theirs).sum() / max(own.sum(), 1e-300))

    @cached_property
    def _site_of_point(self) -> IntArray:
        """The flat index of the site whose cell holds each quadrature point, as ``[*point]``."""
        sites = np.ix_(*(rule.nodes[0] - 1 for rule in self._projection.quadrature.rules))
        return np.asarray(np.ravel_multi_index(sites, self._projection.mesh.shape, mode="clip"))
