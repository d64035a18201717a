"""``Fit``, the object that ``dtrw.fit`` returns, and its assembly from the final minimum."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from dtrw.fitting.agreement import can_test_agreement, check_agreement
from dtrw.fitting.comparisons import Comparisons, bounds_exclude_ordinary, first_curve, is_ordinary
from dtrw.fitting.curves import Curves
from dtrw.fitting.description import describe
from dtrw.fitting.diagnostics import diagnose, diagnose_group, diagnose_joint
from dtrw.fitting.estimates import Estimates, Ordinary
from dtrw.fitting.objective import Candidate, CurveCandidate
from dtrw.fitting.parameters import LINEAR_DEFAULTS, TRANSPORT_COEFFICIENTS, Parameter
from dtrw.fitting.uncertainty import JointUncertainty, Uncertainty
from dtrw.fitting.wording import common_units
from dtrw.problem import Problem, System

if TYPE_CHECKING:
    from matplotlib.figure import Figure, FigureBase

_MAX_PANELS = 30
_UNEQUAL_NOISE = 3.0
"""The ratio of two curves' noise above which the summary suggests weights."""


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimates):
    """The result of ``dtrw.fit``. Print it for a summary.

    It has all the attributes of ``Estimates``, such as ``values``, ``stderr``, ``intervals``,
    ``rms``, ``ordinary`` and ``warnings``.

    Attributes:
        problem: The problem with the estimates substituted, on the grid that the fit chose. Solving
            it gives predictions without the scale and the background. It is None if there are
            ``groups``, since each has its own.
        groups: The ``Fit`` of each curve, keyed by its label, if the rows were split by a column.
    """

    groups: Mapping[str, "Fit"] = field(default_factory=dict, kw_only=True)
    problem: Problem | System | None = None
    _uncertainty: Uncertainty | None = None

    @property
    def _found(self) -> Uncertainty:
        """The final minimum of one curve and its statistics, from which the plot is computed."""
        assert self._uncertainty is not None
        return self._uncertainty

    def plot(self, figure: "FigureBase | None" = None) -> "Figure":
        """Plot the data, the fitted curve with its 95% confidence band, and the residuals.

        If there are groups, each of the first 30 has a panel.

        Args:
            figure: The figure or subfigure to draw in; by default, a new pyplot figure.

        Returns:
            The top-level figure.
        """
        from dtrw.fitting.drawing import SIZE, draw_fit, draw_fits, size_for

        shown = list(self.groups.items())[:_MAX_PANELS]
        if figure is None:
            import matplotlib.pyplot as plt

            size = size_for(len(shown)) if shown else SIZE
            figure = plt.figure(figsize=size, layout="constrained")
        if shown:
            draw_fits(figure, [(f"{self.by} {k}", Curves.of(v._found), v) for k, v in shown])
        else:
            draw_fit(figure, Curves.of(self._found), self)
        if len(shown) < len(self.groups):
            figure.suptitle(f"the first {len(shown)} of {len(self.groups)} groups")
        root = figure.get_figure(root=True)
        assert root is not None
        return root


def build_fit(uncertainty: Uncertainty, comparisons: Comparisons) -> Fit:
    """Assemble the result of the fit of one curve, from the statistics of its final minimum."""
    diagnoses = list(diagnose(uncertainty, comparisons))
    fit = _curve_fit(uncertainty, comparisons.ordinary, diagnoses)
    return replace(fit, notes=[*fit.notes, *_comparison_notes(uncertainty.best, comparisons)])


def build_joint_fit(
    uncertainty: JointUncertainty,
    comparisons: Comparisons,
    apart: Mapping[str, CurveCandidate],
    by: str,
) -> Fit:
    """Assemble the result of a joint fit. Each group has the warnings of the whole, and its own.

    Args:
        uncertainty: The statistics of the final minimum.
        comparisons: The fits of ordinary diffusion.
        apart: The minimum of each curve when it is fitted apart from the others.
        by: The heading of the curves' labels.
    """
    best, ordinary, groups = uncertainty.best, comparisons.ordinary, {}
    for label, group in uncertainty.groups.items():
        diagnoses = list(diagnose_group(uncertainty, label))
        fit = _curve_fit(group, ordinary and ordinary.curves[label], diagnoses)
        stderr = uncertainty.stderr | fit.stderr
        intervals = uncertainty.intervals | uncertainty.intervals_of(label)
        groups[label] = replace(
            fit,
            stderr={name: stderr[name] for name in fit.values},
            intervals={name: intervals[name] for name in fit.values},
        )
    gathered = Estimates.of_groups(by, groups)
    joint = [*check_agreement(uncertainty, apart, by), *diagnose_joint(uncertainty, comparisons)]
    sharing = f"{', '.join(best.values)}: shared by {len(groups)} curve(s)"
    for label, fit in groups.items():
        groups[label] = replace(fit, notes=[sharing, *fit.notes], warnings=joint + fit.warnings)
    units = [fit.units for fit in groups.values()]
    names = [name for name in units[0] if name in best.values]
    return replace(
        Fit(**gathered.attributes()),
        values={each.name: float(best.values[each.name]) for each in best.parameters},
        stderr=uncertainty.stderr,
        intervals=uncertainty.intervals,
        units={name: common_units([each[name] for each in units]) for name in names},
        ordinary=_ordinary_estimates(ordinary) if ordinary else None,
        notes=[*gathered.notes, *_joint_notes(uncertainty), *_comparison_notes(best, comparisons)],
        warnings=joint + gathered.warnings,
        groups=groups,
    )


