"""Finding the least squares from a start that may be wrong by decades."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from dtrw.fitting.data import Data
from dtrw.fitting.grids import first_spacing, settled
from dtrw.fitting.model import Model
from dtrw.fitting.objective import Objective, Trial
from dtrw.fitting.uncertainty import Uncertainty
from dtrw.fitting.unknowns import AMOUNTS, Unknown, Values

_ALPHAS = (0.3, 0.65, 1.0)
_DECADES = range(-2, 3)
_HOPS = (-0.15, -0.3, -0.45, 0.2)
_SHIFTS = (-0.4, -0.2, 0.2, 0.4)
_DECADES_DIFFUSED = range(-5, 1)
"""D t^alpha at the typical time, over the square of the typical length."""
_TURNS = {**dict.fromkeys(AMOUNTS, -2), "diffusivity": -1, "alpha": 1}
"""The order of the scan. Any other role has 0."""
_MOST_GRIDS = 5
_UNLIKE = 1.1
"""Starts whose squares are within this factor are likely to end in one place."""
_LOOSE = 0.3
"""A standard error or a difference, as a share of its value."""


class Search:
    """Far from the answer the sum of squares is flat, so decades are tried before any descent."""

    def __init__(self, model: Model, data: Data, length: float) -> None:
        self._model, self._data, self._length = model, data, length
        self._unknowns = model.family.unknowns
        self.minima: list[Trial] = []
        self._passed: list[tuple[Trial, Trial]] = []
        self._trials: list[Trial] = []
        self._first_fault: Exception | None = None

    def scan(self) -> None:
        """Try the start, and then other sizes of each unknown in turn."""
        self._try(self._model.family.start)
        sought = [unknown for unknown in self._unknowns if unknown.slots]
        sought.sort(key=lambda each: _TURNS.get(each.role, 0))
        sizes = sum(unknown.role != "alpha" for unknown in sought)
        for _ in range(1 if sizes < 2 else 2):
            for unknown in sought:
                best = self._ranked[0].values if self._trials else self._model.family.start
                for values in self._others(unknown, best):
                    self._try(values)

    def scan_around(self, start: Values) -> None:
        """Try a start that is nearly right, and its diffusivities a decade either way."""
        names = [unknown.name for unknown in self._unknowns if unknown.role == "diffusivity"]
        for factor in (1, 0.1, 10):
            self._try(start | {name: factor * start[name] for name in names})

    def descend(self) -> Trial:
        """From the best of the scan."""
        if not self._trials:
            raise ValueError(f"no start could be solved: {self._first_fault}")
        return self.descend_from(self._ranked[0].values)

    def reconsider(self, best: Trial) -> Trial:
        """Descend from other starts, as long as there is reason to doubt that this is the least."""
        is_confirmed = False
        for start in self._other_starts(best.values):
            found = Uncertainty(best.objective, best.values)
            is_unexplained = found.noise.chance_of_independence < 0.5 and not is_confirmed
            if not (is_unexplained or _may_have_rivals(found)):
                break
            if self._objective(start).squares(start) < math.inf:
                again = self.descend_from(start)
                is_confirmed = self._are_near(again.values, best.values)
                best = min(best, again, key=lambda trial: trial.squares)
        return best

    def descend_from(self, values: Values) -> Trial:
        """The nearest minimum, on a grid that suits it. A descent that joins another ends there."""
        objective, path = self._objective(values), []
        for _ in range(_MOST_GRIDS):
            here = Trial(objective, settled(objective, values))
            for passed, end in self._passed:
                if self._are_one(passed, here):
                    return end
            path.append(here)
            values, suited = here.values, self._objective(here.values)
            is_held_up = self._model.family.raised(values, objective.dx)
            is_suited = (1 if is_held_up else 0.5) <= suited.dx / objective.dx <= 2
            if is_suited or suited.squares(values) == math.inf:
                break
            objective = suited
        self._passed += [(each, path[-1]) for each in path]
        self.minima.append(path[-1])
        return path[-1]

    @property
    def _ranked(self) -> list[Trial]:
        return sorted(self._trials, key=lambda trial: trial.squares)

    def _other_starts(self, found: Values) -> Iterator[Values]:
        """The scan's best on either side of its very best; and the minima at other alphas."""
        least, first = self._ranked[0].squares, self._ranked[0].values
        others = [trial.values for trial in self._ranked if trial.squares > _UNLIKE * least]
        sizes = [each.name for each in self._unknowns if each.slots and each.role != "alpha"]
        diffusivities = [each.name for each in self._unknowns if each.is_logarithmic]
        for name in (diffusivities or sizes)[:1]:
            yield from [each for each in others if abs(each[name]) > abs(first[name])][:1]
            yield from [each for each in others if abs(each[name]) < abs(first[name])][:1]
        for alpha in [unknown for unknown in self._unknowns if unknown.role == "alpha"][:1]:
            now = found[alpha.name]
            targets = [now + (-0.35 if now > 0.5 else 0.35)]
            if _spreads_a_front(self._unknowns):
                targets = [now + hop for hop in _HOPS if alpha.low < now + hop <= alpha.high]
            for target in targets:
                shifted = self._with_alpha(found, alpha, target)
                shifted |= {name: shifted[name] / 3 for name in diffusivities}
                with suppress(ValueError):
                    yield settled(self._objective(shifted), shifted, pinned=alpha)

    def _are_near(self, one: Values, other: Values) -> bool:
        return all(
            abs(one[each.name] - other[each.name]) < _LOOSE * each.slope(one[each.name])
            for each in self._unknowns
        )

    def _are_one(self, one: Trial, other: Trial) -> bool:
        is_level = math.isclose(one.squares, other.squares, rel_tol=1e-3)
        is_on_one_grid = one.objective.dx == other.objective.dx
        return is_on_one_grid and is_level and self._are_near(one.values, other.values)

    def _with_alpha(self, values: Values, alpha: Unknown, target: float) -> Values:
        offsets = [(target - values[alpha.name]) * (each is alpha) for each in self._unknowns]
        return self._objective(values).moved(values, self._unknowns, offsets)

    def _try(self, values: Values) -> None:
        try:
            objective = self._objective(values)
            values = objective.levelled(values, self._unknowns)
            squares = float(np.sum(objective.residuals(values) ** 2))
        except (ValueError, ArithmeticError) as fault:
            self._first_fault = self._first_fault or fault
            return
        if not any(math.isclose(squares, trial.squares) for trial in self._trials):
            self._trials.append(Trial(objective, values))

    def _objective(self, values: Values) -> Objective:
        dx = first_spacing(self._model.family, values, self._data.last_time)
        return Objective(self._model, self._data, dx)

    def _others(self, unknown: Unknown, values: Values) -> Iterator[Values]:
        name, now = unknown.name, values[unknown.name]
        if unknown.role == "alpha":
            others = (alpha for alpha in _ALPHAS if abs(alpha - now) > 0.1)
            yield from (self._with_alpha(values, unknown, alpha) for alpha in others)
        elif unknown.role == "diffusivity":
            decades = self._decades_of_diffusivity(unknown, values)
            yield from (values | {name: now * 10.0**decade} for decade in decades)
        elif unknown.role == "initial":
            yield from (values | {name: now + share * self._length} for share in _SHIFTS)
        else:
            signs = (math.copysign(1, now),) if now else (1,) if unknown.low == 0 else (1, -1)
            size = abs(now) or unknown.typical
            yield from (values | {name: s * size * 10.0**d} for s in signs for d in _DECADES)
        if unknown.role in (*AMOUNTS, "parameter"):
            yield from self._as_high_as_the_data(unknown, values)

    def _as_high_as_the_data(self, unknown: Unknown, values: Values) -> Iterator[Values]:
        """The data may be in any units, so try the unknown as if the model went in proportion."""
        points = self._data.points
        with suppress(ValueError, ArithmeticError):
            model = points.weights * self._model(values, self._objective(values).dx)
            factor = float(model @ (points.weights * points.values)) / float(model @ model)
            yield values | {unknown.name: values[unknown.name] * abs(factor)}

    def _decades_of_diffusivity(self, unknown: Unknown, values: Values) -> list[int]:
        """Those around the present value, and those at which the data would show anything."""
        alpha = self._model.family.alpha_of(unknown, values) or _ALPHAS[1]
        natural = self._length**2 / self._data.typical_time**alpha
        centre = round(math.log10(natural / values[unknown.name]))
        return sorted({*_DECADES, *(centre + decade for decade in _DECADES_DIFFUSED)})


def _may_have_rivals(found: Uncertainty) -> bool:
    """Whether a minimum may be a local one, however well it fits. No slope leads off a plateau."""
    sizes = [index for index, unknown in enumerate(found.unknowns) if unknown.is_logarithmic]
    is_on_a_plateau = any(found.spread(index) > _LOOSE for index in sizes)
    return is_on_a_plateau or _spreads_a_front(found.unknowns)


def _spreads_a_front(unknowns: Sequence[Unknown]) -> bool:
    """Behind a drift, alpha and D both spread a front, which can give each its own minimum."""
    return {"alpha", "diffusivity", "drift"} <= {unknown.role for unknown in unknowns}
