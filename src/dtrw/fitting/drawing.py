"""The picture of a fit."""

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
from dtrw.fitting.curves import MOST_CURVES, Curves, is_logarithmic
from dtrw.fitting.estimates import Estimates, digits_of
from dtrw.fitting.request import LABELS
from dtrw.numerics.arrays import BoolArray
from dtrw.problem.fields import COORDINATES

SIZE = (6.4, 5.0)
_WARNING = "#c8281e"


def draw_fit(figure: FigureBase, curves: Curves, estimates: Estimates, title: str = "") -> None:
    """The data, the fit and its band, above the residuals."""
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    of_rows, of_lines = _labels(curves.rows, curves.along), _labels(curves.lines, curves.along)
    labels = list(dict.fromkeys(of_lines))
    if len(labels) > MOST_CURVES:
        _draw_scattered(above, below, curves)
    else:
        for number, (label, marker) in enumerate(zip(labels, cycle(MARKERS))):
            rows = _some(curves.rows, of_rows == label)
            lines = _some(curves.lines, of_lines == label)
            style = {"color": f"C{number}", "marker": marker, "label": label or "data"}
            _draw_data(above, below, rows, curves.along, style)
            colour = f"C{number}" if len(labels) > 1 else "C1"
            _draw_line(above, lines, curves.along, colour, is_named=label == labels[-1])

    below.axhline(0, color="0.4", linewidth=0.8)
    is_wide = is_logarithmic(curves.along, np.unique(curves.rows[curves.along]))
    across, up = map(literal, curves.headings)
    below.set(xlabel=across, ylabel="data − fit", xscale="log" if is_wide else "linear")
    above.set(ylabel=up)
    if 1 < len(labels) <= MOST_CURVES:
        above.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    else:
        above.legend(fontsize=8)
    above.set_title("\n".join(filter(None, [literal(title), _caption(estimates)])), fontsize=10)
    if estimates.warnings:
        briefly = "; ".join(re.split("[:;,]", text)[0] for text in estimates.warnings)
        figure.supxlabel(textwrap.fill(f"Warning: {briefly}", 70), color=_WARNING, fontsize=9)


def _draw_data(above: Axes, below: Axes, rows: Columns, along: str, style: dict[str, Any]) -> None:
    errors = None if np.isnan(rows["stderr"]).all() else rows["stderr"]
    style = {"linestyle": "", "fillstyle": "none", "markersize": 4, "elinewidth": 0.7, **style}
    above.errorbar(rows[along], rows["data"], errors, **style)
    below.errorbar(rows[along], rows["residual"], errors, **style)


def _draw_line(axes: Axes, lines: Columns, along: str, colour: str, *, is_named: bool) -> None:
    fit, band = ("fit", "95% band") if is_named else (None, None)
    axes.plot(lines[along], lines["fit"], color=colour, linewidth=1.2, label=fit, zorder=3)
    axes.fill_between(
        lines[along], lines["low"], lines["high"], color=colour, alpha=0.25, linewidth=0, label=band
    )


def _draw_scattered(above: Axes, below: Axes, curves: Curves) -> None:
    lines = curves.lines
    _draw_data(above, below, curves.rows, curves.along, {"marker": "o", "label": "data"})
    band = lines["high"] - lines["fit"]
    above.errorbar(lines[curves.along], lines["fit"], band, fmt="_", label="fit, with its 95% band")


def _labels(table: Columns, along: str) -> NDArray[np.str_]:
    """For each row, what tells its curve from the others."""
    keys = [key for key in (*LABELS, "t", *COORDINATES) if key in table and key != along]
    keys = [key for key in keys if len(np.unique(table[key])) > 1]
    words = [
        [value if key in LABELS else f"${key}$ = {value:.8g}" for value in table[key]]
        for key in keys
    ]
    return np.array([", ".join(each[row] for each in words) for row in range(len(table[along]))])


def _some(table: Columns, chosen: BoolArray) -> Columns:
    return {name: column[chosen] for name, column in table.items()}


def _caption(estimates: Estimates) -> str:
    """Lines break between the estimates, not within one."""
    each = []
    for name, value in estimates.values.items():
        stderr = estimates.stderr[name]
        text = f"{name} = {value:#.{digits_of(value, stderr)}g} ± {stderr:.2g}"
        each.append(text.replace(" ", "\N{NO-BREAK SPACE}"))
    return textwrap.fill(",  ".join(each), 62)
