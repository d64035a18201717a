"""A reference solution for the lattice methods: the walk as a Markov chain on site and age.

The chain is built from a problem's physical quantities, and shares no code with the library. It
covers boundary data, sources, decay, tempering, ageing and a medium that varies in space.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np


def hazards(alpha, tempering, longest):
    """Return the probability that a wait ends at step m = 1, 2, ..., if it has not ended before."""
    m = np.arange(1, longest + (int(60 / tempering) if tempering else 1))
    if not tempering or alpha == 1:
        return alpha / m[:longest]
    pmf = alpha / m * np.cumprod(np.r_[1, 1 - alpha / m[:-1]]) * np.exp(-tempering * m)
    return (pmf / np.cumsum(pmf[::-1])[::-1])[:longest]


def zero(*_):
    return 0.0


@dataclass
class Chain:
    """The Markov chain of one problem on one mesh.

    Attributes:
        axes: The coordinates of the sites along each axis.
        dt: The time step.
        boundaries: A pair of conditions for each axis. A condition is a name, ``("value", f)`` or
            ``("flux", f)`` with a function of t, or ``("leak", h)`` with a Robin coefficient.
        alpha: The exponent, as a function of the coordinates.
        diffusivity: D, as a function of the coordinates.
        barriers: Whether the medium is one of barriers, and not of traps.
        drift: The velocity along the first axis.
        decay: The decay rate, as a function of the coordinates and then t.
        source: The source, as a function of the coordinates and then t.
        tempering: The tempering rate, per unit of time.
        age: The number of steps for which the walkers have aged by t = 0.
    """

    axes: tuple
    dt: float
    boundaries: list
    alpha: object
    diffusivity: object
    barriers: bool = False
    drift: float = 0.0
    decay: object = zero
    source: object = zero
    tempering: float = 0.0
    age: int = 0

    def __post_init__(self):
        self.shape = tuple(map(len, self.axes))
        self.sites = list(product(*map(range, self.shape)))
        self.dx = [x[1] - x[0] for x in self.axes]
        self.cell_volume = np.prod(self.dx)

    def run(self, density, n):
        """Return the density n steps after the initial ``density``."""
        hazard = [
            hazards(self.alpha(*self.position(site)), self.tempering * self.dt, n + self.age + 1)
            for site in self.sites
        ]
        hazard, operator = np.transpose(hazard), self.operator()
        ages = np.ravel(density)[None] * self.cell_volume
        for _ in range(self.age):
            leaving = ages * hazard[: len(ages)]
            ages = np.vstack([leaving.sum(axis=0), ages - leaving])
        self.impose_dirichlet(ages, 0.0, reset_ages=True)
        for step in range(1, n + 1):
            midpoint = (step - 0.5) * self.dt
            exposure = np.array(
                [self.decay(*self.position(s), midpoint) * self.dt for s in self.sites]
            )
            ages = ages * np.exp(-exposure)
            leaving = ages * hazard[: len(ages)]
            surviving = np.divide(
                -np.expm1(-exposure), exposure, out=np.ones(len(exposure)), where=exposure > 0
            )
            arriving = operator @ leaving.sum(axis=0) + surviving * self.inflow(midpoint)
            ages = np.vstack([arriving, ages - leaving])
            self.impose_dirichlet(ages, step * self.dt)
        return ages.sum(axis=0).reshape(self.shape) / self.cell_volume

    def position(self, site):
        return [x[i] for x, i in zip(self.axes, site, strict=True)]

    def boundary_data(self, site, kind):
        """Yield the axis and the data of each boundary of this kind that the site touches."""
        for axis, side in product(range(len(site)), (0, 1)):
            condition = self.boundaries[axis][side]
            if condition[0] == kind and site[axis] == side * (self.shape[axis] - 1):
                yield axis, condition[1]

    def impose_dirichlet(self, ages, t, reset_ages=False):
        """Set each Dirichlet node to its value, by adding or removing walkers of age zero."""
        for index, site in enumerate(self.sites):
            if values := [value(t) for _, value in self.boundary_data(site, "value")]:
                ages[:, index] *= not reset_ages
                ages[0, index] += np.mean(values) * self.cell_volume - ages[:, index].sum()

    def inflow(self, t):
        """Return the amount that the source and the boundary fluxes add to each site in a step."""

        def added(site):
            influx = sum(flux(t) / self.dx[axis] for axis, flux in self.boundary_data(site, "flux"))
            return (self.source(*self.position(site), t) + influx) * self.cell_volume * self.dt

        return np.array([added(site) for site in self.sites])

    def operator(self):
        """Return the dense jump matrix ``P[to, from]``."""
        operator = np.eye(len(self.sites))
        for (index, site), axis, side in product(
            enumerate(self.sites), range(len(self.shape)), (0, 1)
        ):
            direction, condition, dx = 2 * side - 1, self.boundaries[axis][side], self.dx[axis]
            target = (*site[:axis], (site[axis] + direction) % self.shape[axis], *site[axis + 1 :])
            exits = condition != "periodic" and target[axis] != site[axis] + direction
            here = self.diffusivity(*self.position(site))
            there = here if exits else self.diffusivity(*self.position(target))
            at_face = 2 * here * there / (here + there)
            rate = (at_face if self.barriers else here) / dx**2
            rate *= 1 + direction * (axis == 0) * self.drift * dx / (2 * at_face)
            if exits and condition[0] == "leak":
                rate *= dx / here * condition[1] / (1 + condition[1] * dx / (2 * here))
            elif exits and condition != "absorbing":
                continue
            probability = rate * self.dt ** self.alpha(*self.position(site))
            operator[index, index] -= probability
            if not exits:
                operator[self.sites.index(target), index] += probability
        assert operator.min() > -1e-12
        return operator
