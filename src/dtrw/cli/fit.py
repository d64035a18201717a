"""``dtrw fit``."""

import sys
import warnings
from argparse import Namespace
from functools import partial
from typing import Any

from dtrw.cli.options import check_destinations, is_json, limits_in, problem_in, read
from dtrw.fitting import fit
from dtrw.fitting.request import observable_in
from dtrw.fitting.unknowns import USUALLY_VARIED
from dtrw.problem import Problem
from dtrw.problem.arguments import Reading
from dtrw.problem.grid import spans_of
from dtrw.problem.readings import named_values, with_tables

_ALPHA_TO_START, _CELLS = 0.7, 100
_READINGS = {
    "vary": Reading(list, lambda words: ",".join(words).replace(",", " ").split()),
    "columns": Reading(dict, partial(named_values, example="t=Time released=Release")),
    "at": Reading(dict, partial(named_values, example="x=11")),
}


def main(arguments: Namespace) -> None:
    """Fit one curve here, or each of several through the workflow."""
    tables, picture = arguments.output or [], arguments.plot
    check_destinations(tables, picture)
    if any(
        path.exists() and path.samefile(arguments.data)
        for path in tables
        if arguments.data.exists()
    ):
        raise ValueError(f"the estimates would overwrite the data, {arguments.data}")
    request = {"vary": list(USUALLY_VARIED), **read(arguments, _READINGS)}
    request["observable"] = observable_in(arguments.observable, request.get("columns", {}))
    given = _with_a_start(problem_in(arguments), request)
    if arguments.by is not None:
        from dtrw.cli.fits import fit_by

        fit_by(given, request, arguments)
        return
    if arguments.out or arguments.notebooks or arguments.slurm:
        raise ValueError(
            "--out, --notebooks and --slurm need --by; name the files with -o and --plot"
        )

    problem = Problem(**with_tables(given))
    with warnings.catch_warnings(record=True) as caught:
        found = fit(problem, arguments.data, **request, limits=limits_in(arguments))
    for each in caught:
        if str(each.message) not in found.warnings:  # those are in the summary
            warnings.warn(each.message, stacklevel=1)
    print(found)
    for path in tables:
        (found.to_json if is_json(path) else found.to_csv)(path)
    if picture:
        from dtrw.cli import plots

        plots.save(plots.fitted(found), picture)


def _with_a_start(given: dict[str, Any], request: dict[str, Any]) -> dict[str, Any]:
    """The arguments, with what can go without saying."""
    if "alpha" not in given and "alpha" not in request["vary"]:
        raise ValueError("give --alpha, or have it among --vary")
    given = {"alpha": _ALPHA_TO_START} | given
    is_described = {"boundary", "initial", "concentration", "source"} & set(given)
    if request["observable"] == "released" and not is_described:
        print("dtrw: taking an evenly loaded slab, open at every end", file=sys.stderr)
        given |= {"boundary": "absorbing", "initial": "1 + 0*x"}
    if "domain" in given and "dx" not in given:  # the fit chooses its own
        given["dx"] = min(high - low for low, high in spans_of(given["domain"])) / _CELLS
    return given
