"""The entry points of a fit. ``fit`` is the public one, and a workflow calls the other two.

Each validates the data, resolves the names in ``vary`` to parameters, and hands a search of one
curve or of many to ``stages``.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from dtrw.exceptions import FitWarning, warn
from dtrw.fitting.data import Measurements, read_measurements
from dtrw.fitting.estimates import Estimates
from dtrw.fitting.joint import sharing
from dtrw.fitting.joint_search import JointSearch, naming_curve
from dtrw.fitting.model import ForwardModel
from dtrw.fitting.parameters import Scales, names_in_vary, shared_names
from dtrw.fitting.parametric import ParametricProblem
from dtrw.fitting.request import GROUP
from dtrw.fitting.result import Fit, build_fit, build_joint_fit
from dtrw.fitting.search import Search
from dtrw.fitting.stages import StagedProgress, estimate
from dtrw.fitting.uncertainty import JointUncertainty, Uncertainty
from dtrw.limits import Limits
from dtrw.model.fields import Given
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
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    at: Mapping[str, float | str] | None = None,
    weight: Given | None = None,
    bounds: Mapping[str, Sequence[float | None]] | None = None,
    by: str | None = None,
    shared: str | Iterable[str] | None = None,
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
            "value", "flux", "leak", "ambient" and "bath", names in the problem's ``parameters``,
            "scale" and "background". For one species of a system, write "a.alpha".
        observable: "density", "average", "released", "fraction_released", "amount", "survival",
            "outflow", "mean" or "variance". The default is the one that ``columns`` or the data's
            headings name, or else the density.
        columns: The data's own headings for the columns, as in ``{"t": "Time"}``. A column may also
            give a known number for each curve: its "radius" or "thickness", or anything that could
            be in ``vary``. With ``{"stderr": None}``, no column weights the rows.
        at: The values of variables for which the data have no column, as in ``{"x": 11}``. The
            keys may be ``t``, a coordinate, ``species``, ``end`` or ``axis``.
        weight: For an "average", the weight: a formula or a function of position, such as
            "(x < 1)". It may use the problem's ``parameters``, and they may vary.
        bounds: The lowest and the highest value of any names in ``vary``, as in
            ``{"alpha": (0.5, 1)}``. None leaves an end open. An initial guess outside its bounds is
            moved to the nearer one.
        by: The heading of a column that tells curves apart. Each has its own fit in ``groups``.
        shared: The names in ``vary`` that have one value for all those curves, which are then
            fitted jointly. By default each curve is fitted apart.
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
    ParametricProblem.of(problem)  # refuses a problem that cannot be fitted, before reading data
    names = names_in_vary(vary)
    common = [] if shared is None else shared_names(shared, names)
    if common and by is None:
        raise ValueError("shared needs by, the heading of the column that tells the curves apart")
    options = {"observable": observable, "columns": columns, "at": at, "weight": weight}
    groups = read_measurements(problem, data, names, by, **options)
    parametric, limits = ParametricProblem.of(problem), limits or Limits()
    heading = next(iter(groups.values())).headings.get(GROUP, by)
    with nullcontext(progress) if progress else progress_bar("fitting", _BAR_DELAY_SECONDS) as bar:
        if heading is None:
            result = run_fit(parametric, groups[""], names, limits, bar, bounds)
        elif common:
            result = run_joint_fit(
                parametric, groups, names, limits, bar, bounds, by=heading, shared=common
            )
        else:
            result = _fit_apart(parametric, groups, names, limits, bar, bounds, by=heading)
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
        bounds: The bounds on the parameters, as the user gave them.
    """
    parametric, data = _prepared(problem, data, vary, bounds)
    data.require_enough_points(len(parametric.parameters))
    with StagedProgress(progress, curves=1).running() as stages:
        search = Search(_forward_model(parametric, data, limits, stages), data)
        uncertainty, comparisons = estimate(search, stages)
        assert isinstance(uncertainty, Uncertainty)
        return build_fit(uncertainty, comparisons)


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
    """Fit many curves together. The arguments are those of ``run_fit``, and the following.

    Args:
        groups: The measurements of each curve, keyed by its label.
        by: The heading of the column that holds the labels.
        shared: The names in ``vary`` that have one value for all the curves.
    """
    names, curves = shared_names(shared, vary), {}
    problem.varying(vary, Scales(), bounds)  # an error in these concerns no one curve
    for label, data in groups.items():
        with naming_curve(by, label):
            curves[label] = _prepared(problem, data, vary, bounds)
    measurements = {label: data for label, (_, data) in curves.items()}
    _require_joint_data(measurements, by, len(names_in_vary(vary)) - len(names), len(names))
    scales = [Scales.of(each.first_species, data) for each, data in curves.values()]
    typical = Scales(*np.exp(np.log(scales).mean(axis=0)).tolist())
    common = next(iter(curves.values()))[0].varying(vary, typical, bounds)

    with StagedProgress(progress, len(curves)).running() as stages:
        searches = {}
        for label, (parametric, data) in curves.items():
            with naming_curve(by, label):
                model = _forward_model(sharing(parametric, common, names), data, limits, stages)
            searches[label] = Search(model, data)
        search = JointSearch(searches, names, by)
        uncertainty, comparisons = estimate(search, stages)
        assert isinstance(uncertainty, JointUncertainty)
        return build_joint_fit(uncertainty, comparisons, search.apart, by)


