"""The compiled loops of ``stepping``.

Each takes a block of steps. It updates the ``state`` and its own history in place, and writes the
amount that leaves each site into the block's ``leaving``.
"""

import math

import numpy as np

from dtrw.numerics.arrays import TINY, FloatArray, IntArray
from dtrw.numerics.jit import kernel
from dtrw.solvers.lattice.arrays import SiteState, StepBlock
from dtrw.solvers.lattice.kernels import net_inflow

_MAX_EXPOSURE = 30.0
"""Beyond this many e-folds of decay, a site's history is rescaled so that it cannot overflow."""


@kernel
def steps_by_modes(
    block: StepBlock, state: SiteState, losses: FloatArray, weights: FloatArray, modes: FloatArray
) -> None:
    """Take the steps with a history of exponential modes.

    Args:
        losses: The fraction of each mode that is forgotten in a step.
        weights: The weight of each mode in the summed kernel, as ``[mode, site]``.
        modes: The earlier changes in the amounts, as each mode remembers them.
    """
    change, leaving = state.change, block.leaving
    for step in range(len(leaving)):
        deaths, left = block.deaths[step % len(block.deaths)], leaving[step]
        left[:] = 0.0
        for mode in range(len(modes)):
            loss, remembered, weight = losses[mode], modes[mode], weights[mode]
            for site in range(len(left)):
                value = remembered[site] + change[site]
                value -= (loss + deaths[site] - loss * deaths[site]) * value
                remembered[site] = value if abs(value) > TINY else 0.0
                left[site] += weight[site] * value
        finish_step(block, step, state)


@kernel
def steps_by_history(
    block: StepBlock,
    state: SiteState,
    reversed_kernels: FloatArray,
    law_of_site: IntArray,
    history: FloatArray,
    exposure: FloatArray,
) -> None:
    """Take the steps by the memory sum of Eq. (17).

    Args:
        reversed_kernels: ``K(n), ..., K(0)`` for each waiting law.
        law_of_site: The row of ``reversed_kernels`` that each site uses.
        history: U as ``[site, step]``, which has yet to be multiplied by ``exp(-exposure)``.
        exposure: The decay rate summed over the steps, at each site.
    """
    last, leaving = reversed_kernels.shape[1] - 1, block.leaving
    for step in range(len(leaving)):
        n, decay = block.done + step + 1, block.decay[step % len(block.decay)]
        for site in range(len(exposure)):
            past = history[site, :n]
            past[n - 1] = state.amount[site] * math.exp(exposure[site])
            exposure[site] += decay[site]
            if exposure[site] > _MAX_EXPOSURE:
                for m in range(n):
                    past[m] = past[m] * math.exp(-exposure[site]) if abs(past[m]) > TINY else 0.0
                exposure[site] = 0.0
            memory = reversed_kernels[law_of_site[site], last - n : last]
            leaving[step, site] = math.exp(-exposure[site]) * np.dot(memory, past)
        finish_step(block, step, state)


@kernel
def finish_step(block: StepBlock, step: int, state: SiteState) -> None:
    """Let the walkers die, jump and be born in one step, and set the Dirichlet sites."""
    amount, change, initial = state
    deaths, leaving = block.deaths[step % len(block.deaths)], block.leaving[step]
    births, ageing = block.births[step % len(block.births)], block.ageing[step]
    for site in range(len(amount)):
        unmoved = initial[site] - deaths[site] * initial[site]
        initial[site] = unmoved if abs(unmoved) > TINY else 0.0
        leaving[site] += ageing * unmoved
    net_inflow(block.offsets, block.rates[step % len(block.rates)], block.stirred, leaving, change)
    for site in range(len(amount)):
        change[site] += births[site]
    for number, site in enumerate(block.dirichlet_sites):
        change[site] = (block.dirichlet[step, number] - amount[site]) + deaths[site] * amount[site]
    for site in range(len(amount)):
        value = amount[site] + (change[site] - deaths[site] * amount[site])
        amount[site] = value if abs(value) > TINY else 0.0
