"""The compiled loops of ``implicit`` and ``blocks``. Their blocks are small, and never pivoted."""

import numpy as np

from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.numerics.jit import kernel
from dtrw.solvers.adaptive.pools import Pools
from dtrw.solvers.kernels import TINY

HOLDING = 1e30
"""The weight of the condition at a held site, beside which its jumps are nothing."""
CARRIED, SUPPLY, CAPACITY, OF_THE_CARRIED, OF_THE_CAPACITY = range(5)


@kernel
def gather(pools: Pools, known: FloatArray, decay: FloatArray, h: float, sums: FloatArray) -> None:
    """Sum over one species' pools, into ``sums[which, site]``.

    The last two are the derivatives by the decay, over ``-h``.
    """
    sums[:] = 0.0
    sums[SUPPLY] = known[0] / h
    sums[CAPACITY] = pools.prompt
    lasting = np.empty(len(decay))
    for pool in range(len(pools.rates)):
        rate, weights, before = pools.rates[pool, 0], pools.weights[pool], known[pool + 1]
        for site in range(len(decay)):
            lasting[site] = 1 / (1 + h * (decay[site] + rate))
        # In separate loops, since one with many outputs is not vectorised.
        add_products(1.0, lasting, before, sums[CARRIED], sums[OF_THE_CARRIED])
        add_products(h, lasting, weights, sums[CAPACITY], sums[OF_THE_CAPACITY])
        supply = sums[SUPPLY]
        for site in range(len(decay)):
            supply[site] += rate * lasting[site] * before[site]


@kernel
def add_products(
    scale: float, factor: FloatArray, values: FloatArray, once: FloatArray, twice: FloatArray
) -> None:
    """Add the scaled values, times the factor ``once`` and ``twice``."""
    for site in range(len(values)):
        product = scale * factor[site] * values[site]
        once[site] += product
        twice[site] += factor[site] * product


@kernel
def scatter(
    pools: Pools, known: FloatArray, decay: FloatArray, h: float, w: FloatArray, state: FloatArray
) -> None:
    """Fill one species' pools. ``decay`` and ``w`` hold the guess, and then the outcome."""
    state[0] = pools.prompt * w[1]
    guessed_decay, new_decay, guessed, leaving = decay[0], decay[1], w[0], w[1]
    for pool in range(len(pools.rates)):
        rate, weights, before = pools.rates[pool, 0], pools.weights[pool], known[pool + 1]
        after = state[pool + 1]
        for site in range(len(after)):
            lasting = 1 / (1 + h * (guessed_decay[site] + rate))
            dead = h * lasting * (new_decay[site] - guessed_decay[site])
            as_guessed = before[site] + h * weights[site] * guessed[site]
            value = lasting * (before[site] + h * weights[site] * leaving[site] - dead * as_guessed)
            after[site] = value if abs(value) > TINY else 0.0


@kernel
def linearise(
    sums: FloatArray,
    guess: FloatArray,
    rates: FloatArray,
    slopes: FloatArray,
    h: float,
    is_held: BoolArray,
    w: FloatArray,
    response: FloatArray,
    feedback: FloatArray,
) -> None:
    """Find the w that goes with the guess, and ``M`` and ``Q`` as ``[site, species, by]``."""
    count, sites = guess.shape
    exposed = np.empty_like(guess)
    for row in range(count):
        own = sums[row]
        for site in range(sites):
            w[row, site] = (guess[row, site] - own[CARRIED, site]) / own[CAPACITY, site]
            by_decay = own[OF_THE_CARRIED, site] + own[OF_THE_CAPACITY, site] * w[row, site]
            exposed[row, site] = guess[row, site] - (1 + h * rates[0, row, site]) * by_decay
            for by in range(count):
                response[site, row, by] = (row == by) + h * by_decay * slopes[0, by, row, site]
    invert(response, 0, sites)
    feedback[:] = 0.0
    for row in range(count):
        for column in range(count):
            for by in range(count):
                for site in range(sites):
                    net = exposed[row, site] * slopes[0, by, row, site] - slopes[1, by, row, site]
                    feedback[site, row, column] += net * response[site, by, column]
            for site in range(sites):
                if is_held[row, site]:
                    holding = HOLDING / sums[row, CAPACITY, site]
                    feedback[site, row, column] = holding * response[site, row, column]


@kernel
def assemble(
    sums: FloatArray,
    rates: FloatArray,
    feedback: FloatArray,
    wanting: FloatArray,
    h: float,
    is_held: BoolArray,
    w: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The blocks and the supply of the equation for the new w, about the guessed ``w``."""
    count, sites = w.shape
    blocks, supply = np.empty_like(feedback), np.empty_like(w)
    for row in range(count):
        for site in range(sites):
            supply[row, site] = sums[row, SUPPLY, site] + rates[1, row, site]
            if is_held[row, site]:
                supply[row, site] = HOLDING * wanting[row, site] / sums[row, CAPACITY, site]
        for by in range(count):
            for site in range(sites):
                blocks[site, row, by] = feedback[site, row, by] * sums[by, CAPACITY, site]
                supply[row, site] += blocks[site, row, by] * w[by, site]
        for site in range(sites):
            lives = 0.0 if is_held[row, site] else 1 / h + rates[0, row, site]
            blocks[site, row, row] += lives * sums[row, CAPACITY, site]
    return blocks, supply


@kernel
def eliminate_blocks(rates: FloatArray, blocks: FloatArray, supply: FloatArray) -> None:
    """As ``eliminate``, with ``blocks[site]`` as the excess and ``rates[species, move, site]``."""
    count, sites = supply.shape
    inverses, sent = np.empty_like(blocks), np.zeros(count)
    kept, carried = np.zeros((2, count, count))
    for site in range(sites):
        for row in range(count):
            for column in range(count):
                kept[row, column] = (
                    blocks[site, row, column] + carried[row, column] * rates[column, 1, site]
                )
            kept[row, row] += rates[row, 0, site]
            for column in range(count):
                inverses[site, row, column] = (
                    kept[row, column] + (row == column) * rates[row, 2, site]
                )
            supply[row, site] += sent[row]
        invert(inverses, site, site + 1)
        for row in range(count):
            right, is_held = rates[row, 2, site], abs(kept[row, row]) > 1e-5 * HOLDING
            sent[row] = 0.0
            for column in range(count):
                sent[row] += right * inverses[site, row, column] * supply[column, site]
                total = 0.0
                for inner in range(count):
                    total += kept[row, inner] * inverses[site, inner, column]
                carried[row, column] = (
                    (row == column) - right * inverses[site, row, column] if is_held else total
                )
    sent[:] = 0.0
    for site in range(sites - 1, -1, -1):
        for row in range(count):
            sent[row] += supply[row, site]
        for row in range(count):
            supply[row, site] = 0.0
            for column in range(count):
                supply[row, site] += inverses[site, row, column] * sent[column]
        for row in range(count):
            sent[row] = rates[row, 1, site] * supply[row, site]


@kernel
def invert(blocks: FloatArray, first: int, last: int) -> None:
    """Some blocks in place, by Gauss and Jordan. Without pivoting, units do not matter."""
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
