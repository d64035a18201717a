"""Search for the global minimum, from an initial guess that may be wrong by orders of magnitude.

Far from the minimum the sum of squares is flat, so a local method alone would not move. ``driver``
therefore runs three steps:

1. ``scan`` varies one parameter at a time over several decades.
2. ``descend`` minimises locally from the best candidate of the scan.
3. ``restart`` descends from other guesses, while there are signs that the minimum is only local.

Each candidate is solved on a coarse grid that suits its own values. ``grids`` refines the winner.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from dtrw.fitting.data import Measurements
from dtrw.fitting.grids import initial_spacing, minimize_on_grid
from dtrw.fitting.model import ForwardModel
from dtrw.fitting.objective import CurveCandidate
from dtrw.fitting.parameters import AMPLITUDES, Parameter, Scales, Values
from dtrw.fitting.uncertainty import Uncertainty

_SCAN_ORDER = {**dict.fromkeys(AMPLITUDES, -2), "diffusivity": -1, "alpha": 1}
"""The order in which the kinds of parameter are scanned. Any other kind has 0."""
_SCAN_ALPHAS = (0.3, 0.65, 1.0)
_SCAN_DECADES = range(-2, 3)
_SCAN_FOURIER_DECADES = range(-5, 1)
"""The decades of the Fourier number, D t^alpha / L^2, at the data's typical time and length."""
_SCAN_DISPLACEMENTS = (-0.4, -0.2, 0.2, 0.4)
"""The displacements of an initial point, as fractions of the typical length."""
_SCAN_WITHIN_BOUNDS = 3
"""The number of evenly spaced guesses between bounds that the user has set."""
_RESTART_ALPHA_STEPS = (-0.15, -0.3, -0.45, 0.2)
_MIN_RESTART_RATIO = 1.1
"""Guesses whose sums of squares are within this factor are likely to reach the same minimum."""
_LARGE_OFFSET = 0.3
"""A standard error, or a difference between two minima, counts as large above this.

It is a dimensionless offset, as ``Parameter`` defines it: roughly a relative change.
"""
_MAX_GRIDS_PER_DESCENT = 5


