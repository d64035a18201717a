"""``dtrw solve``."""

import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dtrw.cli.parser import PROBLEM_OPTIONS
from dtrw.files.atomic import replacing
from dtrw.files.profiles import names_a_table
from dtrw.files.tables import stack, write_csv
from dtrw.files.text import is_number, to_number
from dtrw.limits import Limits
from dtrw.problem import Problem
from dtrw.solution import Solution
from dtrw.solving import solve

_PICTURES = (".png", ".pdf", ".svg")
_QUIET_SECONDS = 1.0


def main(arguments: Namespace) -> None:
    """Solve, and give the density as a table, a CSV file or a plot."""
    if arguments.plot and arguments.plot.suffix.lower() not in _PICTURES:
        raise ValueError(f"--plot must end in {', '.join(_PICTURES)}; got {arguments.plot}")
    for path in filter(None, (arguments.output, arguments.plot)):
        if path.is_dir() or any(parent.is_file() for parent in path.parents):
            raise ValueError(f"cannot write a file at {path}")
    problem = _problem(arguments)
    limits = Limits(
        **{k[4:]: v for k, v in _numbers(arguments, "max_seconds", "max_memory").items()}
    )
    times = [_number("t", t) for t in arguments.t]
    with _progress_bar() as progress:
        options = _numbers(arguments, "paths", "seed", "threads")
        found = solve(problem, times, arguments.method, limits=limits, progress=progress, **options)

    for solution in found:
        print(_summary(solution), file=sys.stderr)
    table = stack({"t": solution.t} | solution.columns() for solution in found)
    if found[0].paths is None:
        del table["stderr"]
    if arguments.output:
        write_csv(arguments.output, table)
    if arguments.plot:
        _plot(found, arguments.plot)
    if not (arguments.output or arguments.plot):
        header = " ".join(f"{name:>18}" for name in table)
        np.savetxt(
            sys.stdout, np.column_stack([*table.values()]), "%18.12g", header=header, comments=""
        )


def _number(option: str, text: str) -> float:
    try:
        return to_number(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError as error:
        raise ValueError(f"--{option.replace('_', '-')} {error}") from None


def _numbers(arguments: Namespace, *names: str) -> dict[str, Any]:
    given = {name: getattr(arguments, name) for name in names}
    return {name: _number(name, text) for name, text in given.items() if text is not None}


def _problem(arguments: Namespace) -> Problem:
    given: dict[str, Any] = {}
    for name in PROBLEM_OPTIONS:
        words = getattr(arguments, name)
        if words is None or name == "potential":
            value = words
        elif isinstance(words, str):
            value = _number(name, words)
        elif name == "initial" and not all(map(is_number, words)):
            value = Path(text) if names_a_table(text := " ".join(words)) else text
        else:
            value = [word.lower() if name == "boundary" else _number(name, word) for word in words]
            if len(value) == 1:
                value = value[0]
            elif name in ("domain", "boundary") and len(value) > 2:
                value = [value[first : first + 2] for first in range(0, len(value), 2)]
        if value is not None:
            given[name] = value
    return Problem(**given)


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    """A bar that appears only once the run has proved to be a long one."""
    began = time.monotonic()
    bars: list[Any] = []
    with ExitStack() as cleanup:

        def update(fraction: float) -> None:
            if not bars and fraction < 1 and time.monotonic() - began > _QUIET_SECONDS:
                from rich.console import Console
                from rich.progress import Progress

                bar = cleanup.enter_context(Progress(console=Console(stderr=True)))
                bars.append((bar, bar.add_task("solving", total=1)))
            for bar, task in bars:
                bar.update(task, completed=fraction)

        yield update


def _summary(solution: Solution) -> str:
    spacing = " x ".join(f"{dx:.6g}" for dx in np.atleast_1d(solution.dx))
    text = f"{solution.method}: t = {solution.t:.6g}, {solution.steps:.6g} steps, dx = {spacing}"
    if solution.paths is not None:
        text += f", {solution.paths} paths, seed {solution.seed}"
        text += f", {solution.mean_jumps:.5g} jumps a path"
    return text


def _plot(found: list[Solution], path: Path) -> None:
    """Curves on a line; in a box, a map for each time, summed over z."""
    from matplotlib.figure import Figure

    from dtrw.figures import MARKERS, use_style

    use_style()
    if found[0].density.ndim == 1:
        figure = Figure()
        axes = figure.subplots(subplot_kw={"xlabel": "$x$", "ylabel": "density"})
        for number, solution in enumerate(found):
            style = {"marker": MARKERS[number % len(MARKERS)], "markevery": 0.08}
            axes.plot(solution.x, solution.density, label=f"$t$ = {solution.t:.4g}", **style)  # type: ignore[arg-type]
        figure.legend(loc="outside right upper")
    else:
        figure = Figure(figsize=(4.6 * len(found), 3.8))
        for axes, solution in zip(
            figure.subplots(1, len(found), squeeze=False)[0], found, strict=True
        ):
            x, y, *z = solution.x
            density = (
                solution.density.sum(axis=2) * np.ravel(solution.dx)[-1] if z else solution.density
            )
            image = axes.pcolormesh(x, y, density.T, rasterized=True)
            axes.set(xlabel="$x$", ylabel="$y$", title=f"$t$ = {solution.t:.4g}", aspect="equal")
            figure.colorbar(image, label="density, summed over $z$" if z else "density")
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower())
