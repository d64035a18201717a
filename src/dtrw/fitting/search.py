"""Finding the least squares from a start that may be wrong by decades."""

import math
from collections.abc import Iterator

import numpy as np

from dtrw.fitting.data import Data
from dtrw.fitting.grids import first_spacing, settled
from dtrw.fitting.model import Model
from dtrw.fitting.objective import Objective, Trial
from dtrw.fitting.unknowns import Unknown, Values

_ALPHAS = (0.3, 0.65, 1.0)
_DECADES = range(-2, 3)
_DECADES_DIFFUSED = range(-5, 1)
"""D t^alpha at the typical time, over the square of the typical length."""
_POOR = 0.03
"""Residuals above this share of the data's range call for other starts."""
_OTHER_STARTS, _MOST_GRIDS = 3, 3
_UNLIKE = 1.1
"""Starts whose squares are within this factor of the best are likely to end where it does."""


class Search:
    """Far from the answer the sum of squares is flat, so decades are tried before any descent."""

    def __init__(self, model: Model, data: Data, length: float) -> None:
        self._model, self._data, self._length = model, data, length
        self._unknowns = model.family.unknowns
        self._trials: list[Trial] = []
        self._first_fault: ValueError | None = None

    def scan(self) -> None:
        """Try the start, and then other sizes of each unknown in turn."""
        self._try(self._model.family.start)
        sought = [unknown for unknown in self._unknowns if unknown.slots]
        sought.sort(key=lambda each: (each.role != "diffusivity", each.role == "alpha"))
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

    def descend(self, other_starts: int = _OTHER_STARTS) -> Trial:
        """From the best of the scan; and while that ends poorly, from others, until two agree."""
        if not self._trials:
            raise ValueError(f"no start could be solved: {self._first_fault}")
        first, *others = self._ranked
        best = self.descend_from(first.values)
        unlike = [each for each in others if each.squares > _UNLIKE * first.squares]
        own = [self._trials[0]] if self._trials[0] is not first else []
        for other in [*own, *unlike][:other_starts]:
            if not self._is_poor(best):
                break
            again = self.descend_from(other.values)
            is_confirmed = math.isclose(again.squares, best.squares, rel_tol=0.01)
            best = min(best, again, key=lambda trial: trial.squares)
            if is_confirmed:
                break
        return best

    def descend_from(self, values: Values) -> Trial:
        """The nearest minimum, on a grid that suits it."""
        objective = self._objective(values)
        for _ in range(_MOST_GRIDS):
            values = settled(objective, values)
            suited = self._objective(values)
            if 0.5 <= suited.dx / objective.dx <= 2 or suited.squares(values) == math.inf:
                break
            objective = suited
        return Trial(objective, values)

    @property
    def _ranked(self) -> list[Trial]:
        return sorted(self._trials, key=lambda trial: trial.squares)

    def _try(self, values: Values) -> None:
        try:
            objective = self._objective(values)
            values = objective.levelled(values, self._unknowns)
            squares = float(np.sum(objective.residuals(values) ** 2))
        except ValueError as fault:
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
            for alpha in (alpha for alpha in _ALPHAS if abs(alpha - now) > 0.1):
                offsets = [(alpha - now) * (each is unknown) for each in self._unknowns]
                yield self._objective(values).moved(values, self._unknowns, offsets)
        elif unknown.role == "diffusivity":
            decades = self._decades_of_diffusivity(unknown, values)
            yield from (values | {name: now * 10.0**decade} for decade in decades)
        elif unknown.role == "initial":
            yield from (
                values | {name: now + share * self._length} for share in (-0.4, -0.2, 0.2, 0.4)
            )
        else:
            signs = (math.copysign(1, now),) if now else (1,) if unknown.low == 0 else (1, -1)
            size = abs(now) or unknown.typical
            yield from (values | {name: s * size * 10.0**d} for s in signs for d in _DECADES)

    def _decades_of_diffusivity(self, unknown: Unknown, values: Values) -> list[int]:
        """Those around the present value, and those at which the data would show anything."""
        alpha = self._model.family.alpha_of(unknown, values) or _ALPHAS[1]
        natural = self._length**2 / self._data.typical_time**alpha
        centre = round(math.log10(natural / values[unknown.name]))
        return sorted({*_DECADES, *(centre + decade for decade in _DECADES_DIFFUSED)})

    def _is_poor(self, trial: Trial) -> bool:
        """Whether the residuals are large, and vary more slowly than noise does."""
        points = self._data.points
        residuals = trial.objective.residuals(trial.values)
        is_large = np.std(residuals / points.weights) > _POOR * np.ptp(points.values)
        return bool(is_large and np.sum(np.diff(residuals) ** 2) < trial.squares)
