"""The master equation with its extra terms, and the balance of what crosses each boundary.

A step has three parts. Walkers die; those whose wait ends jump; and the newborn arrive. With W the
amount that leaves each site, theta the probability of surviving the step, and B the births,

    U(n) = theta U(n - 1) + (P - I) W(n) + B(n).

A Dirichlet site is then set to its value. It lies on the boundary, so only half of its cell counts.
An exterior site, which stands for an ambient value or a bath, does not count at all.

Sites are numbered on the flattened window, which is the finite part of the lattice that is
computed on. An *end* is one side of one axis; arrays over the ends have the low and the high end
of each axis in turn.
"""

from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dtrw.discretization import DiscreteSpecies
from dtrw.jumps import JumpMatrix
from dtrw.model.boundaries import each_end
from dtrw.numerics.arrays import ComplexArray, FloatArray, along
from dtrw.numerics.special import mean_of_exp
from dtrw.walk.terms import Rate

Values = TypeVar("Values", FloatArray, ComplexArray)


class Terms(NamedTuple):
    """The equation's terms at some steps. A dimension that a term does not vary in has length one.

    Attributes:
        probabilities: The probability of each jump, as ``[step, axis, side, *site]``.
        matrix: The jump operator P.
        decay: The decay rate per step, as ``[step, site]``.
        births: The amount born per step, by the source and by any influx, as ``[step, site]``.
        dirichlet: The amount prescribed at each Dirichlet site, as ``[step, Dirichlet site]``.
        influx: The prescribed flux per step, less what is born on an absorbing boundary and so
            leaves at once, as ``[step, end]``.
    """

    probabilities: FloatArray
    matrix: JumpMatrix
    decay: FloatArray
    births: FloatArray
    dirichlet: FloatArray
    influx: FloatArray

    def per(self, steps: float) -> "Terms":
        """Return the terms with their rates per this many steps, in place of per step."""
        decay, births, influx = steps * self.decay, steps * self.births, steps * self.influx
        return self._replace(decay=decay, births=births, influx=influx)


