"""A source or a decay that depends on concentrations: its own, ``u``, or those of other species."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.problem.fields import COORDINATES, Field, Parameters
from dtrw.problem.formula import is_a_free_name, spelled_plainly
from dtrw.problem.grid import Grid
from dtrw.problem.rates import Sampled
from dtrw.problem.signatures import strange_arguments
from dtrw.problem.tables import is_a_table

OWN = "u"
_A_VARIABLE = re.compile(r"(?<![\w.])[^\W\d]\w*(?![\w\s]*\()")


def species_implied(given: object, named: Parameters, dimensions: int) -> list[str]:
    """The concentrations that a rate seems to use, before it is known which species there are.

    A function's arguments may have any names, so these count only if they cannot be x and t.
    """
    if callable(given):
        strange = strange_arguments(given, named)
        return strange if OWN in strange or len(strange) > dimensions + 1 else []
    if not isinstance(given, str) or is_a_table(given):
        return []
    names = dict.fromkeys(_A_VARIABLE.findall(spelled_plainly(given)))
    return [name for name in names if name not in named and is_a_free_name(name)]


class Reaction:
    """A rate on a window's ``grids``. Within a cell, it sees the concentrations of the site."""

    def __init__(self, field: Field, grids: tuple[Grid, ...]) -> None:
        self.field, self._sampled = field, Sampled(field, grids)
        self._shape = tuple(grid.sites for grid in grids)

    def __call__(self, t: float, levels: Mapping[str, FloatArray]) -> Any:
        """Its mean in each cell, for concentrations given as ``[case, site]``."""
        given = {name: levels[name] for name in self.field.species}
        if self._sampled.is_even:
            return self.field.of(given | {"t": np.array(t)})
        spread, own = self._sampled.spread, (slice(None), *(slice(1, -1),) * len(self._shape))
        at_nodes = {name: values[:, self._site_of_node] for name, values in given.items()}
        mesh = dict(zip(COORDINATES, spread.mesh, strict=False))
        values = self.field.of(at_nodes | mesh | {"t": np.array(t)})
        means = spread.integrate(values)[own] / np.maximum(self._sampled.volumes[own], 1e-300)
        return means.reshape(len(means), -1)

    @cached_property
    def _site_of_node(self) -> Any:
        along: Sequence[Any] = [nodes.sites[0] - 1 for nodes in self._sampled.spread.axes]
        return np.ravel_multi_index(np.ix_(*along), self._shape, mode="clip")
