"""Plot a fit from the tables of ``curves``, for ``Fit.plot`` and for the notebook ``fit.ipynb``.

This is the only module of the package that needs Matplotlib, so it is imported only for a plot.
"""

import math
import re
import textwrap
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from numpy.typing import NDArray

from dtrw.figures import MARKERS, literal
from dtrw.files.tables import Columns
from dtrw.fitting.curves import Curves, curves_to_draw, needs_log_axis
from dtrw.fitting.estimates import Estimates
from dtrw.fitting.request import LABELS
from dtrw.fitting.wording import significant_digits
from dtrw.model.signatures import COORDINATES

SIZE = (6.4, 5.0)
"""The default width and height of the figure, in inches."""
Panel = tuple[str, Curves, Estimates] | str
"""A fit's title, tables and estimates; or the reason why there is no fit."""

_PANEL_SIZE = (5.4, 4.4)
_WARNING_COLOR = "#c8281e"


def size_for(count: int) -> tuple[float, float]:
    """Return the width and the height, in inches, of a figure with this many panels."""
    rows, columns = _grid(count)
    return SIZE if count == 1 else (_PANEL_SIZE[0] * columns, _PANEL_SIZE[1] * rows)


def draw_fits(figure: FigureBase, panels: Sequence[Panel]) -> None:
    """Plot each of several fits in a panel of its own. ``size_for`` gives the figure's size."""
    subfigures = figure.subfigures(*_grid(len(panels)), squeeze=False).flat
    for subfigure, panel in zip(subfigures, panels, strict=False):
        if isinstance(panel, str):
            subfigure.text(0.5, 0.5, literal(textwrap.fill(panel, 50)), ha="center", va="center")
        else:
            title, curves, estimates = panel
            draw_fit(subfigure, curves, estimates, title)


def draw_fit(figure: FigureBase, curves: Curves, estimates: Estimates, title: str = "") -> None:
    """Plot the data, the fit and its confidence band, above a panel of the residuals.

    Of many curves only a few are drawn above, but the residuals of all are drawn below.

    Args:
        figure: The figure or subfigure to draw in.
        curves: The tables to plot.
        estimates: The estimates, which go above the plot, and the warnings, which go below it.
        title: A line to put above the estimates.
    """
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    rows, lines, x, headings = curves
    names = [name for name in (*LABELS, "t", *COORDINATES) if name in rows and name != x]
    names = [name for name in names if len(np.unique(rows[name])) > 1]
    row_labels, line_labels = _curve_labels(rows, names, x), _curve_labels(lines, names, x)
    labels = curves_to_draw(list(dict.fromkeys(line_labels)))
    colors = _colors(len(labels), are_ordered=len(names) == 1 and names[0] not in LABELS)
    for label, color, marker in zip(labels, colors, cycle(MARKERS)):
        data = {name: column[row_labels == label] for name, column in rows.items()}
        line = {name: column[line_labels == label] for name, column in lines.items()}
        _draw_data(top, bottom, data, x, color=color, marker=marker, label=label or "data")
        _draw_line(top, line, x, color if labels[1:] else "C1", in_legend=label == labels[-1])
    legend_title = None
    if (others := ~np.isin(row_labels, labels)).any():
        style: dict[str, Any] = {"color": "0.7", "markersize": 2, "zorder": 1, "rasterized": True}
        bottom.plot(rows[x][others], rows["residual"][others], ".", **style)
        top.plot([], [], ".", label="the others'\nresiduals", **style)
        legend_title = f"{len(labels)} of {len(set(row_labels))} curves"

    bottom.axhline(0, color="0.4", linewidth=0.8)
    xscale = "log" if needs_log_axis(x, np.unique(rows[x])) else "linear"
    xlabel, ylabel = map(literal, headings)
    bottom.set(xlabel=xlabel, ylabel="data − fit", xscale=xscale)
    top.set(ylabel=ylabel)
    outside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if labels[1:] else {}
    top.legend(fontsize=8, title=legend_title, title_fontsize=8, **outside)
    top.set_title("\n".join(filter(None, [literal(title), _caption(estimates)])), fontsize=10)
    if estimates.warnings:
        clauses = "; ".join(re.split("[:;,]", text)[0] for text in estimates.warnings)
        warning = literal(textwrap.fill(f"Warning: {clauses}", 70))
        figure.supxlabel(warning, color=_WARNING_COLOR, fontsize=9)


def _grid(count: int) -> tuple[int, int]:
    """Return the numbers of rows and of columns for this many panels."""
    columns = min(math.ceil(count**0.5), 5)
    return math.ceil(count / columns), columns


def _colors(count: int, *, are_ordered: bool) -> list[Any]:
    """Return a colour for each curve. More than three in order go from dark to light."""
    if are_ordered and count > 3:
        return list(colormaps["viridis"](np.linspace(0, 0.85, count)))
    return [f"C{index}" for index in range(count)]


def _draw_data(top: Axes, bottom: Axes, rows: Columns, x: str, **style: Any) -> None:
    errors = None if np.isnan(rows["stderr"]).all() else rows["stderr"]
    size = 4 if len(np.unique(rows[x])) <= 60 else 2
    style |= {"linestyle": "", "fillstyle": "none", "markersize": size, "elinewidth": 0.7}
    top.errorbar(rows[x], rows["data"], errors, **style)
    bottom.errorbar(rows[x], rows["residual"], errors, **style)


def _draw_line(axes: Axes, line: Columns, x: str, color: Any, *, in_legend: bool) -> None:
    fit, band = ("fit", "95% band") if in_legend else (None, None)
    axes.plot(line[x], line["fit"], color=color, linewidth=1.2, label=fit, zorder=3)
    axes.fill_between(line[x], line["low"], line["high"], color=color, alpha=0.25, lw=0, label=band)


def _curve_labels(table: Columns, names: Sequence[str], x: str) -> NDArray[np.str_]:
    """Return the legend label of each row's curve, such as "a, $t$ = 5"; "" for a single curve."""
    parts = [[v if n in LABELS else f"${n}$ = {v:.8g}" for v in table[n]] for n in names]
    return np.array([", ".join(part[row] for part in parts) for row in range(len(table[x]))])


def _caption(estimates: Estimates) -> str:
    """Return the estimates with their standard errors, wrapped so that none is split."""
    parts = []
    for name, value in estimates.values.items():
        stderr = estimates.stderr[name]
        text = f"{name} = {value:#.{significant_digits(value, stderr)}g} ± {stderr:.2g}"
        parts.append(text.replace(" ", "\N{NO-BREAK SPACE}"))
    return textwrap.fill(",  ".join(parts), 62)
