"""The compiled loops of ``newton`` and ``block_systems``, in the notation of ``newton``.

A *block* is the matrix that couples the species at one site, with a row for each species and a
column for each species ``by`` which it is affected. Blocks are small, and are never pivoted.
"""

from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import TINY, BoolArray, FloatArray
from dtrw.numerics.jit import kernel
from dtrw.solvers.exponentials import Modes

PENALTY = 1e30
"""A Dirichlet condition is imposed with this weight, beside which the site's jumps are nothing."""
RETAINED, RHS, CAPACITY, D_RETAINED, D_CAPACITY = range(5)
"""The rows of ``sums``: C, the right-hand side, A, and the derivatives of C and A by k over -h."""


class Iterate(NamedTuple):
    """One iteration of Newton's method. ``linearise`` fills in its last three arrays.

    Attributes:
        amounts: The amounts about which it is linearised, as ``[species, site]``, never negative.
        rates: The whole decay (kind 0) and births (kind 1), as ``[kind, species, site]``.
        reactions: The part of those rates that depends on the amounts.
        jacobian: Its derivatives by the amounts, as ``[kind, by, species, site]``.
        sums: The results of ``sum_over_modes``, as ``[species, row, site]``.
        w: The w that goes with the amounts, as ``[species, site]``.
        response, feedback: M and Q, as ``[site, species, by]``.
    """

    amounts: FloatArray
    rates: FloatArray
    reactions: FloatArray
    jacobian: FloatArray
    sums: FloatArray
    w: FloatArray
    response: FloatArray
    feedback: FloatArray


@kernel
def sum_over_modes(
    modes: Modes, known: FloatArray, decay: FloatArray, h: float, sums: FloatArray
) -> None:
    """Eliminate one species' modes from a stage, given its ``known`` state as ``[mode, site]``.

    The five sums over the modes are written into ``sums[row, site]``.
    """
    sums[:] = 0.0
    sums[RHS] = known[0] / h
    sums[CAPACITY] = modes.instantaneous
    retention = np.empty(len(decay))
    for mode in range(len(modes.rates)):
        rate, weights, before = modes.rates[mode, 0], modes.weights[mode], known[mode + 1]
        for site in range(len(decay)):
            retention[site] = 1 / (1 + h * (decay[site] + rate))
        # In separate loops, since one with many outputs is not vectorised.
        add_products(1.0, retention, before, sums[RETAINED], sums[D_RETAINED])
        add_products(h, retention, weights, sums[CAPACITY], sums[D_CAPACITY])
        rhs = sums[RHS]
        for site in range(len(decay)):
            rhs[site] += rate * retention[site] * before[site]


@kernel
def add_products(
    scale: float, factor: FloatArray, values: FloatArray, once: FloatArray, twice: FloatArray
) -> None:
    """Add ``scale * factor * values`` to ``once``, and that times ``factor`` to ``twice``."""
    for site in range(len(values)):
        product = scale * factor[site] * values[site]
        once[site] += product
        twice[site] += factor[site] * product


@kernel
def update_modes(
    modes: Modes, known: FloatArray, decay: FloatArray, h: float, w: FloatArray, state: FloatArray
) -> None:
    """Write one species' modes after a stage into ``state[mode, site]``.

    ``decay`` and ``w`` are ``[2, site]``: the values at the last iterate, and the converged ones.
    """
    state[0] = modes.instantaneous * w[1]
    guessed_decay, new_decay, guessed, leaving = decay[0], decay[1], w[0], w[1]
    for mode in range(len(modes.rates)):
        rate, weights, before = modes.rates[mode, 0], modes.weights[mode], known[mode + 1]
        after = state[mode + 1]
        for site in range(len(after)):
            retention = 1 / (1 + h * (guessed_decay[site] + rate))
            dead = h * retention * (new_decay[site] - guessed_decay[site])
            as_guessed = before[site] + h * weights[site] * guessed[site]
            as_found = before[site] + h * weights[site] * leaving[site]
            value = retention * (as_found - dead * as_guessed)
            after[site] = value if abs(value) > TINY else 0.0


