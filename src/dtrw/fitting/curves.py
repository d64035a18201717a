"""Tabulate a fit for plotting: the data with their residuals, and the fitted curve with its band.

The tables are plain arrays, so a workflow can store them in a result file. ``drawing`` plots them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from dtrw.files.tables import Columns, stack
from dtrw.fitting.data import Measurements, Variables
from dtrw.fitting.uncertainty import Uncertainty
from dtrw.numerics.arrays import FloatArray

Item = TypeVar("Item")

_MAX_CURVES, _CURVES_OF_MANY = 8, 6
"""More curves than the first number cannot be told apart, so only the second are drawn."""
_POINTS_PER_CURVE = 120


class Curves(NamedTuple):
    """The tables from which a fit is plotted, in the user's units.

    Attributes:
        rows: A table with a row for each measurement. Its columns are the independent variables,
            ``data``, ``stderr``, ``fit`` and ``residual``, which is the data minus the fit.
        lines: A table of closely spaced points on the ``curves_to_draw``. Its columns are the
            independent variables, ``fit``, and the ``low`` and ``high`` edges of the 95% band.
        along: The name of the variable on the horizontal axis.
        headings: The user's headings for that variable and for the observable.
    """

    rows: Columns
    lines: Columns
    along: str
    headings: list[str]

    @classmethod
    def of(cls, uncertainty: Uncertainty) -> "Curves":
        """Tabulate a fit. This takes one solve, and one more for each nonlinear parameter."""
        best, data = uncertainty.best, uncertainty.best.data
        fitted = best.prediction[data.points.point_of_row]
        stderr = np.full(len(fitted), math.nan) if data.stderr is None else data.stderr
        residuals = data.values - fitted
        rows = {"data": data.values, "stderr": stderr, "fit": fitted, "residual": residuals}

        variables = _closely_spaced(data)
        model = replace(best.model, variables=variables)
        line, band = model(best.values, best.dx), uncertainty.band(best.sensitivities(model))
        lines = {"fit": line, "low": line - band, "high": line + band}
        headings = [data.headings.get(name, name) for name in (data.abscissa, data.observable)]
        headings[1] = data.value_label or headings[1]
        return cls(data.variables | rows, variables | lines, data.abscissa, headings)


def curves_to_draw(curves: Sequence[Item]) -> list[Item]:
    """Return all the curves, or if they are many a few that are evenly spread among them."""
    if len(curves) <= _MAX_CURVES:
        return list(curves)
    return [curves[round(i)] for i in np.linspace(0, len(curves) - 1, _CURVES_OF_MANY)]


def needs_log_axis(abscissa: str, positions: FloatArray) -> bool:
    """Return whether the positions are times over two decades, mostly in the first tenth."""
    is_wide = 0 < 100 * positions.min() <= positions.max()
    return bool(abscissa == "t" and is_wide and np.median(positions) < positions.max() / 10)


def _closely_spaced(data: Measurements) -> Variables:
    """Return the points at which to evaluate the model, so that each curve looks smooth."""
    variables, curve_starts = data.points.variables, np.flatnonzero(~data.points.continues_curve)
    measured = variables[data.abscissa]
    spacing = np.geomspace if needs_log_axis(data.abscissa, measured) else np.linspace
    positions = spacing(measured.min(), measured.max(), _POINTS_PER_CURVE)
    if len(measured) <= _POINTS_PER_CURVE:
        positions = np.union1d(positions, measured)
    firsts = curves_to_draw(curve_starts.tolist())
    curves = [{name: column[i] for name, column in variables.items()} for i in firsts]
    return stack(curve | {data.abscissa: positions} for curve in curves)
