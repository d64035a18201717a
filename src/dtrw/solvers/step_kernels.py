"""The compiled loops of ``stepping``."""

import math

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.jit import kernel
from dtrw.solvers.kernels import TINY, net_inflow
from dtrw.solvers.stretch import Stretch, Walkers

_MOST_EXPOSURE = 30.0


@kernel
def by_modes(
    stretch: Stretch,
    walkers: Walkers,
    losses: FloatArray,
    weights: FloatArray,
    modes: FloatArray,
    leaving: FloatArray,
) -> None:
    """Take the steps, with each change in the amount remembered by ``modes[mode, site]``."""
    change = walkers.change
    for step in range(len(leaving)):
        deaths, left = stretch.deaths[step % len(stretch.deaths)], leaving[step]
        left[:] = 0.0
        for mode in range(len(modes)):
            loss, remembered, weight = losses[mode], modes[mode], weights[mode]
            for site in range(len(left)):
                value = remembered[site] + change[site]
                value -= (loss + deaths[site] - loss * deaths[site]) * value
                remembered[site] = value if abs(value) > TINY else 0.0
                left[site] += weight[site] * value
        finish_step(stretch, step, walkers, left)


@kernel
def by_history(
    stretch: Stretch,
    walkers: Walkers,
    reversed_kernels: FloatArray,
    law_of_site: IntArray,
    history: FloatArray,
    exposure: FloatArray,
    done: int,
    leaving: FloatArray,
) -> None:
    """Take the steps by Eq. (17). ``history[site, m]`` is yet to decay by ``exp(-exposure)``."""
    last = reversed_kernels.shape[1] - 1
    for step in range(len(leaving)):
        n, decay = done + step + 1, stretch.decay[step % len(stretch.decay)]
        for site in range(len(exposure)):
            past = history[site, :n]
            past[n - 1] = walkers.amount[site] * math.exp(exposure[site])
            exposure[site] += decay[site]
            if exposure[site] > _MOST_EXPOSURE:
                for m in range(n):
                    past[m] = past[m] * math.exp(-exposure[site]) if abs(past[m]) > TINY else 0.0
                exposure[site] = 0.0
            memory = reversed_kernels[law_of_site[site], last - n : last]
            leaving[step, site] = math.exp(-exposure[site]) * np.dot(memory, past)
        finish_step(stretch, step, walkers, leaving[step])


@kernel
def finish_step(stretch: Stretch, step: int, walkers: Walkers, leaving: FloatArray) -> None:
    """Let the walkers die, jump and be born, and set the held sites."""
    amount, change, original = walkers
    deaths = stretch.deaths[step % len(stretch.deaths)]
    births, ageing = stretch.births[step % len(stretch.births)], stretch.ageing[step]
    for site in range(len(amount)):
        unmoved = original[site] - deaths[site] * original[site]
        original[site] = unmoved if unmoved > TINY else 0.0
        leaving[site] += ageing * unmoved
    net_inflow(stretch.offsets, stretch.rates[step % len(stretch.rates)], leaving, change)
    for site in range(len(amount)):
        change[site] += births[site]
    for number, site in enumerate(stretch.held_sites):
        change[site] = (stretch.held[step, number] - amount[site]) + deaths[site] * amount[site]
    for site in range(len(amount)):
        value = amount[site] + (change[site] - deaths[site] * amount[site])
        amount[site] = value if abs(value) > TINY else 0.0
