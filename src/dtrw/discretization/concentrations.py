"""Choosing the concentrations at which a reaction is searched for features in space and time.

A rate such as ``0.01 + 1e-19*u*pulse`` shows its pulse only at a large enough u. So a reaction is
examined at concentrations that really occur: at first the initial ones, and then those of the run.
A *composition* is one concentration for each species, as they are found together at some site.
"""

import numpy as np

from dtrw.numerics.arrays import FloatArray

_SITES_PER_SPECIES, _MAX_COMPOSITIONS = 8, 12
_NEGLIGIBLE = 1e-6
"""All the concentrations below this fraction of a species' highest count as alike."""


def compositions_in(concentrations: FloatArray) -> FloatArray:
    """Map concentrations ``[species, site]`` to a sample of ``[composition, species]``.

    For each species it has the sites with the least and with the most of it, and some between.
    """
    ranks = np.linspace(0, concentrations.shape[1] - 1, _SITES_PER_SPECIES).astype(np.int64)
    sites = np.argsort(concentrations, axis=1)[:, ranks].ravel()
    return np.maximum(concentrations[:, sites].T, 0)


def representative(compositions: FloatArray) -> FloatArray:
    """Return a few of the ``compositions`` that span them all, as ``[composition, species]``.

    Each next one is the furthest from those before, by the logarithms of the concentrations. The
    choice ends once every composition is within a factor of two of one that is chosen.
    """
    logs = np.log2(compositions + (_NEGLIGIBLE * compositions.max(axis=0) + 1e-300))
    chosen, distances = [int(logs.sum(axis=1).argmax())], np.full(len(logs), np.inf)
    while len(chosen) < _MAX_COMPOSITIONS:
        distances = np.minimum(distances, np.abs(logs - logs[chosen[-1]]).max(axis=1))
        if distances.max() < 1:
            break
        chosen.append(int(distances.argmax()))
    return compositions[chosen]


def first_guess(initial: FloatArray) -> FloatArray:
    """Return the compositions to examine before a run, given its initial concentrations.

    A species that is absent is also tried at the highest concentration of any, or at 1, since that
    often spares a second run.
    """
    peaks = initial.max(axis=1)
    filled = np.where(peaks > 0, peaks, peaks.max() or 1.0)
    return representative(np.vstack([compositions_in(initial), filled]))
