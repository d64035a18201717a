"""The Matplotlib style that all figures share, and helpers for drawing and saving them.

The notebooks import these, as do the plots of the command line and the library.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from dtrw.files.atomic import replacing
from dtrw.files.results import Result
from dtrw.files.tables import Columns, write_csv

QUICK_NOTICE = "Quick run: fewer paths and shorter timings than the paper's"
METHOD_STYLE: dict[str, dict[str, Any]] = {
    "fd-direct": {"color": "#1f4fb4", "marker": "o"},
    "mc": {"color": "#c8281e", "marker": "s"},
    "fd": {"color": "#0f8b8d", "marker": "^"},
    "subordination": {"color": "#b9770e", "marker": "D"},
    "contour": {"color": "#6c3483", "marker": "v"},
}
"""The colour and marker of each method, as keyword arguments for ``Axes.plot``."""
MARKERS = "os^Dv<>Ph*"
"""Marker codes, so that series can be told apart without colour."""
_STYLE = {
    "figure.constrained_layout.use": True,
    "figure.figsize": (6.4, 4.0),
    "savefig.dpi": 150,
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "0.92",
    "axes.axisbelow": True,
    "lines.linewidth": 1.2,
    "lines.markersize": 5,
    "lines.markerfacecolor": "none",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "pdf.fonttype": 42,
}


def use_style() -> None:
    """Reset Matplotlib to its defaults, ignoring the user's own, and apply the shared style."""
    matplotlib.style.use(["default", _STYLE])


def literal(text: object) -> str:
    """Return ``text`` with its dollar signs escaped, so that it is not typeset as mathematics."""
    return str(text).replace("$", r"\$")


def draw_kymograph(axes: Axes, table: Columns) -> None:
    """Draw a kymograph, which is a colour map of the density against position and time.

    The x axis is cropped to where the density reaches 1e-4 of its peak. The colour scale ignores
    t = 0, since the height of a point source would hide everything else.

    Args:
        axes: The axes to draw on. A colour bar is added beside them.
        table: The columns ``x``, ``t`` and ``density``, each of shape (rows,).
    """
    (x, column), (t, row) = (np.unique(table[name], return_inverse=True) for name in "xt")
    density = np.zeros((len(t), len(x)))
    density[row, column] = table["density"]
    later, size = density[t > 0], np.abs(density)
    visible = np.flatnonzero(size.max(axis=0) >= 1e-4 * np.abs(later).max(initial=0))
    shown = slice(max(visible[0] - 1, 0), visible[-1] + 2)
    image = axes.pcolormesh(x[shown], t, density[:, shown], rasterized=True)
    if later.any():
        image.set_clim(max(density[:, shown].min(), later.min(initial=0)), later.max(initial=0))
    axes.set(xlabel="$x$", ylabel="$t$", ylim=(t[0], t[-1]))
    axes.figure.colorbar(image, ax=axes, label="density")


def label_two_ticks(figure: Figure) -> None:
    """Add ticks to each logarithmic axis whose range is too short to show two labelled ticks."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            for locator in (LogLocator(subs=(1, 2, 5)), MaxNLocator(4, min_n_ticks=2)):
                if axis.get_scale() == "log" and len(labelled_ticks(axis)) < 2:
                    axis.set_major_locator(locator)
                    axis.set_major_formatter("{x:.12g}")
                    axis.set_minor_formatter(NullFormatter())


def labelled_ticks(axis: Axis) -> list[float]:
    """Return the positions of the major and minor ticks in view that the formatters label.

    A label counts even if it is displayed only on another axis that is shared with this one.
    """
    low, high = sorted(axis.get_view_interval())
    labelled = []
    for locations, formatter in (
        (axis.get_majorticklocs(), axis.get_major_formatter()),
        (axis.get_minorticklocs(), axis.get_minor_formatter()),
    ):
        labels = formatter.format_ticks(list(locations))
        labelled += [x for x, label in zip(locations, labels, strict=True) if label]
    return [x for x in labelled if low <= x <= high]


def save_figure(figure: Figure, table: Columns, stem: Path, sources: Iterable[Result] = ()) -> None:
    """Save a figure as PDF and PNG, and its numbers as CSV. The files carry no date.

    Args:
        figure: The figure. Its layout is frozen by this call.
        table: The plotted numbers, by column.
        stem: The path of the three files, without an extension.
        sources: The results that were plotted. If any is from a quick run, the figure gets a
            notice, and the table gets the column ``run``.
    """
    if any(source.record["quick"] for source in sources):
        figure.text(0.5, 1, QUICK_NOTICE, color="#c8281e", ha="center", va="bottom")
        table = {**table, "run": "quick"}
    write_csv(f"{stem}.csv", table)
    label_two_ticks(figure)
    if engine := figure.get_layout_engine():  # lay out once, and not again for each file
        engine.execute(figure)
    with matplotlib.rc_context(
        {"figure.constrained_layout.use": False, "figure.autolayout": False}
    ):
        figure.set_layout_engine(None)
        bounds = figure.get_tightbbox().padded(matplotlib.rcParams["savefig.pad_inches"])
        for suffix, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
            with replacing(f"{stem}.{suffix}") as temporary:
                figure.savefig(temporary, format=suffix, metadata=metadata, bbox_inches=bounds)
