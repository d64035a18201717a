"""The densities of several species at one time."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dtrw.files.tables import Columns, stack, write_csv
from dtrw.numerics.named import ByName
from dtrw.solution.density import Solution, tabulate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Solutions(ByName[Solution]):
    """The ``Solution`` of each species of a ``System``, by name. They share their sites."""

    @property
    def t(self) -> float:
        """The time."""
        return next(iter(self.values())).t

    @property
    def method(self) -> str:
        """The method that ran."""
        return next(iter(self.values())).method

    def columns(self) -> dict[str, NDArray[np.generic]]:
        """A table with a row for each species and site."""
        return stack({"species": name} | each.columns() for name, each in self.items())

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the columns ``species``, ``t``, ``x`` (``y``, ``z``) and ``density``."""
        write_csv(path, tabulate_species([self]))

    def plot(self, ax: "Axes | None" = None, **style: object) -> "Axes":
        """On a line, draw a curve for each species, as ``Solution.plot`` does."""
        if next(iter(self.values())).density.ndim > 1 and len(self) > 1:
            raise ValueError(f"in a box each species has its own map; plot [{next(iter(self))!r}]")
        for name, each in self.items():
            ax = each.plot(ax, **{"label": f"$t$ = {self.t:.4g}, {name}"} | style)
        assert ax is not None
        return ax


def tabulate_species(found: Sequence[Solutions]) -> Columns:
    """One table of a system's solutions at several times."""
    return stack({"species": name, **tabulate([each[name] for each in found])} for name in found[0])
