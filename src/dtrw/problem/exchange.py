"""How walkers come and go, other than by jumps."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from dtrw.limits import Refusal
from dtrw.numerics import checks
from dtrw.problem.extents import goes_past
from dtrw.problem.fields import Field, Given, Parameters, Role, field_of
from dtrw.problem.grid import Grid
from dtrw.problem.rates import Sampled
from dtrw.problem.walls import Wall


@dataclass(frozen=True, eq=False)
class Exchange:
    """A problem's source, decay and active walls.

    A source or a decay that depends on a concentration is among the ``reactions`` instead.
    """

    source: Field | None = None
    decay: Field | None = None
    walls: tuple[Wall, ...] = ()
    reactions: tuple[Field, ...] = ()

    @classmethod
    def of(cls, source: Field | None, decay: Field | None, walls: tuple[Wall, ...]) -> "Exchange":
        """With the rates sorted into those that react and those that do not."""
        rates = source, decay
        source, decay = (None if rate and rate.species else rate for rate in rates)
        return cls(source, decay, walls, tuple(rate for rate in rates if rate and rate.species))

    def refuse_reactions(self, reason: str) -> None:
        """Name the first concentration that a rate uses, which may well be a misspelt parameter."""
        for field in self.reactions:
            raise Refusal(f"{reason}, and the {field.name} uses {field.species[0]} as one")

    def reaction(self, name: str) -> Field | None:
        """The "source" or the "decay", if it depends on a concentration."""
        return next((field for field in self.reactions if field.name == name), None)

    @property
    def leaks(self) -> tuple[Wall, ...]:
        """The walls that let walkers out."""
        return tuple(wall for wall in self.walls if wall.kind == "leak")

    @property
    def feeds(self) -> tuple[Wall, ...]:
        """The walls that let walkers in."""
        return tuple(wall for wall in self.walls if wall.kind != "leak")

    @property
    def inflows(self) -> list[Field]:
        """What brings walkers."""
        return [*filter(None, [self.source]), *(wall.field for wall in self.feeds)]

    @property
    def fields(self) -> list[Field]:
        """All that may vary in space or time."""
        return [*self.inflows, *filter(None, [self.decay]), *self.reactions]

    def warn_past_tables(self, t: float) -> None:
        """Warn if a run goes beyond a table's rows, unless it is zero there."""
        for field in self.fields:
            if (table := field.time_table) is None:
                continue
            for row, is_beyond in ((0, table.x[0] > 0), (-1, table.x[-1] < t * (1 - 1e-12))):
                if is_beyond and table.y[row]:
                    warnings.warn(
                        f"the table of {field.name} runs from t = {table.x[0]:g} to "
                        f"{table.x[-1]:g}; beyond that it is taken to stay at {table.y[row]:g}",
                        stacklevel=3,
                    )

    def warn_if_cut(self, grids: Sequence[Grid]) -> None:
        """Warn of an inflow that goes on past a free end, since only the domain is fed."""
        inflows = [Sampled(self.source, tuple(grids))] if self.source else []
        inflows += [Sampled(wall.field, tuple(grids), wall) for wall in self.feeds]
        for inflow in inflows:
            if goes_past(inflow.field, inflow.envelope, inflow.across):
                warnings.warn(
                    f"{inflow.field.name} is cut off at a free end of the domain; widen the "
                    "domain, or end it with a factor such as (abs(x) < 1)",
                    stacklevel=3,
                )


def rate_of(
    name: str, given: Given | None, dimensions: int, named: Parameters, species: Sequence[str]
) -> Field | None:
    """A source or a decay, unless it is nothing."""
    if given is None:
        return None
    field = field_of(name, given, dimensions, Role.RATE, named, species)
    is_nothing = field.constant is not None and checks.non_negative(name, field.constant) == 0
    return None if is_nothing else field
