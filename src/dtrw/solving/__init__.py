"""``solve``: choose a method, refuse what it cannot do, run it, and warn of what it cannot see."""

from dtrw.solving.choosing import METHODS, choose
from dtrw.solving.driver import Options, solve

__all__ = ["METHODS", "Options", "choose", "solve"]
