"""``dtrw fit``."""

import math
import sys
import warnings
from argparse import Namespace
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from dtrw.cli.options import check_destinations, is_json, limits_in, problem_in, read
from dtrw.fitting import fit
from dtrw.fitting.request import observable_in
from dtrw.numerics import checks
from dtrw.problem import ARGUMENTS, Problem
from dtrw.problem.arguments import USUALLY_VARIED, Reading
from dtrw.problem.formula import number_in
from dtrw.problem.grid import spans_of
from dtrw.problem.readings import named_values, with_tables

_ALPHA_TO_START, _CELLS = 0.7, 100
_DEFAULTS: dict[str, Any] = {name: argument.default for name, argument in ARGUMENTS.items()}
_READINGS = {
    "vary": Reading(list, lambda words: ",".join(words).replace(",", " ").split()),
    "columns": Reading(dict, partial(named_values, example="t=Time released=Release")),
    "at": Reading(dict, partial(named_values, example="x=11")),
}


def main(arguments: Namespace) -> None:
    """Fit one curve here, or each of several through the workflow."""
    tables, picture = arguments.output or [], arguments.plot
    check_destinations(tables, picture)
    if arguments.data.resolve() in map(Path.resolve, tables):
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
        given |= {"boundary": "absorbing", "concentration": 1 / math.prod(_lengths(given))}
    return given if "dx" in given else given | {"dx": _any_spacing(given)}


def _any_spacing(given: dict[str, Any]) -> float:
    """One with which the start is a problem at all. The fit chooses its own."""
    given, spacing = _DEFAULTS | given, min(_lengths(given)) / _CELLS
    with suppress(ValueError):  # a diffusivity that varies can hold any drift
        number = partial(number_in, parameters=given["parameters"] or {})
        speed = max(abs(number("drift", each)) for each in checks.listed("drift", given["drift"]))
        while 0 < number("diffusivity", given["diffusivity"]) < speed * spacing:
            spacing /= 2
    return spacing


def _lengths(given: dict[str, Any]) -> list[float]:
    return [high - low for low, high in spans_of((_DEFAULTS | given)["domain"])]
