"""The compiled loops of ``fd``, ``fd-direct`` and ``subordination`` on Eq. (17) itself.

Sites are numbered on the flattened lattice. ``offsets`` and ``rates`` are as in ``JumpMatrix``;
``rates`` is ``[move, site]`` for one step, or ``[step, move, site]``. ``stirred`` is as in
``Jumps``, and has no rows unless there is a bath.
"""

import numpy as np

from dtrw.numerics.arrays import TINY, FloatArray, IntArray
from dtrw.numerics.jit import kernel
from dtrw.solvers.lattice.arrays import CompressedHistory


@kernel
def net_inflow(
    offsets: IntArray,
    rates: FloatArray,
    stirred: FloatArray,
    leaving: FloatArray,
    change: FloatArray,
) -> None:
    """Write ``(P - I) leaving`` into ``change``. As a sum of fluxes, it conserves the mass."""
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
    for group in range(len(stirred)):
        _stir(stirred[group], change)
    for site in range(sites):
        change[site] = change[site] if abs(change[site]) > TINY else 0.0


@kernel
def _stir(shares: FloatArray, change: FloatArray) -> None:
    """Divide the total ``change`` at a group's sites among them, in these ``shares``."""
    total = 0.0
    for site in range(len(change)):
        total += change[site] if shares[site] else 0.0
    for site in range(len(change)):
        change[site] = shares[site] * total if shares[site] else change[site]


@kernel
def add_recent(weights: FloatArray, rows: FloatArray, count: int, total: FloatArray) -> None:
    """Add ``sum(weights[count - m] * rows[m] for m < count)`` to ``total[site]``."""
    grouped = count - count % 4
    for row in range(0, grouped, 4):  # four at a time, for fewer passes over the total
        lag = count - row
        a, b, c, d = weights[lag], weights[lag - 1], weights[lag - 2], weights[lag - 3]
        for site in range(len(total)):
            first_pair = a * rows[row, site] + b * rows[row + 1, site]
            total[site] += first_pair + (c * rows[row + 2, site] + d * rows[row + 3, site])
    for row in range(grouped, count):
        a = weights[count - row]
        for site in range(len(total)):
            total[site] += a * rows[row, site]


@kernel
def direct_block(
    offsets: IntArray,
    rates: FloatArray,
    stirred: FloatArray,
    memory: FloatArray,
    older: FloatArray,
    rows: FloatArray,
) -> None:
    """Take a block of steps of Eq. (17).

    Args:
        memory: The memory kernel K.
        older: Each step's memory sum over the steps up to ``rows[0]``, as ``[step, site]``.
        rows: U as ``[step, site]``. Row 0 is given, and the others are filled in.
    """
    for step in range(len(older)):
        add_recent(memory, rows[1:], step, older[step])
        net_inflow(offsets, rates[step % len(rates)], stirred, older[step], rows[step + 1])
        for site in range(rows.shape[1]):
            rows[step + 1, site] += rows[step, site]


@kernel
def compressed_steps(
    offsets: IntArray,
    rates: FloatArray,
    stirred: FloatArray,
    history: CompressedHistory,
    filled: int,
    count: int,
) -> None:
    """Advance the ``history`` in place by ``count`` steps of ``fd``.

    ``filled`` rows of the present block's changes are known. At the end of a block its changes go
    into the modes, which give the next block's memory sums.
    """
    recent, read, write, loss, modes, changes, older, amounts = history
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
        net_inflow(offsets, rates[step % len(rates)], stirred, older[filled], changes[filled])
        for site in range(sites):
            amounts[site] += changes[filled, site]
        filled += 1


@kernel
def weigh_powers(
    offsets: IntArray,
    rates: FloatArray,
    stirred: FloatArray,
    weights: FloatArray,
    state: FloatArray,
    totals: FloatArray,
) -> None:
    """Add ``sum_k weights[k, output] P**k state`` to ``totals[output, site]``.

    ``state`` is left as it is after the last jump, so that a further call can go on from there.
    """
    change = np.empty_like(state)
    for k in range(len(weights)):
        for output in range(len(totals)):
            weight = weights[k, output]
            for site in range(len(state) if weight else 0):
                totals[output, site] += weight * state[site]
        net_inflow(offsets, rates, stirred, state, change)
        for site in range(len(state)):
            state[site] += change[site]
