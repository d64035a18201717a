"""How far a solution is from that of the continuum equation, for one species or many.

* ``indicators`` reads cheap signs of too coarse a mesh from one solution. Some of them come from
  ``unresolved``, which samples the fields between the sites and between the steps.
* ``comparison`` solves again on another mesh, and measures the discrepancy.
* ``check`` combines the two into an ``AccuracyWarning``.
* ``refinement`` refines the mesh until a requested accuracy is met.
"""

from dtrw.accuracy.check import check_paths, check_resolution
from dtrw.accuracy.refinement import estimate_refinement, refine

__all__ = ["check_paths", "check_resolution", "estimate_refinement", "refine"]
