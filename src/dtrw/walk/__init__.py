"""The random walk in lattice units: all that a solver knows."""

from dtrw.walk.definition import Walk

__all__ = ["Walk"]
