"""``dtrw solve``."""

import sys
from argparse import Namespace

import numpy as np

from dtrw.cli.options import NUMBER, check_destinations, limits_in, problem_in, read
from dtrw.files.tables import Columns, stack, write_csv
from dtrw.files.text import to_number
from dtrw.numerics import checks
from dtrw.numerics.progress import progress_bar
from dtrw.observables.table import OBSERVABLES, Observable, Places, coordinates_of
from dtrw.problem import Problem
from dtrw.problem.arguments import Reading
from dtrw.problem.readings import with_tables
from dtrw.solution.density import Solution, tabulate
from dtrw.solving import solve
from dtrw.solving.systems import tasks_of

_NUMBERS = Reading(lambda words: list(map(to_number, words)), gather=list)


def main(arguments: Namespace) -> None:
    """Solve, and give the density as a table, a CSV file or a plot."""
    check_destinations([arguments.output], arguments.plot)
    problem, limits = Problem(**with_tables(problem_in(arguments))), limits_in(arguments)
    numbers = dict.fromkeys(("paths", "seed", "threads", "accuracy", "tolerance"), NUMBER)
    request = read(arguments, {"t": _NUMBERS, **numbers})
    name, observable, places = _observable(arguments, problem)
    observable.require(*tasks_of(problem, request["t"], limits))
    with progress_bar("solving") as progress:
        request |= {"limits": limits, "progress": progress, "outflow": observable.needs_outflow}
        found = solve(problem, method=arguments.method, **request)

    for solution in found:
        print(_summary(solution), file=sys.stderr)
    table = tabulate(found)
    if name != "density":
        table = stack({"t": each.t, **observable.of(problem, each, places)} for each in found)
        table = {key: column for key, column in table.items() if key != "stderr" or found[0].paths}
    if arguments.output:
        write_csv(arguments.output, table)
    if arguments.plot:
        from dtrw.cli import plots

        plots.save(
            plots.densities(found) if name == "density" else plots.courses(table, name),
            arguments.plot,
        )
    if not (arguments.output or arguments.plot):
        _print(table)


def _observable(arguments: Namespace, problem: Problem) -> tuple[str, Observable, Places | None]:
    """What to give, and where. In a box, the words of ``--places`` are each place's coordinates."""
    words, dimensions = read(arguments, {"places": _NUMBERS}).get("places"), len(problem.grids)
    offered = [name for name, each in OBSERVABLES.items() if each.source == "densities"]
    name = arguments.observable or ("density_at" if words else "density")
    observable = OBSERVABLES[checks.choice("observable", name.lower(), offered)]
    if observable.needs_places != bool(words):
        raise ValueError("--places and the observable density_at need each other")
    places = words and [
        words[first : first + dimensions] for first in range(0, len(words), dimensions)
    ]
    if places:
        coordinates_of(problem, places)
    return name.lower(), observable, places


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
    formats = ["%18s" if column.dtype.kind == "U" else "%18.12g" for column in table.values()]
    np.savetxt(
        sys.stdout, np.rec.fromarrays([*table.values()]), formats, header=header, comments=""
    )
