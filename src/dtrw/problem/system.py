"""Several species on one grid."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

from dtrw.limits import Cost
from dtrw.numerics.named import ByName
from dtrw.problem.definition import Problem
from dtrw.problem.formula import is_a_free_name, spelled_plainly
from dtrw.problem.grid import Grid, spans_of
from dtrw.problem.reactions import OWN
from dtrw.problem.scheme import Scheme
from dtrw.problem.start import Point

_ON_A_SITE = {"absorbing": "held", "held": "held", "reflecting": "closed"}
"""What each end becomes, if the species disagree on where it lies."""


class System(ByName[Problem]):
    """Named species, whose ``source`` and ``decay`` may use each other's names.

    Each is a ``Problem``, with its own alpha, diffusivity, forces, walls and start. They share
    ``dx`` and the ``domain``, and where one has a free or a periodic end, all do.
    """

    def __init__(self, /, **species: Problem) -> None:
        if not species:
            raise ValueError("a System needs a species or more, as in System(a=Problem(0.5))")
        for name, problem in species.items():
            _check(name, problem)
        super().__init__(species)
        self.scheme = JointScheme.of(species)

    def __getstate__(self) -> dict[str, Problem]:
        return dict(self)

    def __setstate__(self, species: dict[str, Problem]) -> None:
        System.__init__(self, **species)

    @property
    def dt(self) -> float:
        """The lattice's time step: the least that any species needs."""
        return min(scheme.dt for scheme in self.scheme.members.values())


@dataclass(frozen=True, eq=False)
class JointScheme:
    """Species on one particular grid. Each has yet to take the others' time step."""

    apart: dict[str, Scheme]

    @classmethod
    def of(cls, species: Mapping[str, Problem]) -> "JointScheme":
        """A problem that reacts only with itself is the one species ``u``."""
        along_axes = [_shared_grid(species, axis) for axis in range(_dimensions(species))]
        schemes = {}
        for (name, problem), *grids in zip(species.items(), *along_axes, strict=True):
            with concerning(name, species):
                schemes[name] = problem.scheme_among(list(species), tuple(grids))
        return cls(schemes)

    @cached_property
    def members(self) -> dict[str, Scheme]:
        """With one time step, for which the slower species make more self-jumps."""
        if len(self.apart) == 1:
            return self.apart
        steps = []
        for name, scheme in self.apart.items():
            with concerning(name, self.apart):
                steps.append(scheme.dt)
        return {name: replace(each, shared_dt=min(steps)) for name, each in self.apart.items()}

    @property
    def building_cost(self) -> Cost:
        """What it takes to make the walks."""
        return sum((scheme.building_cost for scheme in self.apart.values()), Cost(0, 0))

    def refined(self, factor: int) -> "JointScheme":
        """On a finer grid, and thorough."""
        apart = self.apart.items()
        return JointScheme({name: each.made_thorough().refined(factor) for name, each in apart})


def reacting(source: object) -> System | None:
    """A system; or as one, a problem whose rates depend on its concentration."""
    if isinstance(source, Problem) and source.scheme.exchange.reactions:
        return System(**{OWN: source})
    return source if isinstance(source, System) else None


@contextmanager
def concerning(name: str, species: Mapping[str, object]) -> Iterator[None]:
    """Name the species in an error, if there are several."""
    try:
        yield
    except ValueError as error:
        if len(species) == 1:
            raise
        raise type(error)(f"species {name}: {error}") from None


def _check(name: str, problem: object) -> None:
    if not isinstance(problem, Problem):
        raise ValueError(f"species {name} must be a dtrw.Problem, got {problem!r:.60}")
    if not is_a_free_name(name) or name == "time" or spelled_plainly(name) != name:
        raise ValueError(f"{name!r} cannot name a species; use a word such as a or ligand_2")


def _dimensions(species: Mapping[str, Problem]) -> int:
    """Of the grid, if the species agree on it."""
    (first, model), *others = species.items()
    for name, problem in others:
        if not math.isclose(problem.dx, model.dx):
            raise ValueError(
                f"the species share one grid, but dx is {model.dx:g} for {first} and "
                f"{problem.dx:g} for {name}"
            )
        if spans_of(problem.domain) != spans_of(model.domain):
            raise ValueError(
                f"the species share one grid, but the domain is {model.domain} for {first} and "
                f"{problem.domain} for {name}"
            )
    return len(model.grids)


def _shared_grid(species: Mapping[str, Problem], axis: int) -> list[Grid]:
    """Along one axis, the same sites for each species, with its own ends."""
    problems = list(species.values())
    own = [problem.grids[axis] for problem in problems]
    if len(set(own)) == 1:
        return own
    sides = []
    for ends in zip(*(grid.ends for grid in own), strict=True):
        if len(set(ends)) > 1 and (shared := {"free", "periodic"} & set(ends)):
            raise ValueError(f"an end that is {shared.pop()} for one species must be so for all")
        sides.append(ends if len(set(ends)) == 1 else [_ON_A_SITE[end] for end in ends])
    starts = [problem.scheme.start for problem in problems]
    point = next((start.coordinates[axis] for start in starts if isinstance(start, Point)), None)
    low, high = min(grid.low for grid in own), max(grid.high for grid in own)
    return [Grid.fit(low, high, ends, problems[0].dx, point) for ends in zip(*sides, strict=True)]
