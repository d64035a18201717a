"""The rates at which species die and are born, as functions of the amounts at the sites."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.problem.fields import COORDINATES
from dtrw.problem.grid import window_of
from dtrw.problem.reactions import OWN, Reaction
from dtrw.solvers.task import Task
from dtrw.solvers.terms import inside_shares

KINDS = ("decay", "source")
LARGEST = 1e100
_NUDGE, _OF_THE_PEAK = 1e-7, 1e-3
"""For a derivative: of the amount at the site, plus such a share of the largest."""


class Linearised(NamedTuple):
    """``rates[kind, species, site]``, and their ``slopes[kind, by, species, site]``."""

    rates: FloatArray
    slopes: FloatArray


class Kinetics:
    """Rates are for a unit of time: a decay for each walker, and a source as an amount.

    Attributes:
        names: The species, in the order of every array.
        is_used: For each, whether some rate depends on it.
    """

    def __init__(self, tasks: Mapping[str, Task]) -> None:
        self.names, self._lead = list(tasks), next(iter(tasks.values()))
        self._cells = np.array([_cells_of(task) for task in tasks.values()])
        inside = [(task.cells * inside_shares(task.walk.jumps)).ravel() for task in tasks.values()]
        self._fed = np.array(inside)
        self._reactions = {
            (kind, species): reaction
            for species, task in enumerate(tasks.values())
            for kind, name in enumerate(KINDS)
            if (reaction := _reaction_of(task, name))
        }
        used = {
            self._number(name, species)
            for (_, species), reaction in self._reactions.items()
            for name in reaction.field.species
        }
        self.is_used = [species in used for species in range(len(tasks))]
        self._numbers = [
            {name: self._number(name, species) for name in (OWN, *self.names)}
            for species in range(len(tasks))
        ]
        self._one_by_one = np.eye(1 + len(tasks), len(tasks), k=-1)[:, :, None]

    def __call__(self, t: float, amounts: FloatArray) -> FloatArray:
        """From ``[case, species, site]`` to ``[kind, case, species, site]``."""
        levels, rates = amounts / self._cells, np.zeros((len(KINDS), *amounts.shape))
        for (kind, species), reaction in self._reactions.items():
            numbers = self._numbers[species]
            given = {name: levels[:, numbers[name]] for name in reaction.field.species}
            rates[kind, :, species] = reaction(t, given)
        rates[1] *= self._fed
        return rates

    def linearised(self, t: float, amounts: FloatArray) -> Linearised:
        """About amounts that are not negative. A slope that is not finite counts as zero."""
        peaks = amounts.max(axis=1, keepdims=True)
        typical = _OF_THE_PEAK * np.where(peaks > 0, peaks, _OF_THE_PEAK * peaks.max()) + 1e-250
        nudges = _NUDGE * (amounts + typical)
        with np.errstate(all="ignore"):
            rates = self(t, amounts + self._one_by_one * nudges)
            slopes = (rates[:, 1:] - rates[:, :1]) / nudges[:, None]
        slopes[~np.isfinite(slopes)] = 0
        return Linearised(rates[:, 0], slopes)

    def breeds_from_nothing(self, t: float) -> bool:
        """Whether walkers are born at a free end of the window, even if there are none."""
        axes, nothing = self._lead.walk.jumps.axes, np.zeros((1, *self._cells.shape))
        births = self(t, nothing)[1, 0].reshape(-1, *self._lead.walk.jumps.shape)
        return any(
            end == "free" and np.any(births.take(site, axis=1 + number) > 1e-13 * births.max())
            for number, axis in enumerate(axes)
            for end, site in zip(axis.ends, (0, -1), strict=True)
        )

    def fault(self, t: float, amounts: FloatArray, rates: FloatArray, wrong: BoolArray) -> str:
        """What is the matter with the first of the ``rates`` at which ``wrong`` is true."""
        kind, species, site = np.argwhere(wrong)[0]
        value = rates[kind, species, site] / (self._fed[species, site] if kind else 1)
        rule = "not be negative" if np.isfinite(value) else "be finite"
        other = "; write a loss as a decay, and a gain as a source" * bool(np.isfinite(value))
        rate = KINDS[kind] + f" of {self.names[species]}" * (len(self.names) > 1)
        return f"the {rate} must {rule}, got {value:.3g} {self.where(t, amounts, site)}{other}"

    def blow_up(self, t: float, amounts: FloatArray, species: int, site: int) -> str:
        """The message for a species that cannot be followed any further."""
        what = "blows up, or changes too abruptly to be followed,"
        return f"{self.names[species]} {what} {self.where(t, amounts, site)}"

    def where(self, t: float, amounts: FloatArray, site: int) -> str:
        """The time, the place and the concentrations."""
        indices = np.unravel_index(site, self._lead.walk.jumps.shape)
        place = [self._lead.position(axis, np.array([i]))[0] for axis, i in enumerate(indices)]
        levels = amounts[:, site] / self._cells[:, site]
        at = (f"{name} = {x:.6g}" for name, x in zip(COORDINATES, place, strict=False))
        there = (f"{name} = {u:.3g}" for name, u in zip(self.names, levels, strict=True))
        return f"at t = {t:.6g}, {', '.join(at)}, where {', '.join(there)}"

    def _number(self, name: str, asking: int) -> int:
        return self.names.index(name) if name in self.names else asking


def _reaction_of(task: Task, kind: str) -> Reaction | None:
    assert task.scheme is not None
    if (field := task.scheme.exchange.reaction(kind)) is None:
        return None
    spans = zip(task.scheme.grids, window_of(task.walk.jumps.axes), strict=True)
    return Reaction(field, tuple(grid.widened(*span) for grid, span in spans))


def _cells_of(task: Task) -> FloatArray:
    """The amount at each site for a unit concentration. A held site keeps to its wall's value."""
    cells = task.cells.ravel()
    if network := task.network:
        is_held = inside_shares(task.walk.jumps) < 1
        cells[is_held] = 1 / network.pointwise[is_held]
    return cells
