"""The methods that invert a transform, at a cost that does not grow with the number of steps.

* ``contour`` inverts the lattice walk's Z-transform: by the eigenvectors in ``modes`` where those
  are known, and otherwise by the linear solves of ``inversion``.
* ``laplace`` inverts the Laplace transform of the walk's limit in continuous time.
* ``analytic`` inverts that of the continuum equation, Eq. (1), which needs no mesh.
"""
