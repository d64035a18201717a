"""The method "adaptive": continuous time on the mesh, in implicit steps under a tolerance.

It solves the lattice walk's limit as ``r`` tends to 0. Its cost grows with how often the forcing
changes, and not with the lattice's steps, so it is the same for every alpha. Within this package
time is the fraction of the run, which therefore lasts one unit.

The memory is replaced by the sum-of-exponentials modes of ``solvers.exponentials``, which leaves a
system of ordinary differential equations.

* ``linear`` solves an implicit stage of those equations for one species. ``newton`` does so for
  species that react, with the linear solvers of ``block_systems``. Their loops are in ``kernels``
  and ``newton_kernels``.
* ``integrator`` takes Runge-Kutta steps, whose size the ``controller`` sets, from each breakpoint
  of the ``schedule`` to the next.
* ``method`` puts these together.
"""

from dtrw.solvers.adaptive.method import cost, solve

__all__ = ["cost", "solve"]
