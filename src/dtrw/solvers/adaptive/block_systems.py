"""Solving ``(B + I - P) w = rhs``, where B couples the species at each site and P the sites.

These are the linear systems of ``newton``. B is a matrix at each site, ``[site, species, by]``,
and ``w`` and ``rhs`` are ``[species, site]``.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.solvers.adaptive.integrator import Diverged
from dtrw.solvers.adaptive.newton_kernels import eliminate_blocks
from dtrw.solvers.resolvent import Resolvent, sparse_lu
from dtrw.solvers.tridiagonal import eliminate


class BlockTridiagonal:
    """The solver for one axis whose ends are not joined. It is so quick that it keeps no factors.

    Attributes:
        newton_fraction: The fraction of the tolerance that Newton's method may leave unconverged.
    """

    newton_fraction = 5e-3

    def prepare(self, jumps: Sequence[Resolvent], blocks: FloatArray, *, refactor: bool) -> None:
        """Take each species' jump operator, and the blocks B."""
        self._rates, self._blocks = np.array([each.rates for each in jumps]), blocks

    def solve(self, rhs: FloatArray, guess: FloatArray) -> FloatArray:
        """Return w exactly, overwriting ``rhs``."""
        if len(rhs) == 1:
            eliminate(self._rates[0], self._blocks.reshape(1, -1), rhs)
        else:
            eliminate_blocks(self._rates, self._blocks, rhs)
        return rhs


class BlockSparse:
    """The solver for any other lattice. It reuses its LU factors, as in simplified Newton."""

    newton_fraction = 5e-4

    def __init__(self) -> None:
        self._jumps: Sequence[Resolvent] = ()

    def prepare(self, jumps: Sequence[Resolvent], blocks: FloatArray, *, refactor: bool) -> None:
        """Take the jump operators and the blocks B. Factorise if asked, or if the jumps are new."""
        from scipy.sparse import bsr_array

        self._blocks = blocks
        if jumps != self._jumps:
            self._jumps, self._identity_minus_p, refactor = jumps, _interleaved(jumps), True
        if refactor:
            sites = np.arange(len(blocks) + 1)
            matrix = self._identity_minus_p + bsr_array((blocks, sites[:-1], sites)).tocsc()
            try:
                self._factored_blocks, self._factors = blocks, sparse_lu(matrix)
            except RuntimeError:  # it is singular
                raise Diverged from None

    def solve(self, rhs: FloatArray, guess: FloatArray) -> FloatArray:
        """Return w after one correction of the ``guess``. It is exact if the factors are new."""
        lag = np.einsum("nij,jn->ni", self._factored_blocks - self._blocks, guess)
        return self._factors.solve((rhs.T + lag).ravel()).reshape(lag.shape).T.copy()


def _interleaved(jumps: Sequence[Resolvent]) -> Any:
    """Return ``I - P`` for all the species, with the unknowns of each site next to each other."""
    from scipy.sparse import diags_array, kron

    pairs = zip(jumps, np.eye(len(jumps)), strict=True)
    first, *others = (kron(own.identity_minus_p(), diags_array(unit), "csc") for own, unit in pairs)
    return sum(others, first)
