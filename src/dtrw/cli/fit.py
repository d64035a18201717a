"""The command ``dtrw fit``, which builds a problem from its options and fits it to a table.

A single fit runs in this process. With ``--by``, ``cli.fits`` runs one workflow job for each group.
"""

import math
import sys
import warnings
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from dtrw.cli.options import check_destinations, is_json, parse_limits, parse_problem, read
from dtrw.exceptions import FitWarning
from dtrw.fitting import fit
from dtrw.fitting.parameters import names_in_vary
from dtrw.fitting.request import choose_observable
from dtrw.problem import ARGUMENTS, Problem
from dtrw.problem.arguments import USUALLY_VARIED, Parser
from dtrw.problem.building import parse_domain
from dtrw.problem.parsers import named_values, with_tables
from dtrw.problem.spacing import suitable_spacing, usable_assembly

_INITIAL_ALPHA, _INITIAL_CELLS = 0.7, 100
_DEFAULTS: dict[str, Any] = {name: argument.default for name, argument in ARGUMENTS.items()}
_READINGS = {
    "vary": Parser(names_in_vary, lambda words: ",".join(words).replace(",", " ").split()),
    "columns": Parser(dict, partial(named_values, example="t=Time released=Release")),
    "at": Parser(dict, partial(named_values, example="x=11")),
}


def main(arguments: Namespace) -> None:
    """Run the fit, print its summary, and write the tables and the plot that were asked for."""
    tables, plot = arguments.output or [], arguments.plot
    check_destinations(tables, plot)
    if arguments.data.resolve() in map(Path.resolve, tables):
        raise ValueError(f"the estimates would overwrite the data, {arguments.data}")
    options = {"vary": list(USUALLY_VARIED), **read(arguments, _READINGS)}
    options["observable"] = choose_observable(arguments.observable, options.get("columns", {}))
    given = _with_defaults(parse_problem(arguments), options)
    if arguments.by is not None:
        from dtrw.cli.fits import fit_by

        fit_by(given, options, arguments)
        return
    if arguments.out or arguments.notebooks or arguments.slurm:
        raise ValueError(
            "--out, --notebooks and --slurm need --by; name the files with -o and --plot"
        )

    problem = Problem(**with_tables(given))
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # the summary has them
        result = fit(problem, arguments.data, **options, limits=parse_limits(arguments))
    print(result)
    for path in tables:
        (result.to_json if is_json(path) else result.to_csv)(path)
    if plot:
        from dtrw.cli import plots

        plots.save(plots.fitted(result), plot)


def _with_defaults(given: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """Complete the problem's arguments with an alpha, a dx, and a slab for a release curve."""
    if "alpha" not in given and "alpha" not in options["vary"]:
        raise ValueError("give --alpha, or include alpha in --vary")
    given = {"alpha": _INITIAL_ALPHA} | given
    has_setup = {"boundary", "initial", "concentration", "source"} & set(given)
    if options["observable"] == "released" and not has_setup:
        print("dtrw: assuming a uniformly loaded slab with absorbing boundaries", file=sys.stderr)
        given |= {"boundary": "absorbing", "concentration": 1 / math.prod(_domain_lengths(given))}
    return given if "dx" in given else given | {"dx": _valid_spacing(given)}


def _valid_spacing(given: dict[str, Any]) -> float:
    """Return a dx at which the initial guess is a valid problem. The fit then chooses its own."""
    with warnings.catch_warnings(action="ignore"):  # the fit's own problem gives them
        model = Problem(**with_tables(given)).discretization.first.model
    spacing = min(_domain_lengths(given)) / _INITIAL_CELLS
    return spacing if usable_assembly(model, spacing) else float(suitable_spacing([model]))


def _domain_lengths(given: dict[str, Any]) -> list[float]:
    return [high - low for low, high in parse_domain((_DEFAULTS | given)["domain"])]
