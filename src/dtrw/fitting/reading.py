"""Read the table of a fit: find what was measured, and bring its rows into the model's units."""

import math
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from dtrw.files.headers import best_matches, says_percent
from dtrw.files.record_reader import WholeTable, parse_whole_table
from dtrw.files.records import Records
from dtrw.files.table_reader import RowError
from dtrw.fitting.headings import ALIASES, RELEASES, observables_named, says_fraction
from dtrw.fitting.loading import initial_amount, kinds_of
from dtrw.fitting.percent import MAX_FRACTION, has_percent_signs, in_model_units
from dtrw.fitting.request import MEASURABLE, SIZES, DataRequest, as_dict, choose_observable
from dtrw.fitting.wide import read_wide
from dtrw.model.fields import Given
from dtrw.problem import Problem, System


def read_data(
    problem: Problem | System,
    data: object,
    vary: Sequence[str],
    by: str | None,
    observable: str | None = None,
    columns: Mapping[str, Any] | None = None,
    at: Mapping[str, float | str] | None = None,
    weight: Given | None = None,
) -> tuple[DataRequest, Records]:
    """Read a long or a wide table. The arguments are those of ``fit``.

    Returns:
        The request with its observable settled, and the rows of all the groups.

    Raises:
        ValueError: If an argument is invalid, or it is unclear what the table holds.
    """
    columns, at = as_dict("columns", columns), as_dict("at", at)
    stated = choose_observable(observable, columns, weight)
    observable = stated or infer_observable(data, columns, at)
    request = DataRequest.checked(problem, observable, columns, at, weight, vary)
    records = _read_long_or_wide(data, request, by, is_stated=stated is not None)
    records = _with_percent_of_caption(records, observable)

    unfixed = [*vary, *request.known]
    if _is_a_fraction(records, problem, request, vary, is_stated=stated is not None):
        request = DataRequest.checked(problem, "fraction_released", columns, at, weight, vary)
        records = _as_fraction_released(records)
    return request, in_model_units(records, problem, request.observable, unfixed)


def infer_observable(data: object, columns: Mapping[str, Any], at: Collection[str]) -> str:
    """Return the observable that a table's headings name. If they name none, it is the density.

    Args:
        data: The path of a file, a mapping of columns or a DataFrame.
        columns: The user's headings for other columns, such as the times.
        at: The names of the variables that have no column.

    Raises:
        ValueError: If the headings name several observables.
    """
    anchors = {
        str(columns.get(name, name)): () if name in columns else ALIASES[name] for name in "tx"
    }
    tables: list[WholeTable] = []
    with warnings.catch_warnings(action="ignore"):  # reading the table gives them
        parse_whole_table(data, anchors, tables.append)
    found: dict[str, str] = {}
    for table in tables:
        names = [name for name in table.names if name not in map(str, columns.values())]
        named = observables_named(names) or observables_named([table.caption])
        has_positions = "x" in (*columns, *at) or best_matches(names, "x", ALIASES["x"])
        if has_positions and ("density" in named or best_matches(names, "value")):
            return "density"
        found |= named
    if len(found) > 1:
        listed = " and ".join(f"{heading!r} ({name})" for name, heading in found.items())
        name = next(iter(found))
        raise ValueError(
            f"the data have columns for {listed}; say which to fit, as in "
            f'observable="{name}" (--observable {name})'
        )
    return next(iter(found), "density")


def _read_long_or_wide(
    data: object, request: DataRequest, by: str | None, *, is_stated: bool
) -> Records:
    """Read a long table, or failing that a wide one. If it is neither, say what may be missing."""
    fault = ValueError("columns lists several columns of values, but the data are not a wide table")
    if not request.repeats:
        try:
            return request.read(data, by)
        except RowError:
            raise
        except ValueError as error:
            fault = error
    if records := read_wide(data, request, by):
        return records
    if "there is no column" not in str(fault):
        raise fault
    remedies = ["name the table's own headings in columns (--columns t=Time)"]
    if "no column 'x'" in str(fault):
        remedies.append("give a position that has no column in at (--at x=11)")
    if not is_stated and request.observable == "density":
        remedies.insert(0, f"say what was measured in observable ({', '.join(MEASURABLE)})")
        fault = ValueError(f"no observable was given, so the density was looked for, but {fault}")
    raise ValueError(f"{fault}. You may need to {', or '.join(remedies)}")


def _with_percent_of_caption(records: Records, observable: str) -> Records:
    """Add "(%)" to the heading of a release, if only the line above says that it is per cent."""
    heading, caption = records.headings[observable], records.caption
    is_described = observable in RELEASES and "released" in observables_named([caption])
    if not (is_described and says_percent(caption)) or says_percent(heading):
        return records
    if records.largest(observable) <= MAX_FRACTION:  # the caption may be that of another table
        return records
    return replace(records, headings=records.headings | {observable: f"{heading} (%)"})


def _as_fraction_released(records: Records) -> Records:
    renamed = {"released": "fraction_released"}
    headings = {renamed.get(name, name): heading for name, heading in records.headings.items()}
    cause = f"the column {records.headings['released']!r} holds a share of the initial amount"
    return replace(records, headings=headings).with_note(f"{cause}, so fraction_released is fitted")


def _is_a_fraction(
    records: Records,
    problem: Problem | System,
    request: DataRequest,
    vary: Sequence[str],
    *,
    is_stated: bool,
) -> bool:
    """Return whether a release is a share of the initial amount, and the model's amount is not.

    Raises:
        ValueError: If that is unclear, and the user has named no observable.
    """
    is_total = request.observable == "released" and "end" not in (*records.headings, *request.at)
    if not is_total or isinstance(problem, System):
        return False
    is_one_amount = kinds_of(request.known).isdisjoint((*SIZES, "concentration"))
    is_scaled = "scale" in (*vary, *request.known)
    if "concentration" in vary or (is_scaled and is_one_amount):  # that takes up any factor
        return False
    heading, amount = records.headings["released"], initial_amount(problem)
    has_signs = has_percent_signs(records, "released")
    wholes = (1, 100) if says_percent(heading) and not has_signs else (1,)
    is_whole = any(math.isclose(amount, whole, rel_tol=1e-3) for whole in wholes)
    if not amount or (is_whole and (is_one_amount or problem.concentration is None)):
        return False
    if has_signs or says_fraction(heading):
        return True
    if not is_stated:
        raise ValueError(
            f"{records.source}: the column {heading!r} could hold an amount or a fraction of the "
            f"initial amount, which is {amount:.4g}; say which in observable (--observable): "
            f"{' or '.join(RELEASES)}"
        )
    return False
