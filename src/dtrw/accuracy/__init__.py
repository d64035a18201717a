"""How far a solution is from that of the continuum equation, for one species or many.

* ``indicators`` reads cheap signs of too coarse a mesh from one solution. Some of them come from
  ``unresolved``, which samples the fields between the sites and between the steps.
  ``artefacts`` finds two faults that no such sign, and no other mesh, would show.
* ``comparison`` measures the discrepancy between the solutions on two meshes, and ``estimate``
  chooses the meshes from which an error can be estimated at a bounded cost.
* ``check`` combines the indicators and that estimate into an ``AccuracyWarning``, with one of the
  ``remedies``. ``paths`` applies it to simulated paths.
* ``identities`` checks what is known exactly, such as the balance of mass.
* ``refinement`` refines the mesh until a requested accuracy is met.
"""

from dtrw.accuracy.check import check_resolution
from dtrw.accuracy.identities import check_identities
from dtrw.accuracy.paths import check_paths
from dtrw.accuracy.refinement import estimate_refinement, refine

__all__ = ["check_identities", "check_paths", "check_resolution", "estimate_refinement", "refine"]