class Search:
    """The state of a multistart search.

    Args:
        model: The forward model, at the points of ``data``.
        data: The measurements.
        held: The values of any parameters that stay fixed, as the shared ones of a joint fit do.

    Attributes:
        minima: The local minima that the descents have reached so far.
    """

    def __init__(self, model: ForwardModel, data: Measurements, held: Values | None = None) -> None:
        self._model, self._data, self._held = model, data, held or {}
        self._parametric = model.parametric
        self._length = Scales.of(model.parametric.first_species, data).length
        self._parameters = [p for p in model.parametric.parameters if p.name not in self._held]
        # Behind a drift, both alpha and D broaden a front, and each can give its own minimum.
        self._has_front = {"alpha", "diffusivity", "drift"} <= {p.kind for p in self._parameters}
        self.minima: list[CurveCandidate] = []
        self._scanned: list[CurveCandidate] = []
        # The minimum on each grid of each descent, with the end of that descent.
        self._visited: list[tuple[CurveCandidate, CurveCandidate]] = []
        self._first_error: Exception | None = None

    def holding(self, held: Values) -> "Search":
        """Return a new search of the same curve, with some parameters held at these values."""
        return Search(self._model, self._data, held)

    def scan(self) -> None:
        """Try the initial guess, and then vary each parameter in turn from the best so far."""
        guess = {parameter.name: parameter.initial_guess for parameter in self._parameters}
        guess |= self._held
        self.try_guess(guess)
        nonlinear = [parameter for parameter in self._parameters if not parameter.is_linear]
        nonlinear.sort(key=lambda parameter: _SCAN_ORDER.get(parameter.kind, 0))
        sweeps = 1 if sum(parameter.kind != "alpha" for parameter in nonlinear) < 2 else 2
        for parameter in nonlinear * sweeps:
            best = min(self._scanned).values if self._scanned else guess
            for values in self._alternatives(parameter, best):
                self.try_guess(values)

    def try_guess(self, values: Values) -> None:
        """Add a guess to the scan, unless it cannot be solved or it ties with an earlier one."""
        try:
            candidate = self._candidate(values).with_optimal_linear(self._parameters)
            squares = float(np.sum(candidate.residuals**2))
        except (ValueError, ArithmeticError) as error:
            self._first_error = self._first_error or error
            return
        if not any(math.isclose(squares, other.sum_of_squares) for other in self._scanned):
            self._scanned.append(candidate)

    def descend(self) -> CurveCandidate:
        """Return the local minimum that is reached from the best guess of the scan.

        Raises:
            ValueError: If the model could not be solved at any guess.
        """
        if not self._scanned:
            cause = self._first_error
            raise ValueError(f"the model could not be solved at any initial guess: {cause}")
        return self.descend_from(min(self._scanned).values)

    def descend_from(self, values: Values) -> CurveCandidate:
        """Return the local minimum near ``values``, on a grid that suits that minimum.

        If the minimum calls for another grid, the descent continues on that. A descent that meets
        an earlier one stops, and returns the minimum that the earlier one reached.
        """
        guess, path = self._candidate(values), []
        for _ in range(_MAX_GRIDS_PER_DESCENT):
            minimum = minimize_on_grid(guess)
            for visited, end in self._visited:
                if visited.dx == minimum.dx and self._are_the_same_minimum(visited, minimum):
                    return end
            path.append(minimum)
            guess = self._candidate(minimum.values)
            is_at_floor = self._parametric.diffusivity_floors(minimum.values, minimum.dx)
            grid_suits = (1 if is_at_floor else 0.5) <= guess.dx / minimum.dx <= 2
            if grid_suits or guess.sum_of_squares == math.inf:
                break
        self._visited += [(each, minimum) for each in path]
        self.minima.append(minimum)
        return minimum

    def resume(self, start: CurveCandidate) -> CurveCandidate:
        """Return the local minimum near a candidate that was found outside the search."""
        return self.descend_from(start.values)

    def restart(self, best: CurveCandidate) -> CurveCandidate:
        """Descend from other guesses while ``best`` may be a local minimum, and return the lowest.

        The signs are correlated residuals, until a restart comes back to the same place; a plateau,
        on which a logarithmic parameter is poorly determined; and a front behind a drift.
        """
        is_confirmed = False
        for values in self._restart_guesses(best.values):
            uncertainty = Uncertainty(best)
            is_correlated = uncertainty.noise.independence_probability < 0.5 and not is_confirmed
            is_on_plateau = any(
                parameter.is_logarithmic and uncertainty.offset_stderr(index) > _LARGE_OFFSET
                for index, parameter in enumerate(self._parameters)
            )
            if not (is_correlated or is_on_plateau or self._has_front):
                break
            if self._candidate(values).sum_of_squares < math.inf:
                minimum = self.descend_from(values)
                is_confirmed = self._are_near(minimum.values, best.values)
                best = min(best, minimum)
        return best

    def _restart_guesses(self, minimum: Values) -> Iterator[Values]:
        """Yield the guesses for ``restart``.

        First come the scan's runners-up above and below its best in one parameter, preferably a
        diffusivity. Then come the minima with alpha fixed at values away from that of ``minimum``.
        """
        best, *others = sorted(self._scanned)
        threshold = _MIN_RESTART_RATIO * best.sum_of_squares
        runners_up = [each.values for each in others if each.sum_of_squares > threshold]
        logarithmic = [p.name for p in self._parameters if p.is_logarithmic]
        nonlinear = [p.name for p in self._parameters if not p.is_linear and p.kind != "alpha"]
        for name in (logarithmic or nonlinear)[:1]:
            yield from [each for each in runners_up if abs(each[name]) > abs(best.values[name])][:1]
            yield from [each for each in runners_up if abs(each[name]) < abs(best.values[name])][:1]
        for alpha in [p for p in self._parameters if p.kind == "alpha"][:1]:
            value = minimum[alpha.name]
            steps = _RESTART_ALPHA_STEPS if self._has_front else [-0.35 if value > 0.5 else 0.35]
            for step in [each for each in steps if alpha.low < value + each <= alpha.high]:
                guess = self._with_alpha(minimum, alpha, value + step)
                guess |= {name: guess[name] / 3 for name in logarithmic}
                with suppress(ValueError):
                    yield minimize_on_grid(self._candidate(guess), fixed=alpha).values

    def _alternatives(self, parameter: Parameter, values: Values) -> Iterator[Values]:
        """Yield the guesses that the scan tries for one parameter, starting from ``values``."""
        name, value = parameter.name, values[parameter.name]
        if parameter.kind == "alpha":
            alphas = [alpha for alpha in _SCAN_ALPHAS if abs(alpha - value) > 0.1]
            yield from (self._with_alpha(values, parameter, alpha) for alpha in alphas)
        elif parameter.kind == "diffusivity":  # near the guess, and near what the data suggest
            alpha = self._parametric.alpha_of(parameter, values) or _SCAN_ALPHAS[1]
            natural = round(math.log10(self._length**2 / self._data.typical_time**alpha / value))
            decades = {*_SCAN_DECADES, *(natural + decade for decade in _SCAN_FOURIER_DECADES)}
            yield from (values | {name: value * 10.0**decade} for decade in sorted(decades))
        elif parameter.kind == "initial":
            yield from (values | {name: value + x * self._length} for x in _SCAN_DISPLACEMENTS)
        else:
            size = parameter.typical_size
            bases = [value] if value else [size] if parameter.low == 0 else [size, -size]
            yield from (values | {name: base * 10.0**d} for base in bases for d in _SCAN_DECADES)
        if parameter.physical_bounds and math.isfinite(parameter.high - parameter.low):
            spacing = np.geomspace if parameter.is_logarithmic and parameter.low else np.linspace
            between = spacing(parameter.low, parameter.high, _SCAN_WITHIN_BOUNDS + 2)[1:-1]
            yield from (values | {name: each} for each in between.tolist())
        if parameter.kind in (*AMPLITUDES, "formula"):
            # The data may be in any units. Match their size, as if the model were proportional.
            points = self._data.points
            with suppress(ValueError, ArithmeticError):
                model = points.weights * self._candidate(values).prediction
                factor = float(model @ (points.weights * points.values)) / float(model @ model)
                yield values | {name: value * abs(factor)}
                if factor < 0 and parameter.low < 0:
                    yield values | {name: value * factor}

    def _candidate(self, values: Values) -> CurveCandidate:
        """Return the nearest candidate within the bounds, on the coarse grid that suits it."""
        values = values | self._held
        values = {p.name: p.clipped(values[p.name]) for p in self._parametric.parameters}
        dx = initial_spacing(self._parametric, values, self._data.last_time)
        return CurveCandidate(values, self._model, self._data, dx, frozenset(self._held))

    def _with_alpha(self, values: Values, alpha: Parameter, target: float) -> Values:
        """Move ``alpha`` to ``target``, keeping D t^alpha unchanged at the typical time."""
        offsets = np.array([(target - values[alpha.name]) * (p is alpha) for p in self._parameters])
        return self._candidate(values).shifted(self._parameters, offsets).values

    def _are_near(self, first: Values, second: Values) -> bool:
        return all(
            abs(first[p.name] - second[p.name]) < _LARGE_OFFSET * p.unit(first[p.name])
            for p in self._parameters
        )

    def _are_the_same_minimum(self, first: CurveCandidate, second: CurveCandidate) -> bool:
        fit_equally = math.isclose(first.sum_of_squares, second.sum_of_squares, rel_tol=1e-3)
        return fit_equally and self._are_near(first.values, second.values)
