"""``Fit``, the object that ``dtrw.fit`` returns, and its assembly from the final minimum."""

import math
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dtrw.fitting.curves import Curves
from dtrw.fitting.diagnostics import diagnose
from dtrw.fitting.estimates import Estimates, Ordinary
from dtrw.fitting.objective import Candidate
from dtrw.fitting.parameters import TRANSPORT_COEFFICIENTS
from dtrw.fitting.uncertainty import Uncertainty
from dtrw.problem import Problem, System

if TYPE_CHECKING:
    from matplotlib.figure import Figure, FigureBase


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimates):
    """The result of ``dtrw.fit``. Print it for a summary.

    It has all the attributes of ``Estimates``, such as ``values``, ``stderr``, ``intervals``,
    ``rms``, ``ordinary`` and ``warnings``.

    Attributes:
        problem: The problem with the estimates substituted, on the grid that the fit chose. Solving
            it gives predictions without the scale and the background.
    """

    problem: Problem | System
    _found: Uncertainty  # the final minimum and its statistics, from which the plot is computed

    def plot(self, figure: "FigureBase | None" = None) -> "Figure":
        """Plot the data, the fitted curve with its 95% confidence band, and the residuals.

        Args:
            figure: The figure or subfigure to draw in; by default, a new pyplot figure.

        Returns:
            The top-level figure.
        """
        from dtrw.fitting.drawing import SIZE, draw_fit

        if figure is None:
            import matplotlib.pyplot as plt

            figure = plt.figure(figsize=SIZE, layout="constrained")
        draw_fit(figure, Curves.of(self._found), self)
        root = figure.get_figure(root=True)
        assert root is not None
        return root


def build_fit(uncertainty: Uncertainty, ordinary: Candidate | None) -> Fit:
    """Assemble the result of a fit.

    Args:
        uncertainty: The statistics of the final minimum.
        ordinary: The best fit with alpha = 1, or None if that could not be solved.
    """
    best, data = uncertainty.best, uncertainty.best.data
    problem, problem_warnings = _fitted_problem(best)
    return Fit(
        observable=data.observable,
        values={each.name: float(best.values[each.name]) for each in best.parameters},
        stderr=uncertainty.stderr,
        intervals=uncertainty.intervals,
        units=_units(best),
        rms=best.rms,
        ordinary=_ordinary_estimates(ordinary) if ordinary else None,
        notes=_notes(best),
        warnings=[*diagnose(uncertainty, ordinary), *problem_warnings],
        rows=len(data.values),
        skipped=data.skipped,
        dx=best.dx,
        problem=problem,
        _found=uncertainty,
    )


def _fitted_problem(best: Candidate) -> tuple[Problem | System, list[str]]:
    """Return the validated problem at the estimates, and the warnings that solving it gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        problem = best.model.parametric.problem_at(best.values, best.dx, validate=True)
        problem.discretization.warn_of_missing_inflow(best.data.last_time)
    _, solver_warnings = best.model.evaluate(best.values, best.dx)
    return problem, list(dict.fromkeys([str(each.message) for each in caught] + solver_warnings))


def _ordinary_estimates(ordinary: Candidate) -> Ordinary:
    names = [parameter.name for parameter in ordinary.parameters if parameter.kind != "alpha"]
    return Ordinary({name: float(ordinary.values[name]) for name in names}, ordinary.rms)


def _units(best: Candidate) -> dict[str, str]:
    """Return the units of each transport coefficient, such as "length^2/time^0.7"."""
    parametric, units = best.model.parametric, {}
    for parameter in parametric.of_kind(*TRANSPORT_COEFFICIENTS):
        alpha = parametric.alpha_of(parameter, best.values)
        length = "length^2" if parameter.kind == "diffusivity" else "length"
        power = "^alpha" if alpha is None else f"^{alpha:.4g}".removesuffix("^1")
        units[parameter.name] = f"{length}/time{power}"
    return units


def _notes(best: Candidate) -> list[str]:
    """Return the lines of the summary that are neither estimates nor warnings.

    The equivalent ordinary diffusivity gives the same MSD at the data's typical time.
    """
    data, parametric, notes = best.data, best.model.parametric, []
    time = float(f"{data.typical_time:.2g}")
    for parameter in parametric.of_kind("diffusivity"):
        if (alpha := parametric.alpha_of(parameter, best.values) or 1) < 1:
            value = best.values[parameter.name] * time ** (alpha - 1) / math.gamma(1 + alpha)
            name = f"diffusivity ({parameter.name})".removesuffix(" (diffusivity)")
            notes.append(f"equivalent ordinary {name} at t = {time:g}: {value:.3g} length^2/time")
    if data.stderr is not None:
        notes.append(f"weighted by the standard errors in the column {data.headings['stderr']}")
    if dropped := data.initial_rows_dropped:
        notes.append(f"{dropped} row(s) at t = 0 left out, because the fit cannot use them")
    return notes
