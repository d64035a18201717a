"""A workflow's result, opened for a notebook."""

import os
from typing import Any

from dtrw.files import results
from dtrw.numerics import checks
from dtrw.solution.density import Solution


class StoredResult(results.Result):
    """A result file. Its arrays are items and attributes alike: ``["density"]``, ``.density``."""

    def __getattr__(self, name: str) -> Any:
        arrays = vars(self).get("arrays", {})
        if name not in arrays:
            raise AttributeError(checks.unknown("array", name, arrays))
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.arrays]

    def __repr__(self) -> str:
        return f"<{self.path}, with the arrays {', '.join(self.arrays)}>"

    def columns(self, observable: str | None = None) -> dict[str, Any]:
        """The result as a table, for ``pandas.DataFrame``. A single value fills its column.

        A solution has a row for each site, and a timing file one for each trial. An experiment's
        run holds several tables; name the ``observable``.
        """
        if observable is not None or self.table_names():
            return self.table(checks.choice("observable", observable, self.table_names()))
        if "x" in self.arrays:
            fitting = (self["x"].shape, ())
            at_sites = {name: self[name] for name, a in self.arrays.items() if a.shape in fitting}
            return {name: column for name, column in at_sites.items() if "curve" not in name}
        if len({array.shape for array in self.arrays.values()}) > 1:
            raise ValueError(f"{self.path} is not a table; its arrays are {', '.join(self.arrays)}")
        return dict(self.arrays)

    def solution(self) -> Solution:
        """The ``Solution`` in a file of ``analytic``, ``fd``, ``subordination`` or ``mc``."""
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
    """Open a result that a workflow has cached, such as ``results/mc/alpha0.7.npz``."""
    found = results.load(path)
    return StoredResult(found.path, found.record, found.arrays)
