"""``dtrw.load``, which opens a workflow's result file for use in a notebook or a script.

``dtrw.files.results`` defines the file format. This module adds conversions to a table and to a
``Solution``.
"""

import os
from typing import Any

from dtrw.files import results
from dtrw.numerics import checks
from dtrw.solution.density import Solution


class StoredResult(results.Result):
    """The contents of a result file. An array is read as ``result["x"]`` or as ``result.x``."""

    def __getattr__(self, name: str) -> Any:
        arrays = vars(self).get("arrays", {})  # unpickling calls this before the fields exist
        if name not in arrays:
            raise AttributeError(checks.unknown("array", name, arrays))
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.arrays]

    def __repr__(self) -> str:
        return f"<{self.path}, with the arrays {', '.join(self.arrays)}>"

    def columns(self, observable: str | None = None) -> dict[str, Any]:
        """Return the result as a table, in the form that ``pandas.DataFrame`` takes.

        Args:
            observable: The table to return from an experiment's run, which holds several.

        Returns:
            The columns by name. A solution has a row for each site, and a timing file has one for
            each trial. A scalar stands for a constant column.

        Raises:
            ValueError: If the file is not a table, or does not hold the observable.
        """
        if observable is not None or self.table_names():
            return self.table(checks.choice("observable", observable, self.table_names()))
        if "x" in self.arrays:
            shapes = (self["x"].shape, ())
            at_sites = [name for name, array in self.arrays.items() if array.shape in shapes]
            return {name: self[name] for name in at_sites if "curve" not in name}
        if len({array.shape for array in self.arrays.values()}) > 1:
            raise ValueError(f"{self.path} is not a table; its arrays are {', '.join(self.arrays)}")
        return dict(self.arrays)

    def solution(self) -> Solution:
        """Return the ``Solution`` in a result of ``analytic``, ``fd``, ``subordination`` or ``mc``.

        Raises:
            ValueError: If the file holds no density.
        """
        if "density" not in self.arrays:
            raise ValueError(f"{self.path} holds no solution, only {', '.join(self.arrays)}")
        ensemble = {}
        if "counts" in self.arrays:
            ensemble = {name: self.parameters[name] for name in ("paths", "seed")}
            ensemble |= {"counts": self["counts"], "mean_jumps": float(self["mean_jumps"])}
        return Solution(
            x=self["x"],
            density=self["density"],
            dx=float(self["dx"]),
            steps=int(self["steps"]),
            t=float(self["t"]),
            method=str(self["method"]),
            **ensemble,
        )


def load(path: str | os.PathLike[str]) -> StoredResult:
    """Open a result that a workflow has cached.

    Args:
        path: The result file, such as ``results/mc/alpha0.7.npz``.

    Returns:
        The file's arrays, with the ``parameters`` from which they were computed.

    Raises:
        ValueError: If the file is missing or damaged, or is not a result that this version reads.
    """
    result = results.load(path)
    return StoredResult(result.path, result.record, result.arrays)
