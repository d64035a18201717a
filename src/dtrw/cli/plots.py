"""The pictures of ``dtrw solve``."""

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

_TELLING_APART = ("end", "axis", "x", "y", "z")


def densities(found: list[Solution]) -> Figure:
    """On a line, a curve for each time; in a box, a map for each."""
    use_style()
    if found[0].density.ndim == 1:
        figure = Figure()
        axes = figure.subplots()
        for solution in found:
            solution.plot(axes, label=f"$t$ = {solution.t:.4g}")
        axes.legend().remove()
        figure.legend(loc="outside right upper")
    else:
        figure = Figure(figsize=(4.6 * len(found), 3.8))
        for number, solution in enumerate(found, start=1):
            solution.plot(figure.add_subplot(1, len(found), number))
    return figure


def courses(table: Columns, observable: str) -> Figure:
    """An observable against time, with a curve for each end, axis or place."""
    use_style()
    figure, quantity = Figure(), observable.removesuffix("_at")
    if observable == "kymograph":
        draw_kymograph(figure.subplots(), table)
        return figure
    axes, keys = figure.subplots(), [key for key in _TELLING_APART if key in table]
    rows = range(len(table["t"]))
    labels = np.array([", ".join(f"{key} = {table[key][row]}" for key in keys) for row in rows])
    for label, marker in zip(dict.fromkeys(labels), cycle(MARKERS)):
        (own,) = np.nonzero(labels == label)
        own = own[np.argsort(table["t"][own])]
        errors = table["stderr"][own] if "stderr" in table else None
        axes.errorbar(table["t"][own], table[quantity][own], errors, marker=marker, label=label)
    axes.set(xlabel="$t$", ylabel=quantity)
    if keys:
        figure.legend(loc="outside right upper")
    return figure


def fitted(found: Fit) -> Figure:
    """The data, the fit and the residuals."""
    use_style()
    return found.plot(Figure(figsize=SIZE))


def save(figure: Figure, path: Path) -> None:
    """In the format that the path's ending names."""
    label_two_ticks(figure)
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower())
