"""Estimating a problem's numbers from measurements. ``docs/fitting.md`` gives the method."""

from dtrw.fitting.driver import fit
from dtrw.fitting.result import Fit

__all__ = ["Fit", "fit"]
