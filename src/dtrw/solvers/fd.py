"""FD-DTRW with its history compressed into a sum of exponentials.

Summed by parts, Eq. (17) reads ``dU(n) = (P - I) sum_j G(j) dU(n - j)``, where ``dU`` is the change
in a step, ``dU(0) = U(0)``, and ``G(j) = K(1) + ... + K(j)``. The kernel K nearly cancels itself,
but G is positive, so a small relative error in G stays small in U.
"""

import math
from collections.abc import Sequence

import numpy as np

from dtrw.arrays import FloatArray
from dtrw.limits import Cost, Refusal
from dtrw.solvers.common import Progress, intervals, lattice_bytes, potential_seconds, stretches
from dtrw.waiting import Geometric, Sibuya, WaitingLaw
from dtrw.walk import Walk

_BLOCK = 32
_SPACING = 0.32
"""Of the trapezoid rule in ``log s``, whose relative error is about ``exp(-pi**2 / _SPACING)``."""
_SLOW_MODES = 7


def cost(walk: Walk, steps: Sequence[int]) -> Cost:
    """``L n log n`` operations, and ``L log n`` numbers."""
    if not isinstance(walk.waiting, Sibuya | Geometric):
        raise Refusal("fd cannot compress the kernel of a tabulated waiting law")
    n = steps[-1]
    modes = 15 + math.log(n + 1) / _SPACING
    seconds = 5e-4 + 2e-10 * (walk.jumps.size + 20.0) * n * modes + potential_seconds(walk, n)
    return Cost(seconds, lattice_bytes(walk, 2 * (modes + _BLOCK) + len(steps)))


def solve(walk: Walk, steps: Sequence[int], progress: Progress) -> list[FloatArray]:
    """The site probabilities at ``steps``."""
    from dtrw.solvers.kernels import compressed_steps

    jumps = walk.jumps
    decay, weights = exponentials(walk.waiting, steps[-1])
    powers = np.exp(-np.outer(np.arange(_BLOCK + 1), decay))
    recent, read = powers @ weights, powers[1:] * weights
    write, loss = np.ascontiguousarray(powers[-2::-1].T), -np.expm1(-_BLOCK * decay)
    modes = np.zeros((len(decay), jumps.size))
    changes, older = np.zeros((2, _BLOCK, jumps.size))
    changes[0] = state = walk.initial().ravel()

    results, moves = [], jumps.moves()
    length = max(1, (2**16 if jumps.varies_in_time else 2**23) // jumps.size)
    for previous, step in intervals(steps):
        for done, count in stretches(previous, step, length):
            if jumps.varies_in_time:
                moves = jumps.moves(done, count)
            filled = done % _BLOCK + 1
            compressed_steps(
                *moves, recent, read, write, loss, modes, changes, state, filled, count, older
            )
            progress((done + count) / steps[-1])
        results.append(state.reshape(jumps.shape).copy())
    return results


def exponentials(law: WaitingLaw, n: int) -> tuple[FloatArray, FloatArray]:
    """Rates s and weights w with ``G(j) = sum(w exp(-s j))`` for ``1 <= j <= n``, to 1e-12.

    For Sibuya waits, ``G(j) = sin(pi alpha)/pi * integral of exp(-s j) (exp(s) - 1)**-alpha ds``.
    The trapezoid rule in ``log s`` has endlessly many nodes below ``2/n``. On those ``exp(-s j)``
    is nearly a polynomial, so a short Gauss rule replaces them.
    """
    if not isinstance(law, Sibuya) or law.alpha == 1:
        return np.zeros(1), law.kernel(1)[1:]
    alpha, slow = law.alpha, 2 / max(n, _BLOCK)
    s = np.exp(np.arange(math.log(32 / (1 + alpha)), math.log(1e-16 * slow), -_SPACING))
    weights = (
        _SPACING * math.sin(math.pi * min(alpha, 1 - alpha)) / math.pi * s / np.expm1(s) ** alpha
    )
    weights[-1] /= -math.expm1((alpha - 1) * _SPACING)  # the geometric sum of all later weights
    fast = s > slow
    nodes, merged = _gauss_rule(s[~fast] / slow, weights[~fast])
    return np.append(s[fast], slow * nodes), np.append(weights[fast], merged)


def _gauss_rule(points: FloatArray, masses: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The Gauss rule of a discrete measure, by Lanczos with full reorthogonalisation."""
    basis = np.zeros((_SLOW_MODES, len(points)))
    vector = np.sqrt(masses)
    for row in basis:
        for _ in range(2):
            vector = vector - basis.T @ (basis @ vector)
        row[:] = vector / np.linalg.norm(vector)
        vector = points * row
    nodes, vectors = np.linalg.eigh((basis * points) @ basis.T)
    return nodes, masses.sum() * vectors[0] ** 2
