"""The Matplotlib plots behind ``Solution.plot``, which imports this module on first use."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from dtrw.figures import MARKERS
from dtrw.numerics.arrays import FloatArray
from dtrw.solution.interpolation import SiteAxis

_MARKERS_PER_CURVE = 16
_VISIBLE_FRACTION = 1e-4
"""An unbounded axis is drawn only as far as the density exceeds this fraction of its peak."""


def draw_curve(
    ax: Axes, axis: SiteAxis, density: FloatArray, stderr: FloatArray | None, style: dict[str, Any]
) -> None:
    """Plot a 1-D density. Each labelled plot on the same axes takes the next marker.

    Args:
        ax: The Matplotlib axes.
        axis: The sites.
        density: The values at the sites, of shape (sites,).
        stderr: Their standard errors, to draw markers with error bars, or None to draw a curve.
        style: The user's Matplotlib options, which override the defaults.
    """
    shown = _visible_sites(axis, np.abs(density))
    x, style = axis.sites[shown], normalize_kwargs(style, Line2D)
    marker = MARKERS[len(ax.get_legend_handles_labels()[0]) % len(MARKERS)]
    style = {"marker": marker, "markersize": 4, "fillstyle": "none", **style}
    if stderr is None:
        style = {"markevery": max(len(x) // _MARKERS_PER_CURVE, 1), **style}
        ax.plot(x, density[shown], **style)
    else:
        style = {"linestyle": "", "elinewidth": 0.7, **style}
        ax.errorbar(x, density[shown], stderr[shown], **style)
    ax.set(xlabel="$x$", ylabel="density")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="best")


def draw_map(
    ax: Axes, axes: list[SiteAxis], density: FloatArray, title: str, style: dict[str, Any]
) -> None:
    """Plot a 2-D density, or the integral over z of a 3-D one, as a colour map with a colour bar.

    Args:
        ax: The Matplotlib axes.
        axes: The sites along x and y, and in 3-D along z.
        density: The values at the sites, with a dimension for each axis.
        title: The title of the plot.
        style: The user's options for ``pcolormesh``.
    """
    x, y, *z = axes
    if z:
        density = density.sum(axis=2) * z[0].dx
    size = np.abs(density)
    columns, rows = _visible_sites(x, size.max(axis=1)), _visible_sites(y, size.max(axis=0))
    faces = _cell_faces(x, columns), _cell_faces(y, rows)
    image = ax.pcolormesh(*faces, density[columns, rows].T, **{"rasterized": True, **style})
    ax.set(xlabel="$x$", ylabel="$y$", title=title, aspect="equal")
    ax.figure.colorbar(image, ax=ax, label="density, summed over $z$" if z else "density")


def _visible_sites(axis: SiteAxis, density: FloatArray) -> slice:
    """Return the sites to draw, which are all but the nearly empty tails of an unbounded axis."""
    visible = np.flatnonzero(density >= _VISIBLE_FRACTION * density.max())
    first = max(int(visible[0]) - 1, 0) if axis.ends[0].is_unbounded else None
    last = int(visible[-1]) + 2 if axis.ends[1].is_unbounded else None
    return slice(first, last)


def _cell_faces(axis: SiteAxis, shown: slice) -> FloatArray:
    sites = axis.sites[shown]
    return np.append(sites - axis.dx / 2, sites[-1] + axis.dx / 2)
