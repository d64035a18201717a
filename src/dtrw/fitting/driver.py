"""Run the steps of a fit in order. ``fit`` is the public entry point.

1. Validate the data, and resolve the names in ``vary`` to parameters.
2. Scan for a good initial guess, descend to a minimum, and refine the grid.
3. Fit ordinary diffusion (alpha = 1) for comparison.
4. Compute the confidence intervals and the diagnostics.

If step 3 or 4 comes upon a lower sum of squares, the search resumes from there.
"""

import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Protocol

from numpy.typing import ArrayLike

from dtrw.exceptions import FitWarning, warn
from dtrw.fitting.data import Measurements
from dtrw.fitting.estimates import Estimates
from dtrw.fitting.grids import refine_grid
from dtrw.fitting.model import ForwardModel
from dtrw.fitting.objective import Candidate
from dtrw.fitting.parameters import TRANSPORT_COEFFICIENTS, Scales
from dtrw.fitting.parametric import ParametricProblem, constant_value
from dtrw.fitting.request import DataRequest
from dtrw.fitting.result import Fit, build_fit
from dtrw.fitting.search import Search
from dtrw.fitting.uncertainty import Uncertainty
from dtrw.limits import Limits
from dtrw.numerics.progress import Progress, progress_bar
from dtrw.problem import Problem, System
from dtrw.problem.arguments import USUALLY_VARIED

_BAR_DELAY_SECONDS = 2.0


class DataFrameLike(Protocol):
    """A table whose columns are looked up by name, such as a pandas DataFrame."""

    def __getitem__(self, name: str, /) -> Any: ...


