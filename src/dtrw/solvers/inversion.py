"""``contour`` for any walk whose steps are all alike: a linear solve at each node.

A walker lives through m steps with the chance ``theta**m``, so decay turns z into ``theta z`` in
the transforms of its wait. With ``excess = (1 - phi) / phi`` there, the walkers that leave obey

    (diag(excess) + I - P) W = U(0) + B z / (1 - z),       (1 - theta z) U = excess W.
"""

from collections.abc import Iterator

import numpy as np

from dtrw.limits import Cost, Refusal
from dtrw.numerics.arrays import ComplexArray
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.numerics.quadrature import CIRCLE_NODES_A_STEP, Rule, circle
from dtrw.solvers.common import lattice_bytes
from dtrw.solvers.resolvents import Resolvent, resolvent_costs
from dtrw.solvers.task import State, Task
from dtrw.solvers.terms import Equation
from dtrw.waiting.law import Generating
from dtrw.walk import Walk

_SECONDS_AN_ENTRY, _SECONDS_A_GAP, _SECONDS_A_TERM, _SECONDS_TO_START = 1.5e-8, 2e-7, 5e-9, 5e-4
_ENTRIES_AT_ONCE = 2**15
_BYTES_A_NODE = 80
_MODES_OF_AN_AGE = 100
_MOST_JUMPS_IN_A_BOX = 1e12
"""Past this, rounding in the factors could move walkers between wells that they never leave."""


def cost(task: Task) -> Cost:
    """A solve for each node of each output's contour."""
    walk, generating = task.walk, _generating(task.walk)
    require_sound_factors(walk, max(task.steps))
    counts = [_nodes(generating, n) for n in task.distinct_steps]
    factors, a_solve = resolvent_costs(walk.jumps)
    sites, habitat = float(walk.jumps.size), walk.habitat
    gaps = sites if habitat.exponents or habitat.decay else 1
    terms = generating.terms + 10 * _MODES_OF_AN_AGE * bool(habitat.age)
    a_gap = _SECONDS_A_GAP + _SECONDS_A_TERM * terms
    a_node = 2 * (factors.seconds + a_solve) + _SECONDS_AN_ENTRY * sites + a_gap * gaps
    return Cost(
        a_node * sum(counts) + _SECONDS_TO_START * len(counts),
        lattice_bytes(walk, 30 + len(counts)) + 2 * factors.memory + _BYTES_A_NODE * max(counts),
    )


def require_sound_factors(walk: Walk, n: float) -> None:
    """Refuse a box whose sparse factors would lose the balance between its parts."""
    jumps = walk.jumps
    has_wells = len(jumps.axes) > 1 and jumps.potential and not jumps.mobility
    if has_wells and walk.waiting.most_jumps(int(n)) > _MOST_JUMPS_IN_A_BOX:
        raise Refusal(f"a potential in a box is solved for up to {_MOST_JUMPS_IN_A_BOX:.0e} jumps")


def states(task: Task, progress: Progress) -> Iterator[State]:
    """The state at each of the task's distinct steps."""
    inverse, steps = _Inverse(task.walk), task.distinct_steps
    for done, n in enumerate(steps):

        def report(share: float, done: int = done) -> None:
            progress((done + share) / len(steps))

        yield inverse.at(n, report) if n else task.state_at_the_start()


class _Inverse:
    def __init__(self, walk: Walk) -> None:
        self._walk, self._generating = walk, _generating(walk)
        self._equation = equation = Equation(walk)
        self._terms = equation.of_steps(0, 1)
        self._resolvent = Resolvent(walk.jumps, self._terms.moves, 0, equation.held_sites)

    def at(self, n: int, progress: Progress) -> State:
        """The state at step ``n``."""
        equation, terms, sites = self._equation, self._terms, self._walk.jumps.size
        nodes, weights = _rule(self._generating, n)
        held, leaving = np.zeros(sites), np.zeros((2, sites))
        for first, count in in_blocks(0, len(nodes), _ENTRIES_AT_ONCE // sites):
            s, weight = nodes[first : first + count, None], weights[first : first + count]
            changes, left = self._transforms(s, n)
            held += (weight @ (changes / -np.expm1(-(s + terms.decay)))).real
            leaving += (np.array([weight, weight / -np.expm1(-s[:, 0])]) @ left).real
            progress((first + count) / len(nodes))
        held[equation.held_sites] = terms.held[0]

        in_the_step, so_far = equation.by_jumps(terms.chances, leaving)
        (steady,) = equation.by_walls(terms, -np.expm1(-equation.on_held(terms.decay)) * terms.held)
        at_first = equation.lost_at_once() - equation.to_fill(terms.held[0])
        return State(held, in_the_step + steady, so_far + float(n) * steady + at_first)

    def _transforms(self, s: ComplexArray, n: int) -> tuple[ComplexArray, ComplexArray]:
        """Those of ``U(m) - theta U(m - 1)`` and of W, as ``[node, site]``."""
        equation, terms = self._equation, self._terms
        dying = s + terms.decay
        gap = self._generating.gap(dying)
        excess = gap / np.where(gap == 1, 1e-30, 1 - gap)

        first_waits = excess * self._first_jumps(dying, n) if self._walk.habitat.age else 1 + 0 * s
        supply = first_waits * equation.start
        if self._walk.habitat.has_inflow:
            supply += terms.births / np.expm1(s)
            kernel = equation.on_held(np.expm1(-dying)) / equation.on_held(excess)
            supply[:, equation.held_sites] = terms.held * kernel / np.expm1(-s)
        leaving = self._resolvent.solve(excess, supply)
        changes = excess * leaving
        if self._walk.habitat.age:
            changes -= (first_waits - 1) * equation.start
        return changes, leaving

    def _first_jumps(self, s: ComplexArray, n: int) -> ComplexArray:
        """The transform of ``G(age + m)``, the rate of jumps of a clock that began earlier."""
        age, mixture = self._walk.habitat.age, self._walk.waiting.mixture()
        assert mixture is not None
        total = np.zeros_like(s)
        for rate, weight in zip(*mixture(age + n), strict=True):
            total += weight * np.exp(-rate * float(age) - rate - s) / -np.expm1(-rate - s)
        return total


def _generating(walk: Walk) -> Generating:
    if (generating := walk.laws.generating()) is None:
        raise Refusal(f"contour does not cover a {walk.waiting.name} waiting law")
    return generating


def _rule(generating: Generating, n: int) -> Rule:
    """The hyperbola, if there is a safe one and it is the shorter."""
    short = generating.hyperbola(n)
    return short if short and len(short.nodes) < CIRCLE_NODES_A_STEP * n else circle(n)


def _nodes(generating: Generating, n: int) -> float:
    short = generating.hyperbola(n)
    return min(len(short.nodes) if short else np.inf, CIRCLE_NODES_A_STEP * float(n))
