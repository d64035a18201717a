"""Solving ``(B + I - P) W = supply``, where B joins the species at each site and P the sites."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dtrw.jumps import Jumps
from dtrw.numerics.arrays import FloatArray
from dtrw.solvers.adaptive.marching import Diverged
from dtrw.solvers.resolvents import Resolvent


def is_a_plain_line(jumps: Jumps) -> bool:
    """Whether the equations are tridiagonal."""
    return len(jumps.axes) == 1 and not jumps.axes[0].periodic


class OnALine:
    """Elimination is so quick that it is done anew each time.

    Attributes:
        may_leave: The share of the tolerance that Newton's method may leave.
    """

    may_leave = 5e-3

    def prepare(self, jumps: Sequence[Resolvent], blocks: FloatArray, *, anew: bool) -> None:
        """Take the jumps of each species, and B as ``[site, species, by]``."""
        self._rates, self._blocks = np.array([each.rates for each in jumps]), blocks

    def solve(self, supply: FloatArray, near: FloatArray) -> FloatArray:
        """W as ``[species, site]``. The supply is overwritten."""
        from dtrw.solvers.kernels import eliminate
        from dtrw.solvers.reacting.kernels import eliminate_blocks

        if len(supply) == 1:
            eliminate(self._rates[0], self._blocks.reshape(1, -1), supply)
        else:
            eliminate_blocks(self._rates, self._blocks, supply)
        return supply


class BySparseFactors:
    """Factors are dear, so old ones serve while they can, as in a simplified Newton's method."""

    may_leave = 5e-4

    def __init__(self) -> None:
        self._jumps: Sequence[Resolvent] = ()

    def prepare(self, jumps: Sequence[Resolvent], blocks: FloatArray, *, anew: bool) -> None:
        """As on a line."""
        self._blocks = blocks
        if jumps != self._jumps:
            self._jumps, self._less_the_jumps, anew = jumps, _interleaved(jumps), True
        if anew:
            self._factored, self._factors = blocks, _factors(self._less_the_jumps, blocks)

    def solve(self, supply: FloatArray, near: FloatArray) -> FloatArray:
        """One correction of a W that is ``near``; exact, if the factors are new."""
        lag = np.einsum("nij,jn->ni", self._factored - self._blocks, near)
        return self._factors.solve((supply.T + lag).ravel()).reshape(lag.shape).T.copy()


def _interleaved(jumps: Sequence[Resolvent]) -> Any:
    from scipy.sparse import diags_array, kron

    units = np.eye(len(jumps))
    each = [
        kron(own.less_the_jumps(), diags_array(unit), "csc")
        for own, unit in zip(jumps, units, strict=True)
    ]
    return sum(each[1:], each[0])


def _factors(less_the_jumps: Any, blocks: FloatArray) -> Any:
    from scipy.sparse import bsr_array
    from scipy.sparse.linalg import splu

    sites = np.arange(len(blocks) + 1)
    matrix = less_the_jumps + bsr_array((blocks, sites[:-1], sites)).tocsc()
    try:
        return splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:  # it is singular
        raise Diverged from None
