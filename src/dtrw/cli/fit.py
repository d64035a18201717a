"""The command ``dtrw fit``, which builds a problem from its options and fits it to a table.

A single fit runs in this process. With ``--by``, ``cli.fits`` runs the fits as a workflow.
"""

import re
import sys
import warnings
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from dtrw.cli.options import check_destinations, is_json, parse_limits, parse_problem, read
from dtrw.exceptions import FitWarning
from dtrw.files.text import parse_bounds
from dtrw.fitting import fit
from dtrw.fitting.headings import RELEASES
from dtrw.fitting.loading import UNIFORM, assumed_loading, kinds_of
from dtrw.fitting.parameters import names_in_vary
from dtrw.fitting.reading import infer_observable
from dtrw.fitting.request import choose_observable
from dtrw.problem import Problem
from dtrw.problem.arguments import USUALLY_VARIED, Parser
from dtrw.problem.parsers import FORMULA, named_values, with_tables
from dtrw.problem.spacing import suitable_spacing, usable_assembly

_INITIAL_ALPHA, _INITIAL_CELLS = 0.7, 100


def _names(words: list[str]) -> list[str]:
    return ",".join(words).replace(",", " ").split()


def _pairs(words: list[str]) -> dict[str, list[str]]:
    """Split the words of ``--bounds``, in which a comma, a colon or a space parts the two ends."""
    entries = re.split(r"[\s,]+(?=[^\s=,]+=)", " ".join(words))
    ends = named_values(entries, example="alpha=0.5,1").items()
    return {name: re.split(r"\s*[,:]\s*|\s+", text.strip("()[] ")) for name, text in ends}


_READINGS = {
    "vary": Parser(names_in_vary, _names),
    "shared": Parser(list, _names),
    "bounds": Parser(parse_bounds, _pairs),
    "columns": Parser(dict, partial(named_values, example="t=Time released=Release")),
    "at": Parser(dict, partial(named_values, example="x=11")),
    "observable": Parser(str),
    "weight": FORMULA,
}


def main(arguments: Namespace) -> None:
    """Run the fit, print its summary, and write the tables and the plot that were asked for."""
    tables, plot = arguments.output or [], arguments.plot
    check_destinations(tables, plot)
    if arguments.data.resolve() in map(Path.resolve, tables):
        raise ValueError(f"the estimates would overwrite the data, {arguments.data}")
    if arguments.by is None and (arguments.out or arguments.notebooks or arguments.slurm):
        raise ValueError(
            "--out, --notebooks and --slurm need --by; name the files with -o and --plot"
        )
    if arguments.by is None and arguments.shared:
        raise ValueError("--shared needs --by, the column that tells the curves apart")
    options = {"vary": list(USUALLY_VARIED), **read(arguments, _READINGS)}
    vary, columns = options["vary"], options.get("columns", {})
    observable = choose_observable(arguments.observable, columns, arguments.weight)
    observable = observable or infer_observable(arguments.data, columns, options.get("at", {}))
    given, assumptions = _with_defaults(parse_problem(arguments), observable, vary, columns)
    if arguments.by is not None:
        from dtrw.cli.fits import fit_by

        fit_by(given, options, arguments)
        sys.stderr.writelines(assumptions)
        return

    problem = Problem(**with_tables(given))
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # the summary has them
        result = fit(problem, arguments.data, **options, limits=parse_limits(arguments))
    sys.stderr.writelines(assumptions)
    print(result)
    for path in tables:
        (result.to_json if is_json(path) else result.to_csv)(path)
    if plot:
        from dtrw.cli import plots

        plots.save(plots.fitted(result), plot)


def _with_defaults(
    given: dict[str, Any], observable: str, vary: list[str], columns: dict[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """Complete the problem's arguments with an alpha, a dx, and a release's sink and loading.

    Returns:
        The arguments, and a line for each thing that was assumed about the experiment.
    """
    if "alpha" not in given and "alpha" not in vary:
        raise ValueError("give --alpha, or include alpha in --vary")
    given, unfixed, assumed = {"alpha": _INITIAL_ALPHA} | given, [*vary, *columns], []
    if observable in RELEASES and "boundary" not in given:
        assumed.append("no --boundary was given, so the surface is assumed to be absorbing")
        given["boundary"] = "absorbing"
    has_a_start = {"initial", "concentration"} & set(given) or "initial" in kinds_of(unfixed)
    if observable in RELEASES and not has_a_start:
        given |= (loading := assumed_loading(_quiet_problem(given | UNIFORM), observable, unfixed))
        state = "empty, since it is fed" if loading == {"concentration": 0} else "uniformly loaded"
        assumed.append(f"no initial condition was given, so the sample is assumed to be {state}")
    if "dx" not in given:
        given["dx"] = _valid_spacing(_quiet_problem(given))
    return given, [f"dtrw: {each}\n" for each in assumed]


def _quiet_problem(given: dict[str, Any]) -> Problem:
    with warnings.catch_warnings(action="ignore"):  # the fit's own problem gives them
        return Problem(**with_tables(given))


def _valid_spacing(problem: Problem) -> float:
    """Return a dx at which the initial guess is a valid problem. The fit then chooses its own."""
    model = problem.discretization.first.model
    spacing = min(high - low for low, high in model.domain) / _INITIAL_CELLS
    return spacing if usable_assembly(model, spacing) else float(suitable_spacing([model]))
