"""Sibuya's power-law waits: Section 2.3."""

from dtrw.waiting.sibuya.law import Sibuya

__all__ = ["Sibuya"]
