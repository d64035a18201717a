"""The results that solvers return, and the results that workflows store.

- ``density``: ``Solution``, the density at one time, and ``Estimate``, a value with its error.
- ``several``: ``Solutions``, which holds a ``Solution`` for each species of a system.
- ``interpolation``: the density between the sites, for ``Solution.at``.
- ``averages``: the weights of ``Solution.average``, integrated over the cells.
- ``drawing``: the Matplotlib plots, for ``Solution.plot``.
- ``stored``: ``load``, which opens a workflow's result file.
"""

from dtrw.solution.density import Estimate, Solution
from dtrw.solution.several import Solutions
from dtrw.solution.stored import load

__all__ = ["Estimate", "Solution", "Solutions", "load"]
