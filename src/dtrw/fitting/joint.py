"""The objective of a joint fit, as a function of the shared parameters alone.

At any values of the shared parameters, each curve's own are minimised apart from those of the other
curves (variable projection). The Jacobian is Kaufman's approximation: the derivatives by the shared
parameters, less the part that a curve's own parameters can absorb. It gives the exact gradient. So
an evaluation or a Jacobian takes a fixed number of solves for each curve.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dtrw.fitting.linear_algebra import orthonormal_basis, projected_out
from dtrw.fitting.objective import Candidate, CurveCandidate
from dtrw.fitting.parameters import Parameter, Values
from dtrw.fitting.parametric import ParametricProblem
from dtrw.numerics.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class JointCandidate(Candidate):
    """A candidate fit of many curves. Its ``values`` and ``parameters`` are the shared ones.

    Attributes:
        guesses: For each curve, the candidate from which its own parameters are minimised. Each
            holds the shared parameters at ``values``, and has its own grid.
    """

    guesses: Mapping[str, CurveCandidate]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The shared parameters, in the order of ``vary``."""
        parametric = next(iter(self.guesses.values())).model.parametric
        return tuple(each for each in parametric.parameters if each.name in self.values)

    @cached_property
    def curves(self) -> Mapping[str, CurveCandidate]:
        """Each curve at the minimum over its own parameters."""
        return {label: guess.minimized() for label, guess in self.guesses.items()}

    @property
    def residuals(self) -> FloatArray:
        """The weighted residuals of one curve after another."""
        return np.concatenate([curve.residuals for curve in self.curves.values()])

    def at(self, values: Values) -> Self:
        """Return a candidate on the same grids, with some or all of the shared values replaced."""
        guesses = {label: carried(curve, values) for label, curve in self.curves.items()}
        return replace(self, values=self.values | values, guesses=guesses, grid_shift=math.inf)

    def with_curves_at(self, values: Mapping[str, Values]) -> Self:
        """Return a candidate with each curve at its values, which agree about the shared ones."""
        guesses = {label: curve.at(values[label]) for label, curve in self.curves.items()}
        shared = {name: next(iter(guesses.values())).values[name] for name in self.values}
        return replace(self, values=shared, guesses=guesses, grid_shift=math.inf)

    def on_finer_grid(self) -> Self:
        """Return a candidate with the same shared values, on grids of half the spacing."""
        guesses = {label: curve.on_finer_grid() for label, curve in self.curves.items()}
        return replace(self, guesses=guesses, grid_shift=math.inf)

    def with_optimal_linear(self, free: Sequence[Parameter]) -> Self:
        """Return the candidate itself. A shared scale or background is treated as nonlinear."""
        return self

    def _eliminates(self, parameter: Parameter) -> bool:
        return False

    def _residuals_near(self, other: Self) -> FloatArray:
        """Return the residuals at a neighbour's shared values, minimised by a linear step."""
        pairs = zip(self.curves.values(), self._movable_bases, strict=True)
        moved = ((carried(curve, other.values).residuals, basis) for curve, basis in pairs)
        return np.concatenate([projected_out(*each) for each in moved])

    @cached_property
    def _movable_bases(self) -> list[FloatArray]:
        """For each curve, a basis of what its own parameters can absorb, less those at a bound."""
        bases = []
        for curve in self.curves.values():
            is_inside = [p.low < curve.values[p.name] < p.high for p in curve.parameters]
            bases.append(orthonormal_basis(curve.jacobian[:, np.array(is_inside, dtype=bool)]))
        return bases


def carried(curve: CurveCandidate, shared: Values) -> CurveCandidate:
    """Return a curve at other ``shared`` values, with its own D t^alpha unchanged if it can be."""
    old, new = curve.values, curve.values | shared
    own = [each for each in curve.parameters if each.name not in shared]
    return curve.at(new | {p.name: p.clipped(old[p.name] * p.coupling(old, new)) for p in own})


def sharing(
    problem: ParametricProblem, common: ParametricProblem, names: Sequence[str]
) -> ParametricProblem:
    """Return one curve's problem with the parameters of these ``names`` taken from ``common``.

    The minimiser then scales a shared parameter alike in every curve. A shared D is rescaled as
    alpha changes only if alpha is shared too.
    """
    shared = {
        each.name: each if each.alpha_name in names else replace(each, alpha_name=None)
        for each in common.parameters
        if each.name in names
    }
    return replace(problem, parameters=tuple(shared.get(p.name, p) for p in problem.parameters))
