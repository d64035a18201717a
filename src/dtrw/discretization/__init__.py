"""From a ``Model`` to the ``DiscreteSystem`` that the solvers see, by finite volumes.

* ``mesh`` has the sites, cell volumes and face areas. It alone knows the geometry.
* ``coefficients`` turns resistances and capacities into the rates of jumps. It samples them at the
  sites, unless ``subgrid`` finds a feature between the sites, which ``integrated`` then integrates.
  ``potential`` evaluates a potential at the sites, for the paper's jump rule.
* ``projection`` integrates a field over the cells. It serves the ``initial`` condition, the
  ``sources``, decay and boundary data, and the reaction ``kinetics``. ``support`` finds how far a
  field reaches on an unbounded domain.
* ``assembly`` chooses the time step, and puts these parts together for one species.
* ``system`` has ``Discretization``, which holds the assemblies of all the species, and the
  ``DiscreteSystem`` of ``species`` that it makes.
"""

from dtrw.discretization.mesh import Mesh
from dtrw.discretization.species import DiscreteSpecies
from dtrw.discretization.system import DiscreteSystem, Discretization

__all__ = ["DiscreteSpecies", "DiscreteSystem", "Discretization", "Mesh"]
