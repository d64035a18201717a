"""The steps of a fit, in order."""

import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from typing import Any, Protocol

from numpy.typing import ArrayLike

from dtrw.files.records import Records
from dtrw.fitting.data import Data
from dtrw.fitting.family import Family, constant
from dtrw.fitting.grids import refined
from dtrw.fitting.model import Model
from dtrw.fitting.naming import Scales, varying
from dtrw.fitting.objective import Trial
from dtrw.fitting.reporting import report
from dtrw.fitting.request import Request
from dtrw.fitting.result import Fit
from dtrw.fitting.search import Search
from dtrw.fitting.uncertainty import Uncertainty
from dtrw.fitting.unknowns import PER_TIME_TO_THE_ALPHA, Values
from dtrw.limits import Limits
from dtrw.numerics.progress import Progress, progress_bar
from dtrw.problem import Problem, System
from dtrw.problem.arguments import USUALLY_VARIED

_QUIET_SECONDS = 2.0


class Frame(Protocol):
    """Named columns, such as a DataFrame's."""

    def __getitem__(self, name: str, /) -> Any: ...


def fit(
    problem: Problem | System,
    data: str | os.PathLike[str] | Mapping[str, ArrayLike] | Frame,
    vary: str | Iterable[str] = USUALLY_VARIED,
    observable: str | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    at: Mapping[str, float | str] | None = None,
    limits: Limits | None = None,
    progress: Progress | None = None,
) -> Fit:
    """The least-squares estimates of a problem's numbers, with 95% intervals.

    Args:
        problem: The model. Its own values are the start, and its grid is chosen anew.
        data: A file, a mapping or a DataFrame, with the columns ``t``, ``x`` (``y``, ``z``) for a
            density, the observable's name, and optionally ``stderr``.
        vary: Numeric arguments, kinds of wall, names in ``parameters``, "scale" and "background".
            For one species of a system, write "a.alpha".
        observable: "density", "released", "amount", "survival", "outflow", "mean" or "variance".
            The default is the one that ``columns`` names, or else the density.
        columns: The data's own names for those columns, as in ``{"t": "Time"}``.
        at: What the data have no column for: ``t``, ``x``, or the ``species``, ``end`` or ``axis``.
        limits: On each solve. The sites of the finest grid go in proportion to its ``seconds``.
        progress: Called now and then with the fraction done. By default a long fit shows a bar.

    Raises:
        ValueError: For a bad argument or row, or if no start can be solved.
    """
    Family.of(problem)  # refuses what is no model, before the data are read
    request = Request.checked(problem, observable, columns, at)
    records = request.read(data)
    with nullcontext(progress) if progress else progress_bar("fitting", _QUIET_SECONDS) as shown:
        found = fit_records(problem, records, vary, request, limits or Limits(), shown)
    for text in found.warnings:
        warnings.warn(text, stacklevel=2)
    return found


def fit_records(
    posed: Problem | System,
    records: Records,
    vary: object,
    request: Request,
    limits: Limits,
    progress: Progress,
) -> Fit:
    """The same for data that have been read. Its warnings are only kept in the result."""
    data, family = Data.checked(records, request), Family.of(posed)
    scales = Scales.of(family, data)
    family = varying(family, vary, scales)
    data = data.after_the_start(unless_weighable=family.starts_unknown(request.observable))
    data.require_enough_for(len(family.unknowns))

    stages = Stages(progress)
    model = Model(family, request.observable, data.points.keys, limits, stages.tick)
    search = Search(model, data, scales.length)

    def or_from(start: Values, best: Trial) -> Trial:
        return min(best, refined(search.descend_from(start)), key=lambda trial: trial.squares)

    with warnings.catch_warnings(action="ignore"):  # those of the final problem are reported
        stages.begin(until=0.2)
        search.scan()
        stages.begin(until=0.6)
        best = refined(search.reconsider(search.descend()))

        stages.begin(until=0.8)
        ordinary = _ordinary(best, scales)
        alphas = {unknown.name: 1.0 for unknown in family.unknowns if unknown.role == "alpha"}
        if alphas and ordinary and ordinary.squares < best.squares:
            best = or_from(best.values | ordinary.values | alphas, best)

        stages.begin(until=1.0)
        uncertainty = Uncertainty(best.objective, best.values, search.minima)
        if lower := uncertainty.lower_minimum():
            best = or_from(lower, best)
            uncertainty = Uncertainty(best.objective, best.values, search.minima)
        found = report(best, uncertainty, ordinary)
    model.on_solving = None
    progress(1.0)
    return found


def _ordinary(best: Trial, scales: Scales) -> Trial | None:
    """The best ordinary diffusion, sought from where it has spread as far at the typical time."""
    objective, values = best.objective, best.values
    model, data = objective.model, objective.data
    if all(constant("alpha", twin) == 1 for twin in model.family.twins(values).values()):
        return best
    family = model.family.ordinary()
    start = {unknown.name: values[unknown.name] for unknown in family.unknowns}
    for unknown in family.unknowns:
        if unknown.role in PER_TIME_TO_THE_ALPHA:
            alpha = model.family.alpha_of(unknown, values) or 1
            start[unknown.name] *= data.typical_time ** (alpha - 1)
    ordinary = Model(family, model.observable, model.keys, model.limits, model.on_solving)
    search = Search(ordinary, data, scales.length)
    search.scan_around(start)
    try:
        return refined(search.descend())
    except ValueError:
        return None


class Stages:
    """Progress through stages whose numbers of solves are not known beforehand."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._done, self._until = progress, 0.0, 0.0

    def begin(self, until: float) -> None:
        """The stage before is over, and the next ends at this fraction."""
        self._done, self._until = self._until, until

    def tick(self) -> None:
        """A solve is a fifteenth of what is left of the stage."""
        self._done += (self._until - self._done) / 15
        self._progress(self._done)
