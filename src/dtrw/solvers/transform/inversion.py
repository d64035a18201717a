"""The method "contour" for any steady walk: a linear solve at each node of the contour.

A walker survives m steps with probability ``theta**m``, so decay turns z into ``theta z`` in the
transforms of its wait. With the diagonal shift ``(1 - phi) / phi`` there, and births B, the
transforms of the amounts that leave, W, and of those that are present, U, obey

    (diag(shift) + I - P) W = U(0) + B z / (1 - z),       (1 - theta z) U = shift W.
"""

from collections.abc import Iterator

import numpy as np

from dtrw.discretization import DiscreteSpecies
from dtrw.limits import Cost, Refusal
from dtrw.numerics.arrays import ComplexArray
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.numerics.quadrature import CIRCLE_NODES_PER_STEP, circle
from dtrw.solvers.costs import lattice_bytes
from dtrw.solvers.equation import MasterEquation
from dtrw.solvers.output import State, initial_state
from dtrw.solvers.resolvent import Resolvent, resolvent_costs
from dtrw.solvers.task import Task
from dtrw.waiting.law import ZTransform
from dtrw.walk import Walk

_SECONDS_PER_ENTRY, _SECONDS_PER_GAP, _SECONDS_PER_TERM = 1.5e-8, 2e-7, 5e-9
"""The times at one node for a site, for a value of the gap ``1 - phi``, and for a term in it."""
_SECONDS_PER_OUTPUT, _BYTES_PER_NODE, _TERMS_FOR_AN_AGE = 5e-4, 80, 1000
_ENTRIES_AT_ONCE = 2**15


def cost(task: Task) -> Cost:
    """Estimate the cost of a complex solve at each node of each output's contour."""
    walk, generating = task.walk, _generating(task.walk)
    (lu, solve_seconds), sites = resolvent_costs(walk, max(task.steps)), float(walk.jumps.size)
    nodes = []
    for n in task.distinct_steps:
        hyperbola, on_a_circle = generating.hyperbola(n), CIRCLE_NODES_PER_STEP * float(n)
        nodes.append(min(len(hyperbola.nodes), on_a_circle) if hyperbola else on_a_circle)
    terms = generating.terms + _TERMS_FOR_AN_AGE * bool(walk.terms.age)
    gaps = sites if walk.terms.exponents or walk.terms.decay else 1
    per_node = 2 * (lu.seconds + solve_seconds) + _SECONDS_PER_ENTRY * sites  # complex, so twice
    per_node += (_SECONDS_PER_GAP + _SECONDS_PER_TERM * terms) * gaps
    memory = lattice_bytes(walk, 30 + len(nodes)) + 2 * lu.memory + _BYTES_PER_NODE * max(nodes)
    return Cost(per_node * sum(nodes) + _SECONDS_PER_OUTPUT * len(nodes), memory)


def states(task: Task, progress: Progress) -> Iterator[State]:
    """Yield the state at each of the task's distinct steps."""
    transform, steps = _SolutionTransform(task.system.first), task.distinct_steps
    for done, n in enumerate(steps):

        def report(fraction: float, done: int = done) -> None:
            progress((done + fraction) / len(steps))

        yield transform.inverted(n, report) if n else initial_state(task.system.first)


class _SolutionTransform:
    """The Z-transform of one species' solution, as a function of ``s = -log z``."""

    def __init__(self, species: DiscreteSpecies) -> None:
        self._walk, self._generating = species.walk, _generating(species.walk)
        self._equation = MasterEquation(species)
        self._terms = self._equation.of_steps(0, 1)
        self._resolvent = Resolvent(self._equation, self._terms.matrix)

    def inverted(self, n: int, progress: Progress) -> State:
        """Return the state at step ``n``, from a hyperbola or a circle, by the fewer nodes."""
        equation, terms, sites = self._equation, self._terms, self._walk.jumps.size
        rule = self._generating.hyperbola(n)
        nodes, weights = rule if rule and len(rule.nodes) < CIRCLE_NODES_PER_STEP * n else circle(n)
        amounts, leaving = np.zeros(sites), np.zeros((2, sites))  # W in step n, and its sum so far
        for first, count in in_blocks(0, len(nodes), _ENTRIES_AT_ONCE // sites):
            s, weight = nodes[first : first + count, None], weights[first : first + count]
            changes, w = self._at(s, n)
            amounts += (weight @ (changes / -np.expm1(-(s + terms.decay)))).real
            leaving += (np.array([weight, weight / -np.expm1(-s[:, 0])]) @ w).real
            progress((first + count) / len(nodes))
        amounts[equation.dirichlet_sites] = terms.dirichlet[0]
        in_the_step, so_far = equation.outflow_by_jumps(terms.probabilities, leaving)
        (steady,) = equation.outflow_without_jumps(terms, per_step=True)
        released = so_far + float(n) * steady + equation.released_at_once(terms.dirichlet[0])
        return State(amounts, in_the_step + steady, released)

    def _at(self, s: ComplexArray, n: int) -> tuple[ComplexArray, ComplexArray]:
        """Return the transforms of ``U(m) - theta U(m - 1)`` and of W, each as ``[node, site]``."""
        equation, terms, is_aged = self._equation, self._terms, self._walk.terms.age
        with_decay = s + terms.decay
        gap = self._generating.gap(with_decay)
        shift = gap / np.where(gap == 1, 1e-30, 1 - gap)
        first_waits = shift * self._aged_jump_rate(with_decay, n) if is_aged else 1 + 0 * s
        rhs = first_waits * equation.initial
        if self._walk.terms.has_inflow:
            rhs += terms.births / np.expm1(s)
            on_the_boundary = equation.at_dirichlet_sites
            kernel = on_the_boundary(np.expm1(-with_decay)) / on_the_boundary(shift)
            rhs[:, equation.dirichlet_sites] = terms.dirichlet * kernel / np.expm1(-s)
        leaving = self._resolvent.solve(shift, rhs)
        changes = shift * leaving
        if is_aged:
            changes -= (first_waits - 1) * equation.initial
        return changes, leaving

    def _aged_jump_rate(self, s: ComplexArray, n: int) -> ComplexArray:
        """Return the transform of ``G(age + m)``, the jump rate of a walker that began earlier."""
        age, mixture = self._walk.terms.age, self._walk.waiting.mixture()
        assert mixture is not None
        total = np.zeros_like(s)
        for rate, weight in zip(*mixture(age + n), strict=True):
            total += weight * np.exp(-rate * float(age) - rate - s) / -np.expm1(-rate - s)
        return total


def _generating(walk: Walk) -> ZTransform:
    """Return the Z-transform of the walk's waiting law, or refuse a law that has none."""
    if (generating := walk.laws.generating()) is None:
        raise Refusal(f"contour does not cover a {walk.waiting.name} waiting law")
    return generating
