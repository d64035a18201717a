"""What the other curves of a joint fit say about the shared parameters, as seen from one curve.

The interval of a curve's own parameter has to allow for the uncertainty of the shared ones. Solving
every other curve at each point of each profile would cost the square of the number of curves. So
the others are linearised at the minimum. With G their Jacobian by the shared offsets d, after their
own parameters are projected out, and G = Q R, their sum of squares is a constant plus

    |Q^T r + R d|^2.

That adds one residual for each shared parameter to the curve's own, and needs no solves.
"""

from dataclasses import dataclass

import numpy as np

from dtrw.fitting.linear_algebra import orthonormalizer
from dtrw.fitting.parameters import Parameter, Values
from dtrw.numerics.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class OtherCurves:
    """The linearised residuals of all the curves but one, reduced to one for each shared parameter.

    Attributes:
        shared: The shared parameters.
        estimates: Their values at the joint minimum.
        jacobian: G for all the curves, of shape (points, shared). They all refer to one array.
        points: The rows of it that belong to the curve that is left out.
        to_basis: The matrix T for which Q = G T, of shape (shared, rank).
        intercept: Q^T r, of shape (rank,).
        slopes: R, of shape (rank, shared).
    """

    shared: tuple[Parameter, ...]
    estimates: Values
    jacobian: FloatArray
    points: slice
    to_basis: FloatArray
    intercept: FloatArray
    slopes: FloatArray

    @classmethod
    def of(
        cls,
        shared: tuple[Parameter, ...],
        estimates: Values,
        jacobian: FloatArray,
        residuals: FloatArray,
        points: slice,
    ) -> "OtherCurves":
        """Reduce the ``jacobian`` and the ``residuals`` of all curves, less those ``points``."""
        others = np.delete(jacobian, points, axis=0)
        to_basis = orthonormalizer(others)
        basis = others @ to_basis
        intercept = basis.T @ np.delete(residuals, points)
        return cls(shared, estimates, jacobian, points, to_basis, intercept, basis.T @ others)

    def residuals(self, values: Values) -> FloatArray:
        """Return ``Q^T r + R d`` at these values of the shared parameters."""
        old = self.estimates
        offsets = [
            p.offset(old[p.name], values[p.name] / p.coupling(old, values)) for p in self.shared
        ]
        return self.intercept + self.slopes @ np.array(offsets)

    def spread(self, combinations: FloatArray) -> FloatArray:
        """Convert linear combinations of the reduced residuals to ones of every point's error.

        Args:
            combinations: The coefficients, of shape (the curve's points + rank, combinations).

        Returns:
            The coefficients, of shape (points, combinations).
        """
        own, reduced = np.split(combinations, [self.points.stop - self.points.start])
        spread = self.jacobian @ (self.to_basis @ reduced)
        spread[self.points] = own
        return spread
