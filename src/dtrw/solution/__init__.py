"""What a solver returns, and what a workflow has stored."""

from dtrw.solution.density import Estimate, Solution
from dtrw.solution.several import Solutions
from dtrw.solution.stored import load

__all__ = ["Estimate", "Solution", "Solutions", "load"]
