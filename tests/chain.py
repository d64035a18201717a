"""A walk in a habitat as a Markov chain on site and age, built from the physical numbers."""

from dataclasses import dataclass
from itertools import product

import numpy as np


def hazards(alpha, tempering, longest):
    """The chance that a wait ends at its step m = 1, 2, ..., given that it has lasted."""
    m = np.arange(1, longest + (int(60 / tempering) if tempering else 1))
    if not tempering or alpha == 1:
        return alpha / m[:longest]
    pmf = alpha / m * np.cumprod(np.r_[1, 1 - alpha / m[:-1]]) * np.exp(-tempering * m)
    return (pmf / np.cumsum(pmf[::-1])[::-1])[:longest]


def nothing(*_):
    return 0.0


@dataclass
class Chain:
    """Functions take the coordinates, and then the time if they can vary in it.

    A wall is a name, or a pair of a kind and its number or function of t.
    """

    axes: tuple
    dt: float
    walls: list
    alpha: object
    diffusivity: object
    barriers: bool = False
    drift: float = 0.0
    decay: object = nothing
    source: object = nothing
    tempering: float = 0.0
    age: int = 0

    def __post_init__(self):
        self.shape = tuple(map(len, self.axes))
        self.sites = list(product(*map(range, self.shape)))
        self.dx = [x[1] - x[0] for x in self.axes]
        self.cell = np.prod(self.dx)

    def run(self, density, n):
        """The density after n steps."""
        hazard = [
            hazards(self.alpha(*self.place(site)), self.tempering * self.dt, n + self.age + 1)
            for site in self.sites
        ]
        hazard, operator = np.transpose(hazard), self.operator()
        ages = np.ravel(density)[None] * self.cell
        for _ in range(self.age):
            leaving = ages * hazard[: len(ages)]
            ages = np.vstack([leaving.sum(axis=0), ages - leaving])
        self.hold(ages, 0.0, afresh=True)
        for step in range(1, n + 1):
            middle = (step - 0.5) * self.dt
            exposure = np.array([self.decay(*self.place(s), middle) * self.dt for s in self.sites])
            ages = ages * np.exp(-exposure)
            leaving = ages * hazard[: len(ages)]
            alive = np.divide(
                -np.expm1(-exposure), exposure, out=np.ones(len(exposure)), where=exposure > 0
            )
            arriving = operator @ leaving.sum(axis=0) + alive * self.births(middle)
            ages = np.vstack([arriving, ages - leaving])
            self.hold(ages, step * self.dt)
        return ages.sum(axis=0).reshape(self.shape) / self.cell

    def place(self, site):
        return [x[i] for x, i in zip(self.axes, site, strict=True)]

    def walls_at(self, site, kind):
        for axis, side in product(range(len(site)), (0, 1)):
            wall = self.walls[axis][side]
            if wall[0] == kind and site[axis] == side * (self.shape[axis] - 1):
                yield axis, wall[1]

    def hold(self, ages, t, afresh=False):
        """Walkers with a fresh wait are added to a held site, or taken from it."""
        for number, site in enumerate(self.sites):
            if values := [value(t) for _, value in self.walls_at(site, "value")]:
                ages[:, number] *= not afresh
                ages[0, number] += np.mean(values) * self.cell - ages[:, number].sum()

    def births(self, t):
        def born(site):
            fed = sum(flux(t) / self.dx[axis] for axis, flux in self.walls_at(site, "flux"))
            return (self.source(*self.place(site), t) + fed) * self.cell * self.dt

        return np.array([born(site) for site in self.sites])

    def operator(self):
        operator = np.eye(len(self.sites))
        for (number, site), axis, side in product(
            enumerate(self.sites), range(len(self.shape)), (0, 1)
        ):
            way, wall, dx = 2 * side - 1, self.walls[axis][side], self.dx[axis]
            target = (*site[:axis], (site[axis] + way) % self.shape[axis], *site[axis + 1 :])
            is_out = wall != "periodic" and target[axis] != site[axis] + way
            here = self.diffusivity(*self.place(site))
            there = here if is_out else self.diffusivity(*self.place(target))
            bond = 2 * here * there / (here + there)
            rate = (bond if self.barriers else here) / dx**2
            rate *= 1 + way * (axis == 0) * self.drift * dx / (2 * bond)
            if is_out and wall[0] == "leak":
                rate *= dx / here * wall[1] / (1 + wall[1] * dx / (2 * here))
            elif is_out and wall != "absorbing":
                continue
            chance = rate * self.dt ** self.alpha(*self.place(site))
            operator[number, number] -= chance
            if not is_out:
                operator[self.sites.index(target), number] += chance
        assert operator.min() > -1e-12
        return operator