def fit(
    problem: Problem | System,
    data: str | os.PathLike[str] | Mapping[str, ArrayLike] | DataFrameLike,
    vary: str | Iterable[str] = USUALLY_VARIED,
    observable: str | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    at: Mapping[str, float | str] | None = None,
    limits: Limits | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Estimate the parameters of a problem by least squares, with 95% confidence intervals.

    Args:
        problem: The model, in the same units as the data. Its own values are the initial guess.
            The fit chooses its own grid spacing.
        data: The path of a file, a mapping of columns or a DataFrame. The columns are ``t``, the
            observable, ``x`` (``y``, ``z``) for a density, and optionally ``stderr``.
        vary: The parameters to estimate: numeric arguments of the problem, the boundary data
            "value", "flux" and "leak", names in the problem's ``parameters``, "scale" and
            "background". For one species of a system, write "a.alpha".
        observable: "density", "released", "amount", "survival", "outflow", "mean" or "variance".
            The default is the one that ``columns`` names, or else the density.
        columns: The data's own headings for the columns, as in ``{"t": "Time"}``.
        at: The values of variables for which the data have no column, as in ``{"x": 11}``. The
            keys may be ``t``, a coordinate, ``species``, ``end`` or ``axis``.
        limits: The limits on each solve. The number of sites that a grid may have is proportional
            to the limit on ``seconds``.
        progress: A function that is called with the fraction done. By default, a long fit shows a
            progress bar.

    Returns:
        The estimates, their standard errors and intervals, and the fitted problem.

    Raises:
        ValueError: If an argument or a row is invalid, or if the model cannot be solved at any
            initial guess.

    Warns:
        FitWarning: For each entry of the result's ``warnings``.
    """
    parametric = ParametricProblem.of(problem)
    request = DataRequest.checked(problem, observable, columns, at)
    measurements = Measurements.checked(request.read(data), request)
    with nullcontext(progress) if progress else progress_bar("fitting", _BAR_DELAY_SECONDS) as bar:
        result = run_fit(parametric, measurements, vary, limits or Limits(), bar)
    for message in result.warnings:
        warn(message, FitWarning)
    return result


def run_fit(
    problem: ParametricProblem,
    data: Measurements,
    vary: object,
    limits: Limits,
    progress: Progress,
    bounds: object = None,
) -> Fit:
    """Fit a problem to validated measurements. Warnings are kept in the result, and not issued.

    Args:
        problem: The problem, with no parameters chosen yet.
        data: The measurements, including any rows at t = 0.
        vary: The names of the parameters, as the user gave them.
        limits: The limits on each solve.
        progress: A function that is called with the fraction done.
    """
    scales = Scales.of(problem.first_species, data)
    parametric = problem.varying(vary, scales)
    are_informative = parametric.is_informative_at_time_zero(data.observable)
    data = data.drop_initial_rows(are_informative=are_informative)
    data.require_enough_points(len(parametric.parameters))

    stages = _StagedProgress(progress)
    model = ForwardModel(parametric, data.observable, data.points.variables, limits, stages.advance)
    search = Search(model, data, scales.length)
    with warnings.catch_warnings(action="ignore"):  # the result keeps those of the final problem
        stages.begin(until=0.2)
        search.scan()
        stages.begin(until=0.6)
        best = refine_grid(search.restart(search.descend()))

        stages.begin(until=0.8)
        ordinary = _fit_ordinary_diffusion(best, scales)
        alphas = {parameter.name: 1.0 for parameter in parametric.of_kind("alpha")}
        if alphas and ordinary and ordinary < best:
            guess = best.values | ordinary.values | alphas
            best = min(best, refine_grid(search.descend_from(guess)))

        stages.begin(until=1.0)
        uncertainty = Uncertainty(best, search.minima)
        if better := uncertainty.better_values():
            best = min(best, refine_grid(search.descend_from(better)))
            uncertainty = Uncertainty(best, search.minima)
        result = build_fit(uncertainty, ordinary)
    model.on_solve = None  # the result keeps the model, and must be picklable
    progress(1.0)
    return result


def run_joint_fit(
    problem: ParametricProblem,
    groups: Mapping[str, Measurements],
    vary: object,
    limits: Limits,
    progress: Progress,
    bounds: object = None,
    *,
    by: str,
    shared: object,
) -> Fit:
    """Fit several curves together. The signature is final; the curves are still fitted apart."""
    fits = {k: run_fit(problem, data, vary, limits, progress, bounds) for k, data in groups.items()}
    first = next(iter(fits.values()))
    return replace(first, **Estimates.of_groups(by, fits).attributes())


def _fit_ordinary_diffusion(best: Candidate, scales: Scales) -> Candidate | None:
    """Return the best fit with alpha = 1, or None if the model cannot be solved there.

    The initial guess has the same D t^alpha as ``best`` at the data's typical time. It is also
    tried with the diffusivities ten times smaller and ten times larger.
    """
    parametric, values = best.model.parametric, best.values
    if all(constant_value(each, "alpha") == 1 for each in parametric.species_at(values).values()):
        return best
    ordinary = parametric.with_ordinary_diffusion()
    guess = {parameter.name: values[parameter.name] for parameter in ordinary.parameters}
    for parameter in ordinary.of_kind(*TRANSPORT_COEFFICIENTS):
        alpha = parametric.alpha_of(parameter, values) or 1
        guess[parameter.name] *= best.data.typical_time ** (alpha - 1)
    search = Search(replace(best.model, parametric=ordinary), best.data, scales.length)
    diffusivities = [parameter.name for parameter in ordinary.of_kind("diffusivity")]
    for factor in (1, 0.1, 10):
        search.try_guess(guess | {name: factor * guess[name] for name in diffusivities})
    try:
        return refine_grid(search.descend())
    except ValueError:
        return None


class _StagedProgress:
    """A reporter of progress through stages whose numbers of solves are not known in advance."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._done, self._until = progress, 0.0, 0.0

    def begin(self, until: float) -> None:
        """Finish the present stage, and begin one that ends at the fraction ``until``."""
        self._done, self._until = self._until, until

    def advance(self) -> None:
        """Count one solve as a fifteenth of what is left of the stage."""
        self._done += (self._until - self._done) / 15
        self._progress(self._done)