def _curve_fit(uncertainty: Uncertainty, ordinary: Candidate | None, diagnoses: list[str]) -> Fit:
    best, data = uncertainty.best, uncertainty.best.data
    parametric = best.model.parametric
    problem, problem_warnings = _fitted_problem(best)
    notes = _equivalent_diffusivities(best, best.parameters)
    if dropped := data.initial_rows_dropped:
        notes.append(f"{dropped} row(s) at t = 0 left out, because the fit cannot use them")
    is_held_at_one = is_ordinary(best) and not parametric.of_kind("alpha")
    linear = [each.name for each in best.parameters if each.is_linear]
    linear += [name for name, value in parametric.linear.items() if value != LINEAR_DEFAULTS[name]]
    return Fit(
        observable=data.observable,
        values={each.name: float(best.values[each.name]) for each in best.parameters},
        stderr=uncertainty.stderr,
        intervals=uncertainty.intervals,
        units=_units(best),
        rms=best.rms,
        ordinary=_ordinary_estimates(ordinary) if ordinary else None,
        notes=notes,
        warnings=[*diagnoses, *problem_warnings],
        rows=len(data.values),
        skipped=data.skipped,
        dx=best.dx,
        model=describe(problem, data, linear),
        is_compared=not (is_held_at_one or bounds_exclude_ordinary(best)),
        known=dict(data.known),
        problem=problem,
        _uncertainty=uncertainty,
    )


def _fitted_problem(best: CurveCandidate) -> tuple[Problem | System, list[str]]:
    """Return the validated problem at the estimates, and the warnings that solving it gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        problem = best.model.parametric.problem_at(best.values, best.dx, validate=True)
        problem.discretization.warn_of_missing_inflow(best.data.last_time)
    _, solver_warnings = best.model.evaluate(best.values, best.dx)
    return problem, list(dict.fromkeys([str(each.message) for each in caught] + solver_warnings))


def _ordinary_estimates(ordinary: Candidate) -> Ordinary:
    names = [p.name for p in first_curve(ordinary).model.parametric.parameters if p.kind != "alpha"]
    names = [name for name in names if name in ordinary.values]
    return Ordinary({name: float(ordinary.values[name]) for name in names}, ordinary.rms)


def _units(best: CurveCandidate) -> dict[str, str]:
    """Return the units of each transport coefficient, such as "length^2/time^0.7"."""
    parametric, units = best.model.parametric, {}
    for parameter in parametric.of_kind(*TRANSPORT_COEFFICIENTS):
        alpha = parametric.alpha_of(parameter, best.values)
        length = "length^2" if parameter.kind == "diffusivity" else "length"
        power = "^alpha" if alpha is None else f"^{alpha:.4g}".removesuffix("^1")
        units[parameter.name] = f"{length}/time{power}"
    return units


def _equivalent_diffusivities(best: CurveCandidate, parameters: Sequence[Parameter]) -> list[str]:
    """Return a line for each ordinary diffusivity that has the same MSD at the typical time."""
    parametric, notes = best.model.parametric, []
    for parameter in [each for each in parameters if each.kind == "diffusivity"]:
        if (alpha := parametric.alpha_of(parameter, best.values) or 1) < 1:
            time = float(f"{parameter.pivot_time:.2g}")
            value = best.values[parameter.name] * time ** (alpha - 1) / math.gamma(1 + alpha)
            name = f"diffusivity ({parameter.name})".removesuffix(" (diffusivity)")
            notes.append(f"equivalent ordinary {name} at t = {time:g}: {value:.3g} length^2/time")
    return notes


def _joint_notes(uncertainty: JointUncertainty) -> list[str]:
    """Return the lines of a joint fit's summary that belong to no one curve."""
    best = uncertainty.best
    with_one_alpha = [each for each in best.parameters if each.alpha_name]
    notes = _equivalent_diffusivities(first_curve(best), with_one_alpha)
    if not can_test_agreement(best):
        notes.append("the curves have too few points to test that they agree about what is shared")
    levels, is_weighted = uncertainty.noise.levels, first_curve(best).data.stderr is not None
    if levels and not is_weighted and levels.ratios.max() > _UNEQUAL_NOISE**2 * levels.ratios.min():
        notes.append(
            "some curves are much noisier than others; the intervals allow for that, but a stderr "
            "column would weight the curves better, and so narrow them"
        )
    return notes


def _comparison_notes(best: Candidate, comparisons: Comparisons) -> list[str]:
    """Return lines on the other shapes that were tried, and on a comparison that was not made."""
    notes = []
    if bounds_exclude_ordinary(first_curve(best)):
        notes.append("the bounds exclude alpha = 1, so this model was not compared with that")
    if tried := [f"{fit.rms:.3g} in a {name}" for name, fit in comparisons.shapes.items()]:
        notes.append(f"rms residual with alpha fixed at 1: {', '.join(tried)}")
    if comparisons.obstacle:
        notes.append(
            "no geometry was stated, and a cylinder or a sphere can pass for subdiffusion; that "
            f"could not be checked, because {comparisons.obstacle}"
        )
    return notes
