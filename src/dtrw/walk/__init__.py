"""The discrete time random walk in lattice units, where positions are sites and times are steps.

* ``definition`` has ``Walk``: a waiting law, a jump operator and an initial distribution.
* ``terms`` has what a ``Problem`` may add to the paper's master equation, such as a source.
* ``truncation`` decides where an unbounded lattice can be cut off.
"""

from dtrw.walk.definition import Walk

__all__ = ["Walk"]
