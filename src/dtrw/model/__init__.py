"""The equation that a user has stated, parsed into immutable objects. Nothing here knows a mesh.

``dtrw.problem`` builds a ``Model`` from the arguments of a ``Problem``, and ``dtrw.discretization``
puts it on a mesh.

* ``equation`` has ``Model``, which gathers the parts below.
* ``geometry``, ``boundaries``, ``initial``, ``medium`` and ``waits`` have the shape, the boundary
  conditions (which ``boundary_parsing`` reads), the initial condition, alpha and D, and the
  waiting-time options.
* ``fields`` has ``Field``, the type of every coefficient that varies. A field is written as a
  ``formula``, as one of the ``tables``, or as one of the user's ``functions``, whose arguments
  ``signatures`` matches to the variables by their ``names``. ``events`` finds the times at which a
  formula switches.
"""

from dtrw.model.boundaries import Ends, each_end
from dtrw.model.equation import Model
from dtrw.model.fields import Field, Span
from dtrw.model.initial import InitialCondition
from dtrw.model.signatures import COORDINATES

__all__ = ["COORDINATES", "Ends", "Field", "InitialCondition", "Model", "Span", "each_end"]
