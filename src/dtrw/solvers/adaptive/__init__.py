"""Continuous time on the lattice's grid, in large implicit steps under a tolerance.

It is the lattice walk's limit as ``r`` tends to 0. Its cost grows with how often the forcing
changes, and not with the lattice's steps, so it is the same for every alpha.
"""

from dtrw.solvers.adaptive.method import cost, solve

__all__ = ["cost", "solve"]
