"""What a family of problems predicts, at the places and times of the data."""

import warnings
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from dtrw.fitting.data import Keys
from dtrw.fitting.family import Family
from dtrw.fitting.routes import solutions_of
from dtrw.fitting.unknowns import LEVELS, Values
from dtrw.limits import Limits
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.observables.table import OBSERVABLES, coordinates_of
from dtrw.problem import Problem, System
from dtrw.problem.fields import COORDINATES
from dtrw.solution import Solution
from dtrw.solvers.task import Aims

_SIDES = ("low", "high")


class Model:
    """An observable at some ``keys``. Each solve is made once, and calls ``on_solving`` first."""

    def __init__(
        self,
        family: Family,
        observable: str,
        keys: Keys,
        limits: Limits,
        on_solving: Callable[[], None] | None = None,
    ) -> None:
        self.family, self.observable, self.limits = family, observable, limits
        self.keys, self.on_solving = _completed(family, observable, keys), on_solving
        self._times = np.unique(keys["t"]).tolist()
        self._rows = self._rows_by_solution()
        self._known: dict[tuple[float, ...], FloatArray | ValueError] = {}
        self._warnings: dict[tuple[float, ...], list[str]] = {}

    def __call__(self, values: Values, dx: float) -> FloatArray:
        """The prediction, with its scale and background. Impossible values raise ``ValueError``."""
        levels = LEVELS | {u.role: values[u.name] for u in self.family.unknowns if not u.slots}
        return levels["scale"] * self.bare(values, dx) + levels["background"]

    def bare(self, values: Values, dx: float) -> FloatArray:
        """The observable itself."""
        key = self._key(values, dx)
        if key not in self._known:
            if self.on_solving:
                self.on_solving()
            with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
                warnings.simplefilter("always", UserWarning)
                try:
                    self._known[key] = self._measured(self.family.twin(values, dx))
                except ValueError as error:
                    self._known[key] = error.with_traceback(None)
            self._warnings[key] = [str(each.message) for each in caught]
        if isinstance(found := self._known[key], ValueError):
            raise found
        return found

    def warnings(self, values: Values, dx: float) -> list[str]:
        """Those that a solve gave."""
        return self._warnings[self._key(values, dx)]

    def _key(self, values: Values, dx: float) -> tuple[float, ...]:
        return dx, *(values[unknown.name] for unknown in self.family.unknowns if unknown.slots)

    def _measured(self, posed: Problem | System) -> FloatArray:
        solved = solutions_of(posed, self._times, Aims(outflow="end" in self.keys), self.limits)
        problems = [posed] if isinstance(posed, Problem) else list(posed.values())
        found = np.empty(len(self.keys["t"]))
        for (species, time), rows in self._rows.items():
            found[rows] = self._at(rows, problems[species], solved[species][time])
        if not np.isfinite(found).all():
            t = self.keys["t"][np.isfinite(found).argmin()]
            raise ValueError(f"the {self.observable} is undefined at t = {t:g}: nothing is there")
        return found

    def _at(self, rows: IntArray, problem: Problem, solution: Solution) -> FloatArray | float:
        keys, name = self.keys, self.observable
        if name == "density":
            return solution.at(*(keys[axis][rows] for axis in COORDINATES if axis in keys))
        table = OBSERVABLES["outflow" if "end" in keys else name].tabulate(problem, solution)
        for label in {"end", "axis"} & set(keys):
            by_label = dict(zip(table[label], table[name], strict=True))
            return np.array([by_label[word] for word in keys[label][rows]])
        return table[name]

    def _rows_by_solution(self) -> dict[tuple[int, int], IntArray]:
        """Keyed by the numbers of the species and of the time."""
        names, rows = list(self.family.species), defaultdict(list)
        times = np.searchsorted(self._times, self.keys["t"]).tolist()
        for row, time in enumerate(times):
            species = names.index(self.keys["species"][row]) if "species" in self.keys else 0
            rows[species, time].append(row)
        return {key: np.array(each) for key, each in rows.items()}


def _completed(family: Family, observable: str, keys: Keys) -> Keys:
    """The keys, checked against the problem, and with the labels that go without saying."""
    problem, keys = family.lead, dict(keys)
    axes = COORDINATES[: len(problem.grids)]
    ends = [f"{axis} {side}" for axis in axes for side in _SIDES] if axes[1:] else list(_SIDES)
    if observable == "density":
        places = np.column_stack([keys[axis] for axis in axes])
        coordinates_of(problem, [places.min(axis=0), places.max(axis=0)])
    if observable in ("released", "outflow") and _is_sealed(family):
        raise ValueError(
            f'nothing can leave, so there is no {observable}; use boundary="absorbing"'
        )
    if "species" not in keys and len(family.species) > 1:
        raise ValueError(_which("species", list(family.species)))
    if observable in ("mean", "variance"):
        keys.setdefault("axis", np.full(len(keys["t"]), "x"))
    if observable == "outflow" and "end" not in keys:
        if len(outlets := _outlets(problem, ends)) != 1 or len(family.species) > 1:
            raise ValueError(_which("end", ends))
        keys["end"] = np.full(len(keys["t"]), outlets[0])
    for label, valid in {"species": family.species, "end": ends, "axis": axes}.items():
        for word in np.unique(keys.get(label, [])).tolist():
            checks.choice(label, word, valid)
    return keys


def _is_sealed(family: Family) -> bool:
    schemes = [problem.scheme for problem in family.species.values()]
    kinds = {kind for scheme in schemes for grid in scheme.grids for kind in grid.ends}
    may_open = any(slot.argument == "boundary" for u in family.unknowns for slot in u.slots)
    return not (may_open or "absorbing" in kinds or any(s.exchange.walls for s in schemes))


def _outlets(problem: Problem, ends: list[str]) -> list[str]:
    """The ends that absorb or leak."""
    kinds = [kind for grid in problem.grids for kind in grid.ends]
    leaks = {2 * wall.axis + wall.side for wall in problem.scheme.exchange.leaks}
    return [end for index, end in enumerate(ends) if kinds[index] == "absorbing" or index in leaks]


def _which(label: str, valid: list[str]) -> str:
    return (
        f"the data must say which {label} was measured, of {', '.join(valid)}; "
        f"give them a column {label}, or set {label} in at"
    )