class MasterEquation:
    """One species' equation. It evaluates the terms, and the amounts that cross the boundaries.

    Attributes:
        walk, jumps: The species' walk, and its jump operator.
        is_dirichlet: For each site, whether its amount is prescribed.
        dirichlet_sites: The numbers of those sites.
        initial: ``U(0)``, with nothing on the Dirichlet sites.
        is_closed: Whether nothing crosses any boundary.
    """

    def __init__(self, species: DiscreteSpecies) -> None:
        self.walk, self.jumps = walk, jumps = species.walk, species.walk.jumps
        self._species, self._mesh = species, species.mesh
        self._ends = list(each_end(species.mesh.grids))
        self._interior = species.mesh.padded(species.mesh.interior_fractions)
        self.is_dirichlet = species.is_dirichlet.ravel()
        self.dirichlet_sites = np.flatnonzero(self.is_dirichlet)
        self._dirichlet_interior = self._interior.ravel()[self.dirichlet_sites]
        self.initial = np.where(self.is_dirichlet, 0.0, walk.initial().ravel())
        self.is_closed = not (jumps.absorbing or walk.terms.has_inflow or self._interior.min() < 1)
        self._steady_values: dict[int, FloatArray] = {}
        self._operator: tuple[FloatArray, JumpMatrix] | None = None

    def at(self, steps: FloatArray, lag: float = 0.0) -> Terms:
        """Return the terms at these steps, with births and decay taken ``lag`` steps earlier."""
        decay_rate, jumps = self.walk.terms.decay, self.jumps
        if self._operator is None or jumps.varies_in_time:
            probabilities = jumps.probabilities(steps)
            self._operator = probabilities, jumps.moves_by(probabilities)
        decay = self._evaluate(decay_rate, steps - lag) if decay_rate else np.zeros((1, 1))
        if decay[0].size > 1:
            decay = np.broadcast_to(decay, (len(decay), *jumps.shape))
        births, influx = self._births(steps - lag)
        decay, births = decay.reshape(len(decay), -1), births.reshape(len(births), -1)
        return Terms(*self._operator, decay, births, self.dirichlet_at(steps), influx)

    def of_steps(self, done: int, count: int, *, newborn_decay: bool = True) -> Terms:
        """Return the terms of the lattice steps ``done + 1, ..., done + count``.

        Rates are taken at the middle of each step. With ``newborn_decay``, the births are those
        that survive to its end.
        """
        terms = self.at(np.add(done + 1.0, np.arange(count)), lag=0.5)
        surviving = mean_of_exp(terms.decay) if newborn_decay else 1.0
        return terms._replace(births=terms.births * surviving)

    def dirichlet_at(self, steps: FloatArray) -> FloatArray:
        """Return ``Terms.dirichlet``. Where two Dirichlet boundaries meet, it is their mean."""
        total = np.zeros((1, len(self.dirichlet_sites)))
        for axis, side, rate in self.walk.terms.boundary_data:
            if self._mesh.grids[axis].ends[side].prescribes_value:
                index: list[Any] = list(np.unravel_index(self.dirichlet_sites, self.jumps.shape))
                index[axis] = np.zeros_like(self.dirichlet_sites)
                amounts = self._evaluate(rate, steps)[:, *index]
                total = total + self._shares_of_the_ends[:, 2 * axis + side] * amounts
        return total

    def at_dirichlet_sites(self, values: Values) -> Values:
        """Map ``[step, site]`` to ``[step, Dirichlet site]``. A single column stays as it is."""
        return values[:, self.dirichlet_sites] if values.shape[1] > 1 else values

    def outflow_by_jumps(self, probabilities: FloatArray, leaving: FloatArray) -> FloatArray:
        """Return the net amount that jumps take out through each end, as ``[step, end]``.

        Args:
            probabilities: The ``Terms.probabilities`` of those steps.
            leaving: W, as ``[step, site]``.
        """
        leaving = leaving.reshape(-1, *self.jumps.shape)
        flows, interior = np.zeros((len(leaving), len(self._ends))), self._interior[None]
        for axis, side, end in self._ends:
            site, outwards = self._mesh.grids[axis].outermost(side), 2 * side - 1
            inner, outer, beyond = (along(1 + axis, site + by * outwards) for by in (-1, 0, 1))
            outward, inward = probabilities[:, axis, side], probabilities[:, axis, 1 - side]
            if end.absorbs:
                returning = inward[beyond] * leaving[beyond] if end.has_exterior_site else 0
                net = (outward[outer] * leaving[outer] - returning) * (interior[outer] == 1)
            elif end.fixes_value:
                net = outward[inner] * leaving[inner] - inward[outer] * leaving[outer]
                net *= interior[inner] == 1
            else:
                continue
            flows[:, 2 * axis + side] = _sum_by_step(net)
        return flows

    def outflow_without_jumps(self, terms: Terms, *, per_step: bool = False) -> FloatArray:
        """Return the outflow other than by jumps, as ``[step, end]``, for steady Dirichlet values.

        It is what is born on Dirichlet sites, less the dead that have to be replaced there, and
        less the prescribed influx. It is a rate in continuous time, or else an amount ``per_step``.
        """
        decay = self.at_dirichlet_sites(terms.decay)
        dead = (-np.expm1(-decay) if per_step else decay) * terms.dirichlet
        spare = self.at_dirichlet_sites(terms.births) - self._dirichlet_interior * dead
        return spare @ self._shares_of_the_ends - terms.influx

    def inflow_to_raise(self, rise: FloatArray) -> FloatArray:
        """Return what enters through each end to raise the Dirichlet sites' amounts by ``rise``."""
        return (self._dirichlet_interior * rise) @ self._shares_of_the_ends

    def released_at_once(self, dirichlet: FloatArray) -> FloatArray:
        """Return what leaves through each end as the boundaries first act on the initial condition.

        What lies on an absorbing or a Dirichlet boundary is lost, and the Dirichlet sites are then
        filled to the amounts ``dirichlet``.
        """
        return self._initial_on_boundaries - self.inflow_to_raise(dirichlet)

    @cached_property
    def _initial_on_boundaries(self) -> FloatArray:
        """The initial amount that lies on each end, if that is absorbing or Dirichlet."""
        absorbed = np.array([each.sum() for each in self._species.absorbed_at_start()])
        displaced = self.walk.initial().ravel()[self.dirichlet_sites] @ self._shares_of_the_ends
        return absorbed + displaced

    def _births(self, steps: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return ``Terms.births`` as ``[step, *site]``, and ``Terms.influx``."""
        source, data, axes = self.walk.terms.source, self.walk.terms.boundary_data, self._mesh.grids
        fluxes = [term for term in data if not axes[term.axis].ends[term.side].prescribes_value]
        rates = [*filter(None, [source]), *(term.amounts for term in fluxes)]
        rows = len(steps) if any(rate.varies_in_time for rate in rates) else 1
        births = np.zeros((rows, *(self.jumps.shape if rates else [1])))
        influx = np.zeros((rows, len(self._ends)))
        if source:
            born = self._evaluate(source, steps)
            for axis in range(len(axes)):  # peel off the nodes on the boundaries, axis by axis
                for side in (0, 1):
                    influx[:, 2 * axis + side] -= _sum_by_step(born[along(1 + axis, -side)])
                born = born[along(1 + axis, slice(1, -1))]
            births += born
        for axis, side, rate in fluxes:
            amounts = self._evaluate(rate, steps)
            births[along(1 + axis, axes[axis].outermost(side))] += amounts.squeeze(axis + 1)
            influx[:, 2 * axis + side] += _sum_by_step(amounts)
        return births, influx

    def _evaluate(self, rate: Rate, steps: FloatArray) -> FloatArray:
        """Return a rate's values at these steps. A steady one is evaluated only once."""
        if rate.varies_in_time:
            return rate(self.jumps.axes, steps)
        if id(rate) not in self._steady_values:
            self._steady_values[id(rate)] = rate(self.jumps.axes, steps[:1])
        return self._steady_values[id(rate)]

    @cached_property
    def _shares_of_the_ends(self) -> FloatArray:
        """Each Dirichlet site's share in each end, as ``[Dirichlet site, end]``."""
        index, shape = np.unravel_index(self.dirichlet_sites, self.jumps.shape), self.jumps.shape
        is_on = []
        for axis, side, end in self._ends:
            site = self._mesh.grids[axis].outermost(side) if end.fixes_value else -side
            is_on.append((index[axis] == site % shape[axis]) & end.prescribes_value)
        return np.transpose(is_on / np.maximum(np.sum(is_on, axis=0), 1))


def _sum_by_step(values: FloatArray) -> FloatArray:
    return values.reshape(len(values), -1).sum(axis=1)