@kernel
def linearise(iterate: Iterate, h: float, is_dirichlet: BoolArray) -> None:
    """Fill in the ``w``, ``response`` and ``feedback`` of an iterate, for a stage of length h.

    At the sites where ``is_dirichlet[species, site]``, the feedback is the penalty that holds them.
    """
    guess, rates, _, jacobian, sums, w, response, feedback = iterate
    count, sites = guess.shape
    exposed = np.empty_like(guess)  # E
    for row in range(count):
        own = sums[row]
        for site in range(sites):
            w[row, site] = (guess[row, site] - own[RETAINED, site]) / own[CAPACITY, site]
            by_decay = own[D_RETAINED, site] + own[D_CAPACITY, site] * w[row, site]
            exposed[row, site] = guess[row, site] - (1 + h * rates[0, row, site]) * by_decay
            for by in range(count):
                response[site, row, by] = (row == by) + h * by_decay * jacobian[0, by, row, site]
    invert(response, 0, sites)
    feedback[:] = 0.0
    decay, source = jacobian[0], jacobian[1]  # K and S
    for row in range(count):
        for column in range(count):
            for by in range(count):
                for site in range(sites):
                    net = exposed[row, site] * decay[by, row, site] - source[by, row, site]
                    feedback[site, row, column] += net * response[site, by, column]
            for site in range(sites):
                if is_dirichlet[row, site]:
                    penalty = PENALTY / sums[row, CAPACITY, site]
                    feedback[site, row, column] = penalty * response[site, row, column]


@kernel
def assemble(
    iterate: Iterate, shortfall: FloatArray, h: float, is_dirichlet: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Return the blocks B and the right-hand side of the system for the w after this ``iterate``.

    ``shortfall[species, site]`` is what a Dirichlet site lacks of its prescribed amount.
    """
    sums, rates, w, feedback = iterate.sums, iterate.rates, iterate.w, iterate.feedback
    count, sites = w.shape
    blocks, rhs = np.empty_like(feedback), np.empty_like(w)
    for row in range(count):
        for site in range(sites):
            rhs[row, site] = sums[row, RHS, site] + rates[1, row, site]
            if is_dirichlet[row, site]:
                rhs[row, site] = PENALTY * shortfall[row, site] / sums[row, CAPACITY, site]
        for by in range(count):
            for site in range(sites):
                blocks[site, row, by] = feedback[site, row, by] * sums[by, CAPACITY, site]
                rhs[row, site] += blocks[site, row, by] * w[by, site]
        for site in range(sites):
            loss = 0.0 if is_dirichlet[row, site] else 1 / h + rates[0, row, site]
            blocks[site, row, row] += loss * sums[row, CAPACITY, site]
    return blocks, rhs


@kernel
def eliminate_blocks(rates: FloatArray, blocks: FloatArray, rhs: FloatArray) -> None:
    """Overwrite ``rhs[species, site]`` with the w that solves ``(B + I - P) w = rhs`` in 1-D.

    This is ``tridiagonal.eliminate`` with the matrix ``blocks[site]`` in place of the shift, and
    with each species' own jumps in ``rates[species, move, site]``.
    """
    count, sites = rhs.shape
    inverses, sent = np.empty_like(blocks), np.zeros(count)
    column_sums, carried = np.zeros((2, count, count))
    for site in range(sites):
        for row in range(count):
            for column in range(count):
                returning = carried[row, column] * rates[column, 1, site]
                column_sums[row, column] = blocks[site, row, column] + returning
            column_sums[row, row] += rates[row, 0, site]
            for column in range(count):
                inverses[site, row, column] = column_sums[row, column]
            inverses[site, row, row] += rates[row, 2, site]
            rhs[row, site] += sent[row]
        invert(inverses, site, site + 1)
        for row in range(count):
            right, is_dirichlet = rates[row, 2, site], abs(column_sums[row, row]) > 1e-5 * PENALTY
            sent[row] = 0.0
            for column in range(count):
                onwards = right * inverses[site, row, column]
                sent[row] += onwards * rhs[column, site]
                total = 0.0
                for inner in range(count):
                    total += column_sums[row, inner] * inverses[site, inner, column]
                # The two forms are equal, but the penalty would swamp the total in rounding.
                carried[row, column] = (row == column) - onwards if is_dirichlet else total
    sent[:] = 0.0
    for site in range(sites - 1, -1, -1):
        for row in range(count):
            sent[row] += rhs[row, site]
        for row in range(count):
            rhs[row, site] = 0.0
            for column in range(count):
                rhs[row, site] += inverses[site, row, column] * sent[column]
        for row in range(count):
            sent[row] = rates[row, 1, site] * rhs[row, site]


@kernel
def invert(blocks: FloatArray, first: int, last: int) -> None:
    """Invert ``blocks[first:last]`` in place, by Gauss-Jordan elimination.

    It does not pivot, so that the result does not depend on the units of the species.
    """
    count = blocks.shape[1]
    for site in range(first, last):
        for pivot in range(count):
            scale, blocks[site, pivot, pivot] = 1 / blocks[site, pivot, pivot], 1.0
            for column in range(count):
                blocks[site, pivot, column] *= scale
            for row in range(count):
                if row != pivot:
                    factor, blocks[site, row, pivot] = blocks[site, row, pivot], 0.0
                    for column in range(count):
                        blocks[site, row, column] -= factor * blocks[site, pivot, column]
