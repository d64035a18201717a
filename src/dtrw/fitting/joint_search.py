"""Search for the global minimum of a joint fit, in the same three steps as ``search``.

1. ``scan`` scans each curve apart from the others.
2. ``descend`` fits each curve apart, and descends from the shared values of a typical curve.
3. ``restart`` scans each curve again with the shared values held. If the joint fit is still clearly
   worse than the separate ones, which bound it below, it descends from other curves' values too.

Only a fixed number of curves supply initial guesses, so the cost is proportional to their number.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from dtrw.fitting.grids import minimize_on_grid
from dtrw.fitting.joint import JointCandidate, carried
from dtrw.fitting.objective import CurveCandidate
from dtrw.fitting.parameters import Values
from dtrw.fitting.search import Search

_GUESS_QUANTILES = (0.5, 0.1, 0.9)
"""The curves whose separate estimates are tried, as quantiles of the first shared parameter."""
_MAX_EXCESS = 3.0
"""The rise over the separate fits that calls for a restart, relative to that expected of noise."""


class JointSearch:
    """The state of the search for a joint minimum.

    Args:
        searches: The search of each curve, with all its parameters free, keyed by its label.
        shared: The names of the shared parameters.
        by: The heading of the labels, for messages.

    Attributes:
        minima: The local minima that the descents have reached so far.
        apart: The minimum of each curve when it is fitted apart, once ``descend`` has run.
    """

    def __init__(self, searches: Mapping[str, Search], shared: Sequence[str], by: str = "curve"):
        self._searches, self._shared, self._by = searches, shared, by
        self.minima: list[JointCandidate] = []
        self.apart: dict[str, CurveCandidate] = {}
        self._starts: list[JointCandidate] = []

    def scan(self) -> None:
        """Scan the parameters of each curve."""
        for search in self._searches.values():
            search.scan()

    def descend(self) -> JointCandidate:
        """Fit each curve apart, and return the joint minimum near the best of their estimates.

        Raises:
            ValueError: If a curve could not be solved at any guess, or at any shared values.
        """
        for label, search in self._searches.items():
            with naming_curve(self._by, label):
                self.apart[label] = search.descend()
        failure = None
        for values in self._guesses():
            try:
                self._starts.append(self._candidate(values, self.apart))
            except ValueError as error:
                failure = error
        if not self._starts:
            raise ValueError(f"no initial guess of the shared parameters suits all curves: {failure}")
        self._starts.sort()
        return self.resume(self._starts[0])

    def resume(self, start: JointCandidate) -> JointCandidate:
        """Return the local minimum near a candidate, on grids that suit that minimum."""
        minimum = minimize_on_grid(start)
        with suppress(ValueError):
            regridded = self._candidate(minimum.values, minimum.curves)
            if any(regridded.curves[k].dx != curve.dx for k, curve in minimum.curves.items()):
                minimum = minimize_on_grid(regridded)
        self.minima.append(minimum)
        return minimum

    def restart(self, best: JointCandidate) -> JointCandidate:
        """Look for a lower minimum of each curve, and then of the shared parameters."""
        with suppress(ValueError):
            best = minimize_on_grid(min(best, self._searched_again(best)))
        for start in self._starts[1:]:
            if self._is_near_lower_bound(best):
                break
            best = min(best, self.resume(start))
        return best

    def _guesses(self) -> Iterator[Values]:
        """Yield the shared values of a few of the separate fits, and the user's initial guess."""
        curves = sorted(self.apart.values(), key=lambda c: [c.values[n] for n in self._shared])
        ranks = dict.fromkeys(int(quantile * len(curves)) for quantile in _GUESS_QUANTILES)
        for rank in ranks if self._shared else ():
            yield {name: curves[rank].values[name] for name in self._shared}
        yield {p.name: p.initial_guess for p in curves[0].parameters if p.name in self._shared}

    def _candidate(self, shared: Values, near: Mapping[str, CurveCandidate]) -> JointCandidate:
        """Minimise each curve from ``near`` at the ``shared`` values, on a grid that suits it."""
        curves = {}
        for label, curve in near.items():
            search = self._searches[label].holding(shared)
            search.try_guess(carried(curve, shared).values)
            with naming_curve(self._by, label):
                curves[label] = search.descend()
        return JointCandidate(shared, curves)

    def _searched_again(self, best: JointCandidate) -> JointCandidate:
        """Run the whole search for each curve's own parameters, and record all their minima."""
        found = {}
        for label, curve in best.curves.items():
            search = self._searches[label].holding(best.values)
            search.try_guess(curve.values)
            search.scan()
            search.restart(search.descend())
            found[label] = sorted(search.minima)
        ranked = [
            JointCandidate(best.values, {k: v[min(rank, len(v) - 1)] for k, v in found.items()})
            for rank in range(max(map(len, found.values())))
        ]
        self.minima += ranked[1:]
        return ranked[0]

    def _is_near_lower_bound(self, best: JointCandidate) -> bool:
        """Return whether noise could explain the rise of ``best`` over the separate fits."""
        least = sum(curve.sum_of_squares for curve in self.apart.values())
        dof = sum(len(curve.residuals) - len(curve.parameters) for curve in self.apart.values())
        constraints = (len(self.apart) - 1) * len(self._shared)
        expected = constraints * least / dof if dof > 0 else -math.inf
        return best.sum_of_squares - least <= _MAX_EXCESS * expected


@contextmanager
def naming_curve(by: str, label: str) -> Iterator[None]:
    """Begin the message of any ``ValueError`` with the curve's label, as in "run 7: ..."."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{by} {label}: {error}") from None
