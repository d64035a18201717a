"""Waiting laws: how many steps pass between one jump and the next. Each law is one module."""

from dtrw.waiting.geometric import Geometric
from dtrw.waiting.law import WaitingLaw
from dtrw.waiting.sibuya import Sibuya
from dtrw.waiting.tabulated import Tabulated

__all__ = ["Geometric", "Sibuya", "Tabulated", "WaitingLaw"]
