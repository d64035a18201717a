"""``dtrw solve``: solve one problem in this process, without a workflow or a cache."""

import sys
from argparse import Namespace

import numpy as np

from dtrw.cli.options import NUMBER, NUMBERS, check_destinations, parse_limits, parse_problem, read
from dtrw.files.tables import Columns, stack, write_csv
from dtrw.numerics import checks
from dtrw.numerics.progress import progress_bar
from dtrw.observables.table import OBSERVABLES, Places, check_weight, coordinates_of
from dtrw.problem import Problem
from dtrw.problem.parsers import with_tables
from dtrw.solution.density import Solution, tabulate
from dtrw.solvers import SolverOptions
from dtrw.solving import make_task, solve


def main(arguments: Namespace) -> None:
    """Solve the problem, and give one observable as a printed table, a CSV file or a plot.

    A summary of each solution goes to standard error.
    """
    check_destinations([arguments.output], arguments.plot)
    problem, limits = Problem(**with_tables(parse_problem(arguments))), parse_limits(arguments)
    scalars = dict.fromkeys(("paths", "seed", "threads", "accuracy", "tolerance"), NUMBER)
    options = read(arguments, {"t": NUMBERS, **scalars})
    name, places = _requested_observable(arguments, problem)
    observable, weight = OBSERVABLES[name], arguments.weight or "1"
    if observable.needs_weight:
        check_weight(problem, weight)
    observable.require(problem, make_task(problem, options["t"], SolverOptions(limits)))
    with progress_bar("solving") as progress:
        options |= {"limits": limits, "progress": progress, "outflow": observable.needs_outflow}
        solutions = solve(problem, method=arguments.method, **options)

    for solution in solutions:
        print(_summary(solution), file=sys.stderr)
    if name == "density":
        table = tabulate(solutions)
    else:
        table = stack({"t": s.t, **observable.of(problem, s, places, weight)} for s in solutions)
        table = {key: table[key] for key in table if key != "stderr" or solutions[0].paths}
    if arguments.output:
        write_csv(arguments.output, table)
    if arguments.plot:
        from dtrw.cli import plots

        figure = plots.densities(solutions) if name == "density" else plots.time_series(table, name)
        plots.save(figure, arguments.plot)
    if not (arguments.output or arguments.plot):
        _print_table(table)


def _requested_observable(arguments: Namespace, problem: Problem) -> tuple[str, Places | None]:
    """Return the observable's name, and the points at which to give it, if any.

    In d dimensions, each d consecutive values of ``--places`` are the coordinates of one point.
    """
    values, dimensions = read(arguments, {"places": NUMBERS}).get("places"), len(problem.grids)
    available = [name for name, each in OBSERVABLES.items() if each.source == "densities"]
    implied = "density_at" if values else "average" if arguments.weight else "density"
    name = arguments.observable or implied
    name = checks.choice("observable", name.lower(), available)
    if OBSERVABLES[name].needs_places != bool(values):
        raise ValueError("--places and the observable density_at must be given together")
    if arguments.weight and not OBSERVABLES[name].needs_weight:
        raise ValueError(f"--weight belongs to the observable average, not to {name}")
    if not values:
        return name, None
    places = [values[first : first + dimensions] for first in range(0, len(values), dimensions)]
    coordinates_of(problem, places)  # raises unless every point is in the domain
    return name, places


def _summary(solution: Solution) -> str:
    spacing = " x ".join(f"{dx:.6g}" for dx in np.atleast_1d(solution.dx))
    steps = f"{solution.steps:.6g} step{'' if solution.steps == 1 else 's'}"
    text = f"{solution.method}: t = {solution.t:.6g}, {steps}, dx = {spacing}"
    if solution.error is not None:
        text += f", estimated error {solution.error:.2g}"
    if solution.paths is not None:
        text += f", {solution.paths} paths, seed {solution.seed}"
        text += f", {solution.mean_jumps:.5g} jumps per path"
    return text


def _print_table(table: Columns) -> None:
    header = " ".join(f"{name:>18}" for name in table)
    formats = ["%18s" if column.dtype.kind == "U" else "%18.12g" for column in table.values()]
    rows = np.rec.fromarrays([*table.values()])
    np.savetxt(sys.stdout, rows, formats, header=header, comments="")
