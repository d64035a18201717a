"""Plot every method's error against its run time, on the paper's problem at alpha = 0.7."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from baselines import Array, numpy_fd, numpy_mc, pycaputo_l1
from clock import seconds
from matplotlib.figure import Figure
from solvers import T, error_of

from dtrw import Problem, solve
from dtrw.figures import METHOD_STYLE, use_style

BASELINE_MARKERS = {"NumPy FD": "o", "NumPy MC": "s", "pycaputo L1": "X"}


def _runs() -> Iterator[tuple[str, int, Callable[[], Array]]]:
    """Yield each run's method, its number of cells, and a call that returns site probabilities."""

    def ours(method: str, cells: int, paths: int = 1) -> tuple[str, int, Callable[[], Array]]:
        problem = Problem(0.7, dx=2 / cells)
        return (
            method,
            cells,
            lambda: solve(problem, T, method, paths=paths, seed=1, threads=1).probability,
        )

    for method, max_cells in (
        ("fd-direct", 200),
        ("fd", 400),
        ("subordination", 800),
        ("contour", 6400),
    ):
        yield from (ours(method, cells) for cells in 50 * 2 ** np.arange(8) if cells <= max_cells)
    for cells, paths in ((20, 10**4), (30, 10**5), (40, 10**6), (50, 10**7), (70, 5 * 10**7)):
        yield ours("mc", cells, paths)
        if paths <= 10**6:
            simulate = partial(numpy_mc, 0.7, Problem(0.7, dx=2 / cells).steps(T), cells, paths)
            yield "NumPy MC", cells, lambda simulate=simulate: simulate()[0]
    for cells, steps in ((50, 130), (70, 260), (100, 520), (140, 1040)):
        problem = Problem(0.7, dx=2 / cells)
        initial = np.array(problem.walk().start)
        yield "NumPy FD", cells, partial(numpy_fd, 0.7, problem.steps(T), initial)
        if find_spec("pycaputo"):
            yield (
                "pycaputo L1",
                cells,
                partial(pycaputo_l1, 0.7, 0.1, T, initial, steps, banded=False),
            )


def plot(path: Path) -> None:
    """Measure the error and the time of every run, and save the plot at ``path``."""
    points: dict[str, list[tuple[float, float]]] = {}
    for method, cells, call in _runs():
        error = error_of((np.arange(cells) + 0.5) * 2 / cells - 1, call() * cells / 2)
        points.setdefault(method, []).append((seconds(call, rounds=1)[0], error))
    use_style()
    figure = Figure(figsize=(7.2, 4.4))
    axes = figure.subplots()
    for method, found in points.items():
        style = METHOD_STYLE.get(method) or {
            "color": "0.4",
            "linestyle": ":",
            "marker": BASELINE_MARKERS[method],
        }
        axes.loglog(*np.transpose(found), label=method, **style)
    axes.set(xlabel="time (s), one thread", ylabel="largest error in the density")
    figure.legend(loc="outside right center")
    figure.savefig(path)
