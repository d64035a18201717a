"""The methods. Each solves a ``Task``: a ``DiscreteSystem``, the output times, and options.

* ``registry`` lists every method, chooses one for a task, and runs it.
* ``lattice`` has the paper's deterministic methods, which go through every step or every jump.
* ``transform`` has the methods that invert a Z-transform or a Laplace transform.
* ``adaptive`` integrates in continuous time, and ``mc`` is the paper's Monte Carlo method.

They share the master ``equation`` with its extra terms, the linear solves of ``resolvent``, the
``breakpoints`` of a forcing in time, the ``exponentials`` that stand for the memory in continuous
time, some ``costs``, and the conversion of their ``output``, which allows for ``ageing``.
"""

from dtrw.solvers.registry import METHODS, Choice, Outcome, choose, method_names, run
from dtrw.solvers.task import SolverOptions, Task

__all__ = ["METHODS", "Choice", "Outcome", "SolverOptions", "Task", "choose", "method_names", "run"]
