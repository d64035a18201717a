"""A problem in physical units: its arguments, grid, start, and the formulas that they may hold."""

from dtrw.problem.definition import ARGUMENTS, Problem
from dtrw.problem.system import System

__all__ = ["ARGUMENTS", "Problem", "System"]
