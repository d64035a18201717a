"""The tables from which a fit is drawn."""

import math
from typing import NamedTuple

import numpy as np

from dtrw.files.tables import Columns, stack
from dtrw.fitting.data import Data, Keys
from dtrw.fitting.model import Model
from dtrw.fitting.uncertainty import Uncertainty
from dtrw.numerics.arrays import FloatArray

_POINTS_A_CURVE = 120
MOST_CURVES = 10
"""More than these cannot be told apart, so the fit is drawn only at the data."""
_WIDE = 100


class Curves(NamedTuple):
    """A fit, in the user's units.

    Attributes:
        rows: The data's keys, ``data``, ``stderr``, ``fit`` and ``residual``.
        lines: The same keys closely spaced, with ``fit``, and the ``low`` and ``high`` of its band.
        along: The key on the horizontal axis.
        headings: What the user calls that, and the observable.
    """

    rows: Columns
    lines: Columns
    along: str
    headings: list[str]

    @classmethod
    def of(cls, found: Uncertainty) -> "Curves":
        """This takes a solve for the lines, and one more for each unknown."""
        objective, values = found.objective, found.values
        data, model = objective.data, objective.model
        fitted = model(values, objective.dx)[data.points.of_rows]
        errors = np.full(len(fitted), math.nan) if data.stderr is None else data.stderr
        rows = {
            "data": data.values,
            "stderr": errors,
            "fit": fitted,
            "residual": data.values - fitted,
        }

        keys = _closely_spaced(data)
        close = Model(model.family, data.observable, keys, model.limits)
        line, band = close(values, objective.dx), found.band(objective.slopes(values, of=close))
        lines = {"fit": line, "low": line - band, "high": line + band}
        headings = [data.headings.get(name, name) for name in (data.along, data.observable)]
        return cls(data.keys | rows, keys | lines, data.along, headings)


def is_logarithmic(along: str, positions: FloatArray) -> bool:
    """Whether the positions are times, of which a linear axis would crowd half into a tenth."""
    is_wide = 0 < _WIDE * positions.min() <= positions.max()
    return bool(along == "t" and is_wide and np.median(positions) < positions.max() / 10)


def _closely_spaced(data: Data) -> Keys:
    keys, firsts = data.points.keys, np.flatnonzero(~data.points.follows)
    if len(firsts) > MOST_CURVES:
        return keys
    positions = keys[data.along]
    spaced = np.geomspace if is_logarithmic(data.along, positions) else np.linspace
    evenly = spaced(positions.min(), positions.max(), _POINTS_A_CURVE)
    are_few = len(positions) <= _POINTS_A_CURVE
    along = {data.along: np.union1d(evenly, positions) if are_few else evenly}
    return stack({name: column[first] for name, column in keys.items()} | along for first in firsts)
