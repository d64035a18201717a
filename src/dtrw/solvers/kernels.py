"""The compiled loops of the lattice solvers. ``offsets`` and ``rates`` are those of ``Moves``."""

from typing import Any

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.jit import kernel
from dtrw.solvers.compressed import Memory, Products

TINY = 1e-150
"""Smaller probabilities are dropped before they become denormal, and slow."""


@kernel
def net_inflow(
    offsets: IntArray, rates: FloatArray, leaving: FloatArray, change: FloatArray
) -> None:
    """``(P - I) leaving``, as fluxes between sites, so that rounding does not bias the mass."""
    sites = len(leaving)
    for site in range(sites):
        change[site] = -rates[0, site] * leaving[site]
    for move in range(1, len(offsets)):
        offset = offsets[move]
        first, last = max(0, -offset), min(sites, sites - offset)
        rate, source = rates[move, first:last], leaving[first:last]
        here, there = change[first:last], change[first + offset : last + offset]
        for site in range(len(source)):
            here[site] -= rate[site] * source[site]
        for site in range(len(source)):
            there[site] += rate[site] * source[site]
    for site in range(sites):
        change[site] = change[site] if abs(change[site]) > TINY else 0.0


@kernel
def add_recent(weights: FloatArray, rows: FloatArray, count: int, total: FloatArray) -> None:
    """Add ``rows[:count]`` to ``total``: the last times ``weights[1]``, the one before it, ..."""
    grouped = count - count % 4
    for row in range(0, grouped, 4):  # four at a time, for fewer passes over the total
        lag = count - row
        a, b, c, d = weights[lag], weights[lag - 1], weights[lag - 2], weights[lag - 3]
        for site in range(len(total)):
            total[site] += (a * rows[row, site] + b * rows[row + 1, site]) + (
                c * rows[row + 2, site] + d * rows[row + 3, site]
            )
    for row in range(grouped, count):
        a = weights[count - row]
        for site in range(len(total)):
            total[site] += a * rows[row, site]


@kernel
def direct_block(
    offsets: IntArray, rates: FloatArray, memory: FloatArray, older: FloatArray, rows: FloatArray
) -> None:
    """Fill ``rows[1:]`` by Eq. (17). ``older`` holds each step's sum up to ``rows[0]``."""
    for step in range(len(older)):
        add_recent(memory, rows[1:], step, older[step])
        net_inflow(offsets, rates[step % len(rates)], older[step], rows[step + 1])
        for site in range(rows.shape[1]):
            rows[step + 1, site] += rows[step, site]


@kernel
def compressed_steps(
    offsets: IntArray,
    rates: FloatArray,
    products: Products,
    memory: Memory,
    state: FloatArray,
    filled: int,
    count: int,
) -> None:
    """Take ``count`` steps of ``fd``, in a block of which ``filled`` rows of ``changes`` are known.

    At the end of a block its changes go into the ``modes``, which give the next block's ``older``.
    """
    recent, read, write, loss = products
    modes, changes, older = memory
    block, sites = changes.shape
    gained = np.empty_like(modes)
    for step in range(count):
        if filled == block:
            np.dot(write, changes, gained)
            for mode in range(len(modes)):
                lost = loss[mode]
                for site in range(sites):
                    value = modes[mode, site] + (gained[mode, site] - lost * modes[mode, site])
                    modes[mode, site] = value if abs(value) > TINY else 0.0
            np.dot(read, modes, older)
            filled = 0
        add_recent(recent, changes, filled, older[filled])
        net_inflow(offsets, rates[step % len(rates)], older[filled], changes[filled])
        for site in range(sites):
            state[site] += changes[filled, site]
        filled += 1


@kernel
def weigh_powers(
    offsets: IntArray, rates: FloatArray, weights: FloatArray, state: FloatArray, totals: FloatArray
) -> None:
    """For each row k of ``weights``, add its multiples of ``state`` to ``totals``, then jump."""
    change = np.empty_like(state)
    for k in range(len(weights)):
        for output in range(len(totals)):
            weight = weights[k, output]
            for site in range(len(state) if weight else 0):
                totals[output, site] += weight * state[site]
        net_inflow(offsets, rates, state, change)
        for site in range(len(state)):
            state[site] += change[site]


@kernel
def eliminate(rates: FloatArray, excess: Any, supply: Any) -> None:
    """On a line, overwrite each row of ``supply`` with the W of ``Resolvent``, real or complex.

    Each pivot is built from its column's sum (Grassmann, Taksar and Heyman), never as a difference
    of nearly equal terms, so the elimination stays accurate however small the excess.
    """
    absorbed, left, right = rates[0], rates[1], rates[2]
    sites = supply.shape[1]
    inverses = np.empty_like(supply[0])
    for row in range(len(supply)):
        values = supply[row]
        carried = inflow = 0 * values[0]
        for site in range(sites):
            kept = excess[row, site] + absorbed[site] + left[site] * carried
            inverses[site] = 1 / (kept + right[site])
            values[site] += inflow
            carried = kept * inverses[site]
            inflow = right[site] * inverses[site] * values[site]
        inflow = 0 * inflow
        for site in range(sites - 1, -1, -1):
            values[site] = (values[site] + inflow) * inverses[site]
            inflow = left[site] * values[site]
