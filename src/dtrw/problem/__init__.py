"""A problem in physical units: its arguments, grid, start, and the formulas that they may hold."""

from dtrw.problem.definition import ARGUMENTS, Problem

__all__ = ["ARGUMENTS", "Problem"]
