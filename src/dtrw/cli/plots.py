"""The figures that ``--plot`` draws for ``dtrw solve`` and ``dtrw fit``.

This module is imported only when a plot is requested, since Matplotlib is slow to load.
"""

from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from dtrw.figures import MARKERS, draw_kymograph, label_two_ticks, use_style
from dtrw.files.atomic import replacing
from dtrw.files.tables import Columns
from dtrw.fitting import Fit
from dtrw.fitting.drawing import SIZE
from dtrw.solution import Solution

_LABEL_COLUMNS = ("end", "axis", "x", "y", "z")
"""The columns whose values distinguish the curves of one observable."""


def densities(solutions: list[Solution]) -> Figure:
    """Plot the density at each time: as curves in 1-D, and otherwise as colour maps."""
    use_style()
    if solutions[0].density.ndim == 1:
        figure = Figure()
        axes = figure.subplots()
        for solution in solutions:
            solution.plot(axes, label=f"$t$ = {solution.t:.4g}")
        axes.legend().remove()
        figure.legend(loc="outside right upper")
    else:
        figure = Figure(figsize=(4.6 * len(solutions), 3.8))
        for number, solution in enumerate(solutions, start=1):
            solution.plot(figure.add_subplot(1, len(solutions), number))
    return figure


def time_series(table: Columns, observable: str) -> Figure:
    """Plot an observable against time, with a curve for each boundary, axis or position.

    Args:
        table: The observable's table, with a column ``t``. Any column ``stderr`` gives error bars.
        observable: The observable's name. A "kymograph" is drawn as a colour map.
    """
    use_style()
    figure, quantity = Figure(), observable.removesuffix("_at")
    if observable == "kymograph":
        draw_kymograph(figure.subplots(), table)
        return figure
    axes, keys = figure.subplots(), [key for key in _LABEL_COLUMNS if key in table]
    indices, by_time = range(len(table["t"])), np.argsort(table["t"])
    labels = np.array([", ".join(f"{key} = {table[key][i]}" for key in keys) for i in indices])
    for label, marker in zip(dict.fromkeys(labels), cycle(MARKERS)):
        rows = by_time[labels[by_time] == label]
        errors = table["stderr"][rows] if "stderr" in table else None
        axes.errorbar(table["t"][rows], table[quantity][rows], errors, marker=marker, label=label)
    axes.set(xlabel="$t$", ylabel=quantity.replace("_", " "))
    if keys:
        figure.legend(loc="outside right upper")
    return figure


def fitted(fit: Fit) -> Figure:
    """Plot a fit's data, its fitted curves and its residuals."""
    use_style()
    return fit.plot(Figure(figsize=SIZE))


def save(figure: Figure, path: Path) -> None:
    """Save a figure atomically, in the format that the path's extension names."""
    label_two_ticks(figure)
    with replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower())
