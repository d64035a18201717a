"""One species' equations in continuous time, and one implicit stage of them.

With the amounts u_j in the modes of ``exponentials``, their total u, the rate w at which walkers
leave a site, decay k and births c,

    du_j/dt = rho_j w - (lambda_j + k) u_j,        du/dt = (P - I) w - k u + c.

A state is ``[mode, site]``, with the instantaneous mode first. In an implicit stage the modes can
be eliminated site by site, which leaves one sparse linear system for w.
"""

from typing import NamedTuple

import numpy as np

from dtrw.discretization import DiscreteSpecies
from dtrw.numerics.arrays import FloatArray
from dtrw.solvers.equation import MasterEquation, Terms
from dtrw.solvers.exponentials import Modes
from dtrw.solvers.resolvent import Resolvent


class StageTerms(NamedTuple):
    """The terms at the time of one stage, as in ``Terms`` but without the axis of steps."""

    resolvent: Resolvent
    decay: FloatArray
    births: FloatArray | float
    dirichlet: FloatArray | float


class LinearEquations:
    """The ``Equations`` of one species that does not react, or of one before its reactions.

    Args:
        species: The species.
        duration: The length of the run, in the user's unit of time.
        fastest: The highest rate of change, per run, that the modes have to follow.
        tolerance: The relative error that the solution may have.

    Attributes:
        equation: The master equation, which gives the terms.
        steps: The length of the run, in steps of the lattice.
        modes: The modes, scaled so that w counts jumps as the lattice's probabilities expect.
    """

    def __init__(
        self, species: DiscreteSpecies, duration: float, fastest: float, tolerance: float
    ) -> None:
        self.equation, self.steps = MasterEquation(species), duration / species.dt
        self.error_weights = species.error_weights.reshape(1, -1)
        law = species.walk.laws.continuum()
        assert law is not None
        age = species.physical.age / duration if species.physical else 0.0
        rates = 1 / (1 + age), max(fastest, 1 / (age or 1))
        modes = Modes.of(law.alpha, law.tempering * self.steps, *rates, tolerance)
        jumps = law.speed * self.steps**law.alpha
        self.modes = Modes(modes.rates, modes.weights / jumps, modes.instantaneous / jumps)
        self._initial_fractions = modes.fractions_after(age)
        self._steady: tuple[Terms, list[StageTerms]] | None = None
        self._resolvent: Resolvent | None = None
        self._stage = 0.0, b""  # the step size and the decay that the kept coefficients are for

    def initial_state(self) -> FloatArray:
        """Return the state at time 0, with nothing on the Dirichlet sites."""
        return self._initial_fractions * self.equation.initial

    def amounts(self, state: FloatArray) -> FloatArray:
        """Return the amounts as ``[1, site]``."""
        return state.sum(axis=0, keepdims=True)

    def terms_at(self, times: FloatArray) -> tuple[Terms, list[StageTerms]]:
        """Return the terms at these times, all together and one by one."""
        if self._steady and len(self._steady[1]) == len(times):
            return self._steady
        equation, stages = self.equation, []
        terms = equation.at(times * self.steps).per(self.steps)
        for row in range(len(times)):
            if self._resolvent is None or equation.jumps.varies_in_time:
                self._resolvent = Resolvent(equation, terms.matrix, row)
            own = (each[row % len(each)] for each in (terms.decay, terms.births, terms.dirichlet))
            stages.append(StageTerms(self._resolvent, *own))
        if not equation.walk.varies_in_time:
            self._steady = terms, stages
        return terms, stages

    def solve_stage(
        self, known: FloatArray, h: float, terms: StageTerms, guess: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Return the state y that solves ``y = known + h f(y)``, and its w."""
        from dtrw.solvers.adaptive import kernels

        retention, gain, capacity, shift = self._stage_coefficients(h, terms.decay)
        rhs = kernels.right_hand_side(self.modes.rates, retention, known, h)
        rhs += terms.births
        if len(fixed := self.equation.dirichlet_sites):
            retained = retention[:, fixed] * known[1:, fixed]
            rhs[fixed] = (terms.dirichlet - retained.sum(axis=0)) / capacity[fixed]
        (w,) = terms.resolvent.solve(shift, rhs[None])
        return kernels.updated_state(self.modes.instantaneous, retention, gain, known, w), w

    def filter_error(self, error: FloatArray, h: float, terms: StageTerms) -> FloatArray:
        """Return the size of what an implicit stage leaves of an error, as ``[1, site]``."""
        left, _ = self.solve_stage(error, h, terms._replace(births=0.0, dirichlet=0.0))
        return np.abs(left).sum(axis=0, keepdims=True)

    def error_between_stages(
        self, before: FloatArray, after: FloatArray, time: float, h: float
    ) -> float:
        """Return zero, since the terms do not depend on the amounts."""
        return 0.0

    def outflows(self, terms: Terms, w: FloatArray) -> FloatArray:
        """Return the outflows as ``[time, end]``, as if the Dirichlet values were steady."""
        equation = self.equation
        if equation.is_closed:
            return np.zeros((len(w), 2 * len(equation.jumps.axes)))
        by_jumps = equation.outflow_by_jumps(terms.probabilities, w)
        return by_jumps + equation.outflow_without_jumps(terms)

    def reaction_rates(self) -> tuple[float, float]:
        """Return zeros, since there are no reactions."""
        return 0.0, 0.0

    def check(self, time: float, allowed: FloatArray, *, is_stuck: bool) -> None:
        """Do nothing, since a linear equation cannot blow up or have an invalid rate."""

    def _stage_coefficients(self, h: float, decay: FloatArray) -> tuple[FloatArray, ...]:
        """Return the coefficients of a stage. They are kept for the next, which is often alike.

        Returns:
            The fraction that each mode retains, and what it gains for a unit of w, as
            ``[mode, site]``; what all the modes gain together; and the diagonal shift.
        """
        if self._stage != (stage := (h, decay.tobytes())):
            (rates, weights, instantaneous), loss = self.modes, 1 + h * decay
            retention, gain = np.empty((2, len(rates), self.equation.jumps.size))
            retention[:] = 1 / (loss + h * rates)
            np.multiply(retention, h * weights, out=gain)
            capacity = instantaneous + gain.sum(axis=0)
            self._stage = stage
            self._coefficients = retention, gain, capacity, (loss * capacity / h)[None]
        return self._coefficients
