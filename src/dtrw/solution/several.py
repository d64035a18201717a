"""``Solutions``, the densities of several species at one time, from solving a ``System``."""

import os
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dtrw.files.tables import stack, write_csv
from dtrw.numerics.named import ByName
from dtrw.solution.density import Solution, tabulate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Solutions(ByName[Solution]):
    """A read-only mapping from the name of each species to its ``Solution``, all on one grid."""

    @property
    def t(self) -> float:
        """The time of the solutions."""
        return next(iter(self.values())).t

    @property
    def method(self) -> str:
        """The name of the method that solved the system."""
        return next(iter(self.values())).method

    def columns(self) -> dict[str, NDArray[np.generic]]:
        """Return each species' ``Solution.columns`` in one table, with a column ``species``."""
        return stack({"species": name} | each.columns() for name, each in self.items())

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the columns ``species``, ``t``, ``x`` (``y``, ``z``) and ``density``."""
        write_csv(path, stack({"species": name, **tabulate([each])} for name, each in self.items()))

    def plot(self, ax: "Axes | None" = None, **style: object) -> "Axes":
        """Plot the density of each species with ``Solution.plot``.

        Args:
            ax: The axes to draw on. The default is Matplotlib's current axes.
            **style: Matplotlib options, which apply to every species.

        Returns:
            The axes.

        Raises:
            ValueError: If there are several species in 2-D or 3-D, whose colour maps would overlap.
        """
        first = next(iter(self))
        if self[first].density.ndim > 1 and len(self) > 1:
            raise ValueError(f"in 2-D or 3-D, plot one species at a time, as in [{first!r}].plot()")
        for name, each in self.items():
            ax = each.plot(ax, **{"label": f"$t$ = {self.t:.4g}, {name}"} | style)
        assert ax is not None
        return ax