def _fit_apart(
    problem: ParametricProblem,
    groups: Mapping[str, Measurements],
    vary: object,
    limits: Limits,
    progress: Progress,
    bounds: object,
    *,
    by: str,
) -> Fit:
    """Fit each curve apart. One that cannot be fitted gets a warning, unless none can be."""
    problem.varying(vary, Scales(), bounds)  # an error in these concerns no one curve
    fits, errors = {}, {}
    for index, (label, data) in enumerate(groups.items()):

        def report(done: float, before: int = index) -> None:
            progress((before + done) / len(groups))

        try:
            fits[label] = run_fit(problem, data, vary, limits, report, bounds)
        except (ValueError, ArithmeticError) as error:
            errors[label] = str(error)
            report(1.0)
    if not fits:
        label, cause = next(iter(errors.items()))
        raise ValueError(f"no curve could be fitted; for {by} {label}, {cause}")
    return Fit(**Estimates.of_groups(by, fits, errors).attributes())


def _prepared(
    problem: ParametricProblem, data: Measurements, vary: object, bounds: object
) -> tuple[ParametricProblem, Measurements]:
    """Return one curve's problem with its known numbers and parameters, and its usable rows."""
    problem = problem.knowing(data.known)
    parametric = problem.varying(vary, Scales.of(problem.first_species, data), bounds)
    are_informative = parametric.is_informative_at_time_zero(data.observable)
    return parametric, data.drop_initial_rows(are_informative=are_informative)


def _require_joint_data(groups: Mapping[str, Measurements], by: str, own: int, shared: int) -> None:
    """Raise ``ValueError`` unless the curves are weighted alike, and have enough points.

    Args:
        groups: The measurements of each curve.
        by: The heading of the labels.
        own: The number of parameters that each curve has to itself.
        shared: The number of shared parameters.
    """
    unweighted = [label for label, data in groups.items() if data.stderr is None]
    if 0 < len(unweighted) < len(groups):
        raise ValueError(
            f"{by} {unweighted[0]} has no standard errors, but other curves have; give them for "
            'every curve, or leave them out with columns={"stderr": None}'
        )
    counts = {label: len(data.points.values) for label, data in groups.items()}
    for label, count in counts.items():
        if count < own:
            raise ValueError(
                f"{by} {label}: {count} distinct point(s) are too few to estimate its own {own} "
                "parameters; leave that curve out, or share more parameters"
            )
    total, needed = sum(counts.values()), own * len(groups) + shared
    if total < needed + (not any(data.known_variance[1] for data in groups.values())):
        raise ValueError(
            f"{total} distinct points are too few to estimate {needed} parameters and the noise; "
            "add measurements, or share more parameters"
        )


def _forward_model(
    parametric: ParametricProblem, data: Measurements, limits: Limits, stages: StagedProgress
) -> ForwardModel:
    variables = data.points.variables
    return ForwardModel(parametric, data.observable, variables, limits, stages.advance, data.weight)
