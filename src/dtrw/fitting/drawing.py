"""Plot a fit from the tables of ``curves``, for ``Fit.plot`` and for the notebook ``fit.ipynb``.

This is the only module of the package that needs Matplotlib, so it is imported only for a plot.
"""

import re
import textwrap
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from numpy.typing import NDArray

from dtrw.figures import MARKERS, literal
from dtrw.files.tables import Columns
from dtrw.fitting.curves import MAX_CURVES, Curves, needs_log_axis
from dtrw.fitting.estimates import Estimates, significant_digits
from dtrw.fitting.request import LABELS
from dtrw.model.signatures import COORDINATES

SIZE = (6.4, 5.0)
"""The default width and height of the figure, in inches."""
_WARNING_COLOR = "#c8281e"


def draw_fit(figure: FigureBase, curves: Curves, estimates: Estimates, title: str = "") -> None:
    """Plot the data, the fit and its confidence band, above a panel of the residuals.

    Args:
        figure: The figure or subfigure to draw in.
        curves: The tables to plot.
        estimates: The estimates, which go above the plot, and the warnings, which go below it.
        title: A line to put above the estimates.
    """
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    rows, lines, x, headings = curves
    row_labels, line_labels = _curve_labels(rows, x), _curve_labels(lines, x)
    labels = list(dict.fromkeys(line_labels))
    if len(labels) > MAX_CURVES:
        _draw_data(top, bottom, rows, x, marker="o", label="data")
        band = lines["high"] - lines["fit"]
        top.errorbar(lines[x], lines["fit"], band, fmt="_", label="fit, with its 95% band")
    else:
        for index, (label, marker) in enumerate(zip(labels, cycle(MARKERS))):
            data = {name: column[row_labels == label] for name, column in rows.items()}
            line = {name: column[line_labels == label] for name, column in lines.items()}
            color = f"C{index}"
            _draw_data(top, bottom, data, x, color=color, marker=marker, label=label or "data")
            _draw_line(top, line, x, color if labels[1:] else "C1", in_legend=label == labels[-1])

    bottom.axhline(0, color="0.4", linewidth=0.8)
    xscale = "log" if needs_log_axis(x, np.unique(rows[x])) else "linear"
    xlabel, ylabel = map(literal, headings)
    bottom.set(xlabel=xlabel, ylabel="data − fit", xscale=xscale)
    top.set(ylabel=ylabel)
    if 1 < len(labels) <= MAX_CURVES:
        top.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    else:
        top.legend(fontsize=8)
    top.set_title("\n".join(filter(None, [literal(title), _caption(estimates)])), fontsize=10)
    if estimates.warnings:
        clauses = "; ".join(re.split("[:;,]", text)[0] for text in estimates.warnings)
        figure.supxlabel(textwrap.fill(f"Warning: {clauses}", 70), color=_WARNING_COLOR, fontsize=9)


def _draw_data(top: Axes, bottom: Axes, rows: Columns, x: str, **style: Any) -> None:
    errors = None if np.isnan(rows["stderr"]).all() else rows["stderr"]
    style |= {"linestyle": "", "fillstyle": "none", "markersize": 4, "elinewidth": 0.7}
    top.errorbar(rows[x], rows["data"], errors, **style)
    bottom.errorbar(rows[x], rows["residual"], errors, **style)


def _draw_line(axes: Axes, line: Columns, x: str, color: str, *, in_legend: bool) -> None:
    fit, band = ("fit", "95% band") if in_legend else (None, None)
    axes.plot(line[x], line["fit"], color=color, linewidth=1.2, label=fit, zorder=3)
    axes.fill_between(line[x], line["low"], line["high"], color=color, alpha=0.25, lw=0, label=band)


def _curve_labels(table: Columns, x: str) -> NDArray[np.str_]:
    """Return the legend label of each row's curve, such as "a, $t$ = 5"; "" for a single curve."""
    names = [name for name in (*LABELS, "t", *COORDINATES) if name in table and name != x]
    names = [name for name in names if len(np.unique(table[name])) > 1]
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
