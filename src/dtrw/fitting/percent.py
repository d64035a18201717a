"""Bring values that are in per cent into the units of the model.

A cell such as "9%" holds 0.09, whatever its heading. Values under a heading such as "Release (%)"
are converted by appending "%" to each cell, so none can be divided by 100 twice. They are left as
they are if the model is in per cent too, or if ``scale`` or the like will take up the factor.
"""

import math
import re
import warnings
from collections.abc import Collection
from dataclasses import replace

from dtrw.exceptions import warn
from dtrw.files.cells import is_numeric, without_percent_sign
from dtrw.files.headers import says_percent
from dtrw.files.records import Records
from dtrw.fitting.headings import RELEASES
from dtrw.fitting.loading import filled, initial_amount, kinds_of
from dtrw.problem import Problem, System
from dtrw.solving import solve

MAX_FRACTION = 1.2
"""With noise and errors of calibration, a measured fraction may be this large."""
_FRACTIONS = ("fraction_released", "survival")
_AMPLITUDES = ("concentration", "value", "flux", "source", "ambient")
_COMPOSITION = re.compile(r"(?:wt|at|mol|vol|mass)\.? ?%|[wv]/[wv]", re.IGNORECASE)
_RELATIVE = re.compile(r"c ?/ ?c|relative|normali[sz]ed|recovery", re.IGNORECASE)


def in_model_units(
    records: Records, problem: Problem | System, observable: str, unfixed: Collection[str]
) -> Records:
    """Return the records with their values and standard errors in the units of the model.

    Args:
        records: All the rows of the table, so that every group is treated alike.
        problem: The problem that is fitted.
        observable: The name of the column of values.
        unfixed: The names of the parameters that are varied, or given by a column.

    Raises:
        ValueError: If it is unclear whether a value is in per cent.
    """
    heading, has_signs = records.headings[observable], has_percent_signs(records, observable)
    is_percent = says_percent(heading)
    divides = (
        is_percent and not has_signs and _needs_dividing(records, problem, observable, unfixed)
    )
    if "stderr" in records.headings:
        records = _with_errors_like_values(records, observable, has_signs, divides)
    if divides:
        records = records.with_cells(observable, _with_sign)
    if divides or has_signs:
        records = replace(records, value_label=f"{heading} / 100" if is_percent else "")
        return records.with_note(f"the per cent in the column {heading!r} was divided by 100")
    if is_percent:
        note = f"the per cent in the column {heading!r} was fitted as it is, not divided by 100"
        return records.with_note(note)
    return records


def has_percent_signs(records: Records, column: str) -> bool:
    """Return whether the cells of a column end in "%". Only a zero may differ from the rest."""
    cells = [(line, cell) for line, cell in records.nonzero_cells(column) if is_numeric(cell)]
    plain = [(line, cell) for line, cell in cells if not cell.endswith("%")]
    if plain and len(plain) < len(cells):
        found = f"{plain[0][1]!r} has no per cent sign, unlike other cells of its column"
        raise records.error(plain[0][0], f"{found}; write or format them all alike")
    return len(plain) < len(cells)


def _needs_dividing(
    records: Records, problem: Problem | System, observable: str, unfixed: Collection[str]
) -> bool:
    """Return whether plain numbers under a heading of per cent are 100 times the model's."""
    factors = ("scale",) if observable in _FRACTIONS else ("scale", *_AMPLITUDES)
    if not kinds_of(unfixed).isdisjoint(factors):
        return False
    heading, largest = records.headings[observable], records.largest(observable)
    whole = _whole(problem, observable)
    if observable not in (*_FRACTIONS, *RELEASES):
        if _COMPOSITION.search(heading):
            return False
        return largest > 2 * (1 if whole == math.inf and _RELATIVE.search(heading) else whole)
    if math.isclose(whole, 100, rel_tol=0.02):
        return False
    if 0 < largest <= MAX_FRACTION:
        warn(
            f"{records.source}: the column {heading!r} is headed as per cent, but its largest "
            f"value is {largest:g}, so it is taken to hold fractions. If it does hold per cent, "
            f"write its cells as in {largest:g}%; if not, take the per cent out of its heading",
            UserWarning,
        )
        return False
    return True


def _whole(problem: Problem | System, observable: str) -> float:
    """Return the largest value that the observable is expected to have, which may be infinite."""
    if observable in _FRACTIONS:
        return 1.0
    species = [problem] if isinstance(problem, Problem) else list(problem.values())
    models = [each.discretization.first.model for each in species]
    if observable == "released":
        return 1.0 if isinstance(problem, System) else initial_amount(problem)
    ends = [end for model in models for end in model.ends]
    levels = [end.inflow.constant if end.prescribes_value else None for end in ends if end.inflow]
    levels += [end.bath_value for end in ends]
    is_unknown = None in levels or any(model.source or model.reactions for model in models)
    if is_unknown or observable not in ("density", "average", "amount"):
        return math.inf
    highest = max(filter(None, levels), default=0.0)
    with warnings.catch_warnings(action="ignore"):  # the fitted problem gives them
        if observable == "amount":
            saturated = highest * initial_amount(filled(species[0], 1))
            return max(saturated, *map(initial_amount, species))
        return max(highest, *(float(solve(each, 0).density.max()) for each in species))


def _with_errors_like_values(
    records: Records, observable: str, has_signs: bool, divides: bool
) -> Records:
    """Return the records with the standard errors in the units that the values will have.

    Args:
        has_signs: Whether the values' cells end in "%".
        divides: Whether they are going to be given that sign.
    """
    heading, errors_have_signs = records.headings["stderr"], has_percent_signs(records, "stderr")
    is_percent = has_signs or says_percent(records.headings[observable])
    if not records.nonzero_cells("stderr"):
        return records
    if not is_percent and (errors_have_signs or says_percent(heading)):
        raise ValueError(
            f"{records.source}: the column {heading!r} is in per cent and the values are not, so "
            "it could hold relative errors; give the standard errors in the units of the values, "
            'or leave them out with columns={"stderr": None} (--columns stderr=none)'
        )
    if errors_have_signs:
        stays = has_signs or divides
        return records if stays else records.with_cells("stderr", without_percent_sign)
    if has_signs:  # a workbook may format the values, and leave their errors as plain fractions
        is_large = records.largest("stderr") > 0.2 * records.largest(observable)
        divides = is_large or (says_percent(heading) and records.largest("stderr") > 0.05)
        unit = "per cent" if divides else "fractions"
        records = records.with_note(f"by their size, the standard errors were taken to be {unit}")
    return records.with_cells("stderr", _with_sign) if divides else records


def _with_sign(cell: str) -> str:
    return f"{without_percent_sign(cell)}%"
