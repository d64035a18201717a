"""What the user states: a ``Problem``, or a ``System`` of them.

* ``definition`` has ``Problem``, which declares each argument once.
* ``building`` parses those arguments into a ``Model``.
* ``spacing`` fits a ``Mesh`` to that, and chooses ``dx`` if the user gave none.
* ``system`` has ``System``, which puts several species on one mesh.
* ``arguments`` and ``parsers`` read the same arguments from experiment files and the command line.
"""

from dtrw.problem.definition import ARGUMENTS, Problem
from dtrw.problem.system import System

__all__ = ["ARGUMENTS", "Problem", "System"]
