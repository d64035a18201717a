"""From a ``Model`` to the ``DiscreteSystem`` that the solvers see, by finite volumes.

* ``mesh`` has the sites, cell volumes and face areas, from one ``grid`` for each axis.
* ``coefficients`` turns resistances and capacities into the rates of jumps. It samples them at the
  sites, unless ``subgrid`` finds a feature between the sites, which ``integrated`` then integrates.
  ``potential`` evaluates a potential at the sites, for the paper's jump rule.
* ``projection`` integrates a field over the cells, by quadrature ``rules`` between ``cuts``. It
  serves the ``initial`` condition, the ``sources``, decay and boundary data, and the reaction
  ``kinetics``, which are examined at the ``concentrations`` that occur. ``support`` finds how far
  a field reaches on an unbounded domain.
* ``exterior`` adds the sites that stand for an ambient value or a bath.
* ``assembly`` chooses the time step, and puts these parts together for one species.
* ``system`` has ``Discretization``, which holds the assemblies of all the species, and the
  ``DiscreteSystem`` of ``species`` that it makes.

Three words recur. A *site* is a point of the mesh that holds an amount. A *node* is a site, or a
point one spacing beyond the outermost site, such as the empty one on an absorbing boundary. A
*window* is the part of the lattice that is computed on: the domain, and more at any unbounded end.
"""

from dtrw.discretization.assembly import Assembly
from dtrw.discretization.grid import Grid
from dtrw.discretization.kinetics import OWN
from dtrw.discretization.mesh import Mesh
from dtrw.discretization.species import DiscreteSpecies
from dtrw.discretization.system import DiscreteSystem, Discretization

__all__ = ["OWN", "Assembly", "DiscreteSpecies", "DiscreteSystem", "Discretization", "Grid", "Mesh"]
