"""Pictures of one density."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from dtrw.figures import MARKERS
from dtrw.numerics.arrays import FloatArray
from dtrw.solution.interpolation import Line

_MARKERS_A_CURVE = 16
_VISIBLE = 1e-4
"""A free end has a long, empty tail. It is drawn until the density is this share of its peak."""


def draw_curve(
    axes: Axes, line: Line, density: FloatArray, stderr: FloatArray | None, style: dict[str, Any]
) -> None:
    """A curve; or with a ``stderr``, markers with error bars. Each call takes the next marker."""
    shown = _occupied(line, density)
    every = max(len(line.sites[shown]) // _MARKERS_A_CURVE, 1)
    drawn_before = len(axes.get_legend_handles_labels()[0])
    marker = {"marker": MARKERS[drawn_before % len(MARKERS)], "markersize": 4, "fillstyle": "none"}
    spaced: dict[str, Any] = (
        {"markevery": every} if stderr is None else {"linestyle": "", "elinewidth": 0.7}
    )
    style = {**marker, **spaced, **normalize_kwargs(style, Line2D)}
    if stderr is None:
        axes.plot(line.sites[shown], density[shown], **style)
    else:
        axes.errorbar(line.sites[shown], density[shown], stderr[shown], **style)
    axes.set(xlabel="$x$", ylabel="density")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="best")


def draw_map(
    axes: Axes, lines: list[Line], density: FloatArray, title: str, style: dict[str, Any]
) -> None:
    """A map over x and y, with its colour bar."""
    across, up, *deep = lines
    if deep:
        density = density.sum(axis=2) * deep[0].dx
    columns, rows = _occupied(across, density.max(axis=1)), _occupied(up, density.max(axis=0))
    style = {"rasterized": True, **style}
    x, y = _faces(across, columns), _faces(up, rows)
    image = axes.pcolormesh(x, y, density[columns, rows].T, **style)
    axes.set(xlabel="$x$", ylabel="$y$", title=title, aspect="equal")
    axes.figure.colorbar(image, ax=axes, label="density, summed over $z$" if deep else "density")


def _occupied(line: Line, density: FloatArray) -> slice:
    """The sites to draw: up to each wall, and towards a free end while anything shows."""
    visible = np.flatnonzero(density >= _VISIBLE * density.max())
    first = max(int(visible[0]) - 1, 0) if line.ends[0] == "free" else None
    last = int(visible[-1]) + 2 if line.ends[1] == "free" else None
    return slice(first, last)


def _faces(line: Line, shown: slice) -> FloatArray:
    sites = line.sites[shown]
    return np.append(sites - line.dx / 2, sites[-1] + line.dx / 2)
