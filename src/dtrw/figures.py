"""The style that all figures share, and how they are saved."""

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
MARKERS = "os^Dv<>Ph*"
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
    """Apply the shared style, over Matplotlib's defaults rather than the user's."""
    matplotlib.style.use(["default", _STYLE])


def literal(text: object) -> str:
    """``text`` with its dollar signs escaped, so that it is not typeset as mathematics."""
    return str(text).replace("$", r"\$")


def draw_kymograph(axes: Axes, table: Columns) -> None:
    """A map of the column ``density`` over ``x`` and ``t``, as far along x as anything shows."""
    (x, column), (t, row) = (np.unique(table[name], return_inverse=True) for name in "xt")
    density = np.zeros((len(t), len(x)))
    density[row, column] = table["density"]
    highest = density[t > 0].max(initial=0)  # the height of a point start would hide all the rest
    seen = np.flatnonzero(density.max(axis=0) >= 1e-4 * highest)
    shown = slice(max(seen[0] - 1, 0), seen[-1] + 2)
    image = axes.pcolormesh(x[shown], t, density[:, shown], vmax=highest or None, rasterized=True)
    axes.set(xlabel="$x$", ylabel="$t$", ylim=(t[0], t[-1]))
    axes.figure.colorbar(image, ax=axes, label="density")


def label_two_ticks(figure: Figure) -> None:
    """Give a scale to any log axis that spans too little to have two labelled ticks."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            for locator in (LogLocator(subs=(1, 2, 5)), MaxNLocator(4, min_n_ticks=2)):
                if axis.get_scale() == "log" and len(labelled_ticks(axis)) < 2:
                    axis.set_major_locator(locator)
                    axis.set_major_formatter("{x:.12g}")
                    axis.set_minor_formatter(NullFormatter())


def labelled_ticks(axis: Axis) -> list[float]:
    """The places in view that have a label, here or on an axis that shares this one."""
    low, high = sorted(axis.get_view_interval())
    places = []
    for locations, formatter in (
        (axis.get_majorticklocs(), axis.get_major_formatter()),
        (axis.get_minorticklocs(), axis.get_minor_formatter()),
    ):
        labels = formatter.format_ticks(list(locations))
        places += [x for x, label in zip(locations, labels, strict=True) if label]
    return [x for x in places if low <= x <= high]


def save_figure(figure: Figure, table: Columns, stem: Path, sources: Iterable[Result] = ()) -> None:
    """Write ``stem`` as PDF and PNG, and the plotted ``table`` as CSV.

    If any of the ``sources`` is from a quick run, the figure and the table say so.
    """
    if any(source.record["quick"] for source in sources):
        figure.text(0.5, 1, QUICK_NOTICE, color="#c8281e", ha="center", va="bottom")
        table = {**table, "run": "quick"}
    write_csv(f"{stem}.csv", table)
    label_two_ticks(figure)
    if engine := figure.get_layout_engine():  # once, where ``savefig`` would for each file
        engine.execute(figure)
    with matplotlib.rc_context(
        {"figure.constrained_layout.use": False, "figure.autolayout": False}
    ):
        figure.set_layout_engine(None)
        bounds = figure.get_tightbbox().padded(matplotlib.rcParams["savefig.pad_inches"])
        for kind, undated in (("pdf", {"CreationDate": None}), ("png", {})):
            with replacing(f"{stem}.{kind}") as scratch:
                figure.savefig(scratch, format=kind, metadata=undated, bbox_inches=bounds)
