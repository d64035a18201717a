"""Solving ``(diag(excess) + I - P) W = supply``, on which ``contour`` and ``adaptive`` both rest.

The excess is what a site keeps for each walker that leaves it. After many jumps it is far smaller
than the rates beside it, yet it alone fixes the total of W, so it must not be rounded away.
"""

import math
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from dtrw.jumps import Jumps, Moves
from dtrw.limits import Cost
from dtrw.numerics.arrays import ComplexArray, FloatArray, IntArray

Values = TypeVar("Values", FloatArray, ComplexArray)

_A_PIVOT = Cost(seconds=1.2e-8, memory=0)
_TO_START_A_FACTORISATION, _A_ROW, _A_FILL = Cost(6e-4, 0), Cost(1.5e-6, 500), Cost(1.2e-8, 0)


class Resolvent:
    """The jumps of one step. What is given as the supply of a held site is its W."""

    def __init__(self, jumps: Jumps, moves: Moves, step: int, held_sites: IntArray) -> None:
        self._jumps, self._offsets, self._held = jumps, moves.offsets, held_sites
        self._rates = self.rates = moves.rates[step % len(moves.rates)]
        self._factors: tuple[Any, ...] = (None,)
        if len(held_sites):
            self._rates = self._with_held_sites_absorbing()

    def solve(self, excess: Values, supply: Values) -> Values:
        """W for each row of ``[row, site]``. The supply is overwritten."""
        if len(self._held) or excess.shape != supply.shape:
            excess = np.broadcast_to(excess, supply.shape).copy()
        if len(self._held):
            excess[:, self._held] = 1
            self._add_what_held_sites_send(supply)
        if not _is_tridiagonal(self._jumps):
            return np.array(list(map(self._by_sparse_factors, excess, supply)))
        if self._jumps.axes[0].periodic:
            return self._on_a_ring(excess, supply)
        return _on_a_line(self._rates, excess, supply)

    def less_the_jumps(self) -> Any:
        """``I - P``, in which held sites are like any other."""
        return _less_the_jumps(self._offsets, self.rates)

    def _with_held_sites_absorbing(self) -> FloatArray:
        is_held = np.zeros(self._jumps.size, dtype=bool)
        is_held[self._held] = True
        rates = self.rates * ~is_held
        for move, offset in enumerate(self._offsets[1:], start=1):
            (senders,) = np.nonzero(np.roll(is_held, -offset))
            rates[0, senders] += rates[move, senders]
            rates[move, senders] = 0
        return rates

    def _add_what_held_sites_send(self, supply: Values) -> None:
        leaving = supply[:, self._held]
        for offset, rates in zip(self._offsets[1:], self.rates[1:], strict=True):
            supply[:, (self._held + offset) % self._jumps.size] += rates[self._held] * leaving
        supply[:, self._held] = leaving

    def _on_a_ring(self, excess: Values, supply: Values) -> Values:
        """The last site is taken out, which leaves a line. What it sends comes back, or is kept."""
        if self._jumps.size == 1:
            return supply / excess
        _, across_down, left, across_up, right = self._rates
        line = np.array([0 * left, left, right])[:, :-1].copy()
        sent = np.zeros_like(supply[:, :-1])
        line[0, 0] += across_down[0]
        line[0, -1] += right[-2]
        line[2, -1] = 0
        sent[:, 0] += across_up[-1]
        sent[:, -1] += left[-1]

        kept = excess[:, :-1].copy()
        alone, of_the_last = (_on_a_line(line, kept, b) for b in (supply[:, :-1].copy(), sent))
        last = (supply[:, -1] + alone @ line[0]) / (
            excess[:, -1] + (kept * of_the_last).sum(axis=1)
        )
        return np.column_stack([alone + last[:, None] * of_the_last, last])

    def _by_sparse_factors(self, excess: Values, supply: Values) -> Values:
        """Rounding errs mostly along the slowest mode, so that is added to restore the balance."""
        if not np.array_equal(excess, self._factors[0]):
            from scipy.sparse import diags_array
            from scipy.sparse.linalg import splu

            matrix = (self._operator + diags_array(excess)).tocsc()
            factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
            self._factors = excess, factors, factors.solve(np.ones_like(excess))
        _, factors, slowest = self._factors
        found, lost = factors.solve(supply), excess + self._rates[0]
        return found + slowest * (supply.sum() - lost @ found) / (lost @ slowest)

    @cached_property
    def _operator(self) -> Any:
        return _less_the_jumps(self._offsets, self._rates)


def _less_the_jumps(offsets: IntArray, rates: FloatArray) -> Any:
    """``I - P``. Its diagonal is raised by a rounding error, so that no pivot is zero."""
    from scipy.sparse import coo_array

    moves, senders = np.nonzero(rates[1:])
    sites = np.arange(rates.shape[1])
    entries = np.r_[(1 + 2e-15) * rates.sum(axis=0), -rates[moves + 1, senders]]
    places = np.r_[sites, senders + offsets[moves + 1]], np.r_[sites, senders]
    return coo_array((entries, places), shape=(len(sites), len(sites))).tocsc()


def resolvent_costs(jumps: Jumps) -> tuple[Cost, float]:
    """In real numbers, what a new matrix takes, and the seconds for each solve with it."""
    if _is_tridiagonal(jumps):
        return Cost(0, 0), _A_PIVOT.seconds * float(jumps.size) * (1 + 2 * jumps.axes[0].periodic)
    return sparse_costs(jumps)


def sparse_costs(jumps: Jumps) -> tuple[Cost, float]:
    """The same, by sparse factors."""
    sites = float(jumps.size)
    if jumps.law is None:
        across = sites / max(jumps.shape)
        fill = 8 * math.log2(1 + across) if len(jumps.axes) < 3 else 8 * math.sqrt(across) + 20
        work = across if len(jumps.axes) < 3 else across**1.5 / 8
    else:
        fill = min(4.0 * max(abs(distance) for distance, _ in jumps.law), sites)
        work = fill**2 / 8
    factors = _TO_START_A_FACTORISATION + (_A_ROW + _A_FILL * work + Cost(0, 24 * fill)) * sites
    return factors, 2e-5 + 1.5e-9 * fill * sites


def _is_tridiagonal(jumps: Jumps) -> bool:
    return len(jumps.axes) == 1 and jumps.law is None


def _on_a_line(rates: FloatArray, excess: Values, supply: Values) -> Values:
    from dtrw.solvers.kernels import eliminate

    eliminate(rates, excess, supply)
    return supply
