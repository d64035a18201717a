"""Solving ``(diag(shift) + I - P) w = rhs``, on which the transform and adaptive methods rest.

P is the jump operator, and w is the rate at which walkers leave each site. After many jumps the
diagonal shift is far smaller than the entries of P, yet it alone fixes the sum of w. So every
solver here takes care that the shift is not lost to rounding.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from dtrw.jumps import JumpMatrix, Jumps
from dtrw.limits import Cost, Refusal
from dtrw.numerics.arrays import BoolArray, FloatArray, IntArray
from dtrw.solvers.equation import MasterEquation, Values
from dtrw.walk import Walk

_SECONDS_PER_PIVOT, _SECONDS_PER_FLOP = 1.2e-8, 1.2e-8
"""The times for one site of a tridiagonal solve, and for one operation of a sparse LU."""
_COST_PER_FACTORISATION, _COST_PER_ROW = Cost(6e-4, 0), Cost(1.5e-6, 500)
"""The overheads of a sparse LU, for the whole matrix and for each of its rows."""
_MAX_JUMPS_BY_SPARSE_LU = 1e12


class Resolvent:
    """The jump operator at one time step, ready for solves with any diagonal shift.

    Args:
        equation: The equation, which gives the lattice and the Dirichlet sites.
        matrix: Its jump operator at some steps.
        step: The number of the row of ``matrix`` that is taken.

    Attributes:
        rates: That row, as ``[move, site]``, in which Dirichlet sites are like any other.
    """

    def __init__(self, equation: MasterEquation, matrix: JumpMatrix, step: int = 0) -> None:
        self._jumps, self._dirichlet = equation.jumps, equation.dirichlet_sites
        self._offsets = matrix.offsets
        self._rates = self.rates = matrix.rates[step % len(matrix.rates)]
        self._factors: tuple[Any, ...] = (None,)  # the last shift, and what was found for it
        if len(self._dirichlet):
            self._rates = self._absorbing_at(
                equation.is_dirichlet, self._rates * ~equation.is_dirichlet
            )
        self._stirred, self._lost = self._jumps.stirred, self._rates[0]
        self._arriving = np.zeros(self._stirred.shape)  # the probability of a jump into each group
        for arriving, shares in zip(self._arriving, self._stirred, strict=True):
            before, self._rates = self._rates[0], self._absorbing_at(shares > 0, self._rates.copy())
            arriving[:] = self._rates[0] - before

    def solve(self, shift: Values, rhs: Values) -> Values:
        """Solve ``(diag(shift) + I - P) w = rhs``, by elimination in 1-D and otherwise sparse LU.

        Args:
            shift: The diagonal shift, which broadcasts to ``[system, site]``.
            rhs: The right-hand sides, as ``[system, site]``. At a Dirichlet site, it holds the
                prescribed w. It is overwritten.

        Returns:
            w, as ``[system, site]``.
        """
        if len(self._dirichlet) or shift.shape != rhs.shape:
            shift = np.broadcast_to(shift, rhs.shape).copy()
        if len(self._dirichlet):
            shift[:, self._dirichlet] = 1
            self._add_jumps_from_dirichlet_sites(rhs)
        return self._solve_stirred(shift, rhs) if len(self._stirred) else self._solve(shift, rhs)

    def identity_minus_p(self) -> Any:
        """Return ``I - P`` as a sparse matrix, in which Dirichlet sites are like any other."""
        if not len(self._stirred):
            return _identity_minus_p(self._offsets, self.rates)
        from scipy.sparse import csc_array

        unstirred = self._absorbing_at(self._stirred.sum(axis=0) > 0, self.rates.copy())
        returned = csc_array(self._stirred.T) @ csc_array(self._arriving)
        return _identity_minus_p(self._offsets, unstirred) - returned

    def _absorbing_at(self, is_a_sink: BoolArray, rates: FloatArray) -> FloatArray:
        """Change the ``rates`` so that jumps to these sites count as absorbed, and return them."""
        for move, offset in enumerate(self._offsets[1:], start=1):
            (senders,) = np.nonzero(np.roll(is_a_sink, -offset))
            rates[0, senders] += rates[move, senders]
            rates[move, senders] = 0
        return rates

    def _solve(self, shift: Values, rhs: Values) -> Values:
        """Return w, if whatever jumps to a Dirichlet site or a stirred one is absorbed."""
        if not _is_tridiagonal(self._jumps):
            return np.array(list(map(self._solve_sparse, shift, rhs)))
        if self._jumps.axes[0].periodic:
            return self._solve_periodic(shift, rhs)
        return _solve_tridiagonal(self._rates, shift, rhs)

    def _solve_stirred(self, shift: Values, rhs: Values) -> Values:
        """Return w by the Woodbury formula, which puts back what lands on each stirred group.

        The last of the groups' balances is replaced by their sum, which has no cancellation.
        """
        (systems, sites), count = rhs.shape, len(self._stirred)
        sources = np.concatenate([rhs[:, None], np.tile(self._stirred, (systems, 1, 1))], axis=1)
        solved = self._solve(np.repeat(shift, 1 + count, axis=0), sources.reshape(-1, sites))
        alone, responses = np.split(solved.reshape(sources.shape), [1], axis=1)
        balances = np.eye(count) - self._arriving @ responses.swapaxes(1, 2)
        # These are zero in exact arithmetic. Their rounding errors could outweigh a tiny shift.
        responses[..., self._dirichlet] = 0
        balances[:, -1] = np.sum((shift + self._lost)[:, None] * responses, axis=2)
        arrivals = self._arriving @ alone.swapaxes(1, 2)
        arrivals[:, -1] = arrivals.sum(axis=1)
        w = alone + np.linalg.solve(balances, arrivals).swapaxes(1, 2) @ responses
        return w[:, 0].astype(rhs.dtype)

    def _add_jumps_from_dirichlet_sites(self, rhs: Values) -> None:
        """Add to ``rhs``, in place, what the prescribed w sends to the sites that are free."""
        sites, leaving = self._dirichlet, rhs[:, self._dirichlet]
        for offset, rates in zip(self._offsets[1:], self.rates[1:], strict=True):
            rhs[:, (sites + offset) % self._jumps.size] += rates[sites] * leaving
        rhs[:, sites] = leaving

    def _solve_periodic(self, shift: Values, rhs: Values) -> Values:
        """Return w on a periodic axis, by two tridiagonal solves for all the sites but the last."""
        if self._jumps.size == 1:
            return rhs / shift
        _, wrapping_left, left, wrapping_right, right = self._rates
        rates = np.array([0 * left, left, right])[:, :-1].copy()
        from_the_last = np.zeros_like(rhs[:, :-1])
        rates[0, 0] += wrapping_left[0]
        rates[0, -1] += right[-2]
        rates[2, -1] = 0
        from_the_last[:, 0] += wrapping_right[-1]
        from_the_last[:, -1] += left[-1]
        inner = shift[:, :-1].copy()
        alone = _solve_tridiagonal(rates, inner, rhs[:, :-1].copy())
        response = _solve_tridiagonal(rates, inner, from_the_last)
        last = (rhs[:, -1] + alone @ rates[0]) / (shift[:, -1] + (inner * response).sum(axis=1))
        return np.column_stack([alone + last[:, None] * response, last])

    def _solve_sparse(self, shift: Values, rhs: Values) -> Values:
        """Return w for one system, by sparse LU factors that are kept while the shift is the same.

        Rounding errs mostly along the slowest mode. That mode is corrected so that w conserves the
        mass, which is to say that it obeys the sum of all the equations.
        """
        if not np.array_equal(shift, self._factors[0]):
            from scipy.sparse import diags_array

            factors = sparse_lu((self._operator + diags_array(shift)).tocsc())
            self._factors = shift, factors, factors.solve(np.ones_like(shift))
        _, factors, slowest = self._factors
        w, column_sums = factors.solve(rhs), shift + self._rates[0]
        return w + slowest * (rhs.sum() - column_sums @ w) / (column_sums @ slowest)

    @cached_property
    def _operator(self) -> Any:
        """``I - P`` as a sparse matrix, in which Dirichlet sites absorb."""
        return _identity_minus_p(self._offsets, self._rates)


def sparse_lu(matrix: Any) -> Any:
    """Return the LU factors of a sparse matrix of symmetric pattern and dominant diagonal."""
    from scipy.sparse.linalg import splu

    return splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})


def resolvent_costs(walk: Walk, steps: int) -> tuple[Cost, float]:
    """Return the cost of a new shift, and the seconds for each solve with it, in real arithmetic.

    Raises:
        Refusal: If rounding in the LU could move walkers between the wells of a potential in 2-D or
            3-D, within this many ``steps``.
    """
    jumps, most = walk.jumps, _MAX_JUMPS_BY_SPARSE_LU
    has_wells = len(jumps.axes) > 1 and jumps.potential and not jumps.mobility
    if has_wells and walk.waiting.most_jumps(steps) > most:
        raise Refusal(f"a potential in 2-D or 3-D is solved for up to {most:.0e} jumps")
    if _is_tridiagonal(jumps):
        return Cost(0, 0), _SECONDS_PER_PIVOT * float(jumps.size) * (1 + 2 * jumps.axes[0].periodic)
    return sparse_lu_costs(jumps)


def sparse_lu_costs(jumps: Jumps) -> tuple[Cost, float]:
    """Return the cost of a sparse LU factorisation, and the seconds for each solve with it.

    The ``fill`` is the number of entries in a row of the factors, and ``flops`` is the work for a
    row. Both grow with the number of sites ``across`` the longest axis, or with the longest jump.
    """
    sites = float(jumps.size)
    if jumps.law is None:
        across = sites / max(jumps.shape)
        fill = 8 * math.log2(1 + across) if len(jumps.axes) < 3 else 8 * math.sqrt(across) + 20
        flops = across if len(jumps.axes) < 3 else across**1.5 / 8
    else:
        fill = min(4.0 * max(abs(distance) for distance, _ in jumps.law), sites)
        flops = fill**2 / 8
    # An entry takes 24 bytes, and 1.5 ns in each solve. A solve has an overhead of 20 µs.
    per_row = _COST_PER_ROW + Cost(_SECONDS_PER_FLOP * flops, 24 * fill)
    return _COST_PER_FACTORISATION + per_row * sites, 2e-5 + 1.5e-9 * fill * sites


def _identity_minus_p(offsets: IntArray, rates: FloatArray) -> Any:
    """Return ``I - P``. Its diagonal is raised by a rounding error, so that no pivot is zero."""
    from scipy.sparse import coo_array

    moves, senders = np.nonzero(rates[1:])
    sites = np.arange(rates.shape[1])
    entries = np.r_[(1 + 2e-15) * rates.sum(axis=0), -rates[moves + 1, senders]]
    places = np.r_[sites, senders + offsets[moves + 1]], np.r_[sites, senders]
    return coo_array((entries, places), shape=(len(sites), len(sites))).tocsc()


def _is_tridiagonal(jumps: Jumps) -> bool:
    return len(jumps.axes) == 1 and jumps.law is None


def _solve_tridiagonal(rates: FloatArray, shift: Values, rhs: Values) -> Values:
    from dtrw.solvers.tridiagonal import eliminate

    eliminate(rates, shift, rhs)
    return rhs
