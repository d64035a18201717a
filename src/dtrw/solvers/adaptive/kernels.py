"""The compiled loops of ``linear``, which eliminate the modes from a stage and restore them.

States are ``[mode, site]`` with the instantaneous mode first. ``retention[j, site]`` is the
fraction of mode j that stays in it through a stage of length h.
"""

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.jit import kernel


@kernel
def right_hand_side(
    rates: FloatArray, retention: FloatArray, known: FloatArray, h: float
) -> FloatArray:
    """Return the rate at which the modes of the ``known`` state give walkers up, at each site."""
    rhs = known[0] / h
    for mode in range(len(rates)):
        rate = rates[mode, 0]
        for site in range(len(rhs)):
            rhs[site] += rate * retention[mode, site] * known[mode + 1, site]
    return rhs


@kernel
def updated_state(
    m: FloatArray, retention: FloatArray, gain: FloatArray, known: FloatArray, w: FloatArray
) -> FloatArray:
    """Return the state in which each mode has retained its part and gained ``gain * w``."""
    state = np.empty_like(known)
    for site in range(len(w)):
        state[0, site] = m[site if len(m) > 1 else 0] * w[site]
    for mode in range(len(retention)):
        for site in range(len(w)):
            retained = retention[mode, site] * known[mode + 1, site]
            state[mode + 1, site] = retained + gain[mode, site] * w[site]
    return state
