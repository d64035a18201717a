"""What a solver returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dtrw.arrays import FloatArray, IntArray
from dtrw.fields import COORDINATES


class Estimate(NamedTuple):
    """A value and its standard error, which is zero for an exact method. Either may be an array."""

    value: Any
    stderr: Any


@dataclass(frozen=True, eq=False)
class Solution:
    """The density at one time.

    Attributes:
        x: The positions of the sites; in a box, one array for each axis.
        density: ``U / dx`` at the sites, or the continuum's ``u`` for "analytic".
        dx: The spacing used; a tuple if it differs between the axes of a box.
        steps: The number of time steps.
        t: ``steps * dt``; for "analytic", the time asked for.
        method: The method that ran, also when "auto" chose it.
        paths, seed, counts, mean_jumps: For "mc", the ensemble, the paths at each site, and the
            mean number of jumps that a path made. Otherwise None.
    """

    x: Any = field(repr=False)
    density: FloatArray = field(repr=False)
    dx: Any
    steps: int
    t: float
    method: str
    paths: int | None = None
    seed: int | None = None
    counts: IntArray | None = field(default=None, repr=False)
    mean_jumps: float | None = None

    @property
    def probability(self) -> FloatArray:
        """``U(i, n)``, the probability of each site."""
        return self.density * self._cell

    @property
    def stderr(self) -> FloatArray | None:
        """For "mc", the binomial standard error of ``density``."""
        if self.paths is None:
            return None
        share = np.minimum(self.probability, 1.0)
        return np.sqrt(share * (1 - share) / self.paths) / self._cell

    def expectation(self, function: Callable[..., Any] = lambda x, *_: x) -> Estimate:
        """The mean of ``function(x)``, by default the position: Eq. (28), with its factor dx.

        In a box the function takes one argument for each axis. Absorbed paths count as zero.
        """
        mesh = np.ix_(*self.x) if isinstance(self.x, tuple) else (self.x,)
        values, probability = function(*mesh), self.probability
        mean = float(np.sum(values * probability))
        if self.paths is None:
            return Estimate(mean, 0.0)
        absorbed = max(1 - probability.sum(), 0.0)
        variance = np.sum((values - mean) ** 2 * probability) + mean**2 * absorbed
        return Estimate(
            mean, math.sqrt(variance / (self.paths - 1)) if self.paths > 1 else math.nan
        )

    def columns(self) -> dict[str, FloatArray]:
        """A table with a row for each site: its coordinates, ``density`` and ``stderr``."""
        mesh = np.meshgrid(*self.x, indexing="ij") if isinstance(self.x, tuple) else [self.x]
        stderr = np.zeros(self.density.shape) if self.stderr is None else self.stderr
        table = dict(zip(COORDINATES, mesh, strict=False), density=self.density, stderr=stderr)
        return {name: column.ravel() for name, column in table.items()}

    @property
    def _cell(self) -> float:
        return float(np.prod(np.broadcast_to(self.dx, self.density.ndim)))
