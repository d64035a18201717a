"""The Sibuya law of Section 2.3, whose power-law waiting times give subdiffusion.

- ``law``: the class ``Sibuya``, which draws on the other modules.
- ``transform``: the inversion of its Z-transform, for ``contour`` and for jump counts.
- ``mixture``: its summed memory kernel as a sum of exponentials, for ``fd``.
- ``recurrence``: its jump-count distribution, by a compiled recurrence.
"""

from dtrw.waiting.sibuya.law import Sibuya

__all__ = ["Sibuya"]
