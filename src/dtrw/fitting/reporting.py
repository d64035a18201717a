"""From the least squares to all that is said of them."""

import math
import warnings

import numpy as np

from dtrw.fitting import doubts
from dtrw.fitting.estimates import Ordinary
from dtrw.fitting.objective import Trial
from dtrw.fitting.result import Fit
from dtrw.fitting.uncertainty import Uncertainty
from dtrw.fitting.unknowns import PER_TIME_TO_THE_ALPHA
from dtrw.problem import Problem, System


def report(best: Trial, found: Uncertainty, ordinary: Trial | None) -> Fit:
    """The estimates with their intervals, beside those of ordinary diffusion."""
    objective, values, intervals = best.objective, best.values, found.intervals
    data, names = objective.data, list(intervals)
    problem, of_the_problem = _fitted_problem(best)
    return Fit(
        observable=data.observable,
        values={name: float(values[name]) for name in names},
        stderr=found.stderr,
        intervals=intervals,
        units=_units(best),
        rms=_rms(best),
        ordinary=ordinary and _as_ordinary(ordinary),
        notes=_notes(best),
        warnings=[
            *doubts.of_the_model(found),
            *doubts.of_the_unknowns(found),
            *doubts.of_subdiffusion(found, ordinary),
            *doubts.of_the_grid(best),
            *of_the_problem,
        ],
        rows=len(data.values),
        skipped=data.skipped,
        dx=objective.dx,
        problem=problem,
        _found=found,
    )


def _fitted_problem(best: Trial) -> tuple[Problem | System, list[str]]:
    """With what ``solve`` would say of its arguments."""
    objective = best.objective
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        posed = objective.model.family.member(best.values, objective.dx)
        schemes = [posed.scheme] if isinstance(posed, Problem) else posed.scheme.apart.values()
        for scheme in schemes:
            scheme.exchange.warn_past_tables(objective.data.last_time)
            scheme.exchange.warn_if_cut(scheme.grids)
    said = [str(each.message) for each in caught]
    return posed, list(dict.fromkeys(said + objective.model.warnings(best.values, objective.dx)))


def _as_ordinary(trial: Trial) -> Ordinary:
    kept = [each.name for each in trial.objective.unknowns if each.role != "alpha"]
    return Ordinary({name: float(trial.values[name]) for name in kept}, _rms(trial))


def _rms(trial: Trial) -> float:
    objective, data = trial.objective, trial.objective.data
    fitted = objective.model(trial.values, objective.dx)[data.points.of_rows]
    return math.sqrt(np.mean((data.values - fitted) ** 2))


def _units(best: Trial) -> dict[str, str]:
    family, units = best.objective.model.family, {}
    for unknown in family.unknowns:
        if unknown.role in PER_TIME_TO_THE_ALPHA:
            alpha, length = family.alpha_of(unknown, best.values), "length"
            length += "^2" * (unknown.role == "diffusivity")
            power = "^alpha" if alpha is None else f"^{alpha:.4g}".removesuffix("^1")
            units[unknown.name] = f"{length}/time{power}"
    return units


def _notes(best: Trial) -> list[str]:
    data, family, notes = best.objective.data, best.objective.model.family, []
    time = float(f"{data.typical_time:.2g}")
    for unknown in (each for each in family.unknowns if each.role == "diffusivity"):
        if (alpha := family.alpha_of(unknown, best.values) or 1) < 1:
            equivalent = best.values[unknown.name] * time ** (alpha - 1) / math.gamma(1 + alpha)
            notes.append(
                f"the units of {unknown.name} depend on alpha; by t = {time:g} it spreads as far "
                f"as an ordinary {equivalent:.3g} length^2/time"
            )
    if data.stderr is not None:
        notes.append(f"weighted by the column {data.headings['stderr']}")
    if data.at_the_start:
        notes.append(f"rows at t = 0 say nothing here, and are left out: {data.at_the_start}")
    return notes
