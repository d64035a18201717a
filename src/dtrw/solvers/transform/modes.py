"""The eigenvectors of unforced jumps in a uniform medium, and the fast transforms to and from them.

They are cosines between reflecting ends, sines between absorbing ones, and Fourier modes on a
periodic axis. A truncated unbounded end is out of the walk's reach, so it counts as reflecting.
"""

from functools import reduce

import numpy as np
from scipy import fft

from dtrw.jumps import Axis, Jumps
from dtrw.numerics.arrays import FloatArray


def relaxation(jumps: Jumps) -> FloatArray:
    """Return ``1 - eigenvalue`` of the jump operator as ``[*mode]``, without cancellation."""
    each = [2 * jumps.r * axis.share * np.sin(_wavenumbers(axis) / 2) ** 2 for axis in jumps.axes]
    return reduce(np.add.outer, each)


def transform(jumps: Jumps, values: FloatArray, *, inverse: bool = False) -> FloatArray:
    """Map ``[..., *site]`` to ``[..., *mode]``, or back. The transform is orthogonal."""
    for number, axis in enumerate(jumps.axes, start=-len(jumps.axes)):
        values = _along(axis, values.swapaxes(number, -1), inverse).swapaxes(number, -1)
    return values


def _wavenumbers(axis: Axis) -> FloatArray:
    """Return each mode's wavenumber, in radians per site."""
    j = np.arange(axis.sites)
    if axis.periodic:
        return 2 * np.pi * np.minimum(j, axis.sites - j) / axis.sites
    half_cells = sum(end.absorbs for end in axis.ends) / 2
    return np.pi * (j + half_cells) / (axis.sites + half_cells)


def _along(axis: Axis, values: FloatArray, inverse: bool) -> FloatArray:
    """Transform along the last dimension, which is that of this ``axis``."""
    if axis.periodic:  # Hartley's transform, which is its own inverse
        waves = fft.fft(values, norm="ortho")
        return waves.real - waves.imag
    absorbing = sum(end.absorbs for end in axis.ends)
    if absorbing == 0:
        return (fft.idct if inverse else fft.dct)(values, norm="ortho")
    if absorbing == 2:
        return fft.dst(values, type=1, norm="ortho")
    inward = slice(None, None, 1 if axis.ends[0].absorbs else -1)
    return _to_sites(values)[..., inward] if inverse else _to_modes(values[..., inward])


def _to_modes(values: FloatArray) -> FloatArray:
    """Return the amplitudes along an axis whose low end absorbs and whose high end reflects.

    Mirrored in its high end, the axis has two absorbing ends, and every other one of their modes.
    """
    doubled = np.concatenate([values, np.zeros_like(values)], axis=-1)
    return np.sqrt(2) * fft.dst(doubled, type=1, norm="ortho")[..., ::2]


def _to_sites(amplitudes: FloatArray) -> FloatArray:
    """Return the values at the sites, by the inverse of ``_to_modes``."""
    sites = amplitudes.shape[-1]
    doubled = np.zeros((*amplitudes.shape[:-1], 2 * sites))
    doubled[..., ::2] = amplitudes
    return np.sqrt(2) * fft.dst(doubled, type=1, norm="ortho")[..., :sites]
