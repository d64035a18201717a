"""``dtrw solve``."""

import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dtrw.cli.parser import flag
from dtrw.files.atomic import replacing
from dtrw.files.tables import Columns, write_csv
from dtrw.files.text import is_number, to_number
from dtrw.limits import Limits
from dtrw.numerics import checks
from dtrw.numerics.progress import Progress
from dtrw.problem import ARGUMENTS, Problem
from dtrw.problem.arguments import Reading, with_tables
from dtrw.solution.density import Solution, tabulate
from dtrw.solving import solve

_PICTURES = (".png", ".pdf", ".svg")
_QUIET_SECONDS = 1.0
_NUMBER = Reading(to_number)
_NUMBERS = Reading(lambda words: list(map(to_number, words)), gather=list)


def main(arguments: Namespace) -> None:
    """Solve, and give the density as a table, a CSV file or a plot."""
    _check_destinations(arguments.output, arguments.plot)
    given = _read(arguments, {name: argument.reading for name, argument in ARGUMENTS.items()})
    problem = Problem(**with_tables(given))
    most = _read(arguments, {"max_seconds": _NUMBER, "max_memory": _NUMBER})
    limits = Limits(**{name.removeprefix("max_"): value for name, value in most.items()})
    request = _read(
        arguments,
        {"t": _NUMBERS, "paths": _NUMBER, "seed": _NUMBER, "threads": _NUMBER, "accuracy": _NUMBER},
    )
    with _progress_bar() as progress:
        found = solve(problem, method=arguments.method, limits=limits, progress=progress, **request)

    for solution in found:
        print(_summary(solution), file=sys.stderr)
    if arguments.output:
        write_csv(arguments.output, tabulate(found))
    if arguments.plot:
        _plot(found, arguments.plot)
    if not (arguments.output or arguments.plot):
        _print(tabulate(found))


def _check_destinations(table: Path | None, picture: Path | None) -> None:
    if picture and picture.suffix.lower() not in _PICTURES:
        raise ValueError(f"--plot must end in {', '.join(_PICTURES)}; got {picture}")
    for path in filter(None, (table, picture)):
        if path.is_dir() or any(parent.is_file() for parent in path.parents):
            raise ValueError(f"cannot write a file at {path}")


def _read(arguments: Namespace, readings: dict[str, Reading]) -> dict[str, Any]:
    """The values of those options that were given."""
    values = {}
    for name, reading in readings.items():
        if (given := getattr(arguments, name)) is None:
            continue
        written = reading.gather(list(map(_plain, given))) if reading.gather else _plain(given)
        try:
            values[name] = reading.parse(written)
        except ValueError as error:
            raise ValueError(checks.concerning(flag(name), error)) from None
    return values


def _plain(word: str) -> str:
    """A number as pasted from a typeset page has another minus sign."""
    number = word.replace("\N{MINUS SIGN}", "-")
    return number if is_number(number) else word


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    """A bar that appears only once the run has proved to be a long one."""
    began, bar = time.monotonic(), None
    with ExitStack() as cleanup:

        def update(fraction: float) -> None:
            nonlocal bar
            if bar is None and fraction < 1 and time.monotonic() - began > _QUIET_SECONDS:
                import rich.console
                import rich.progress

                bar = rich.progress.Progress(console=rich.console.Console(stderr=True))
                cleanup.enter_context(bar).add_task("solving", total=1)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=fraction)

        yield update


def _summary(solution: Solution) -> str:
    spacing = " x ".join(f"{dx:.6g}" for dx in np.atleast_1d(solution.dx))
    text = f"{solution.method}: t = {solution.t:.6g}, {solution.steps:.6g} steps, dx = {spacing}"
    if solution.error is not None:
        text += f", estimated error {solution.error:.2g}"
    if solution.paths is not None:
        text += f", {solution.paths} paths, seed {solution.seed}"
        text += f", {solution.mean_jumps:.5g} jumps a path"
    return text


def _print(table: Columns) -> None:
    header = " ".join(f"{name:>18}" for name in table)
    rows = np.column_stack(list(table.values()))
    np.savetxt(sys.stdout, rows, "%18.12g", header=header, comments="")


def _plot(found: list[Solution], path: Path) -> None:
    """On a line, a curve for each time; in a box, a map for each."""
    from matplotlib.figure import Figure

    from dtrw.figures import use_style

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
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower())
