"""The solution at one step, from its Z-transform ``(1 - z)**(alpha - 1) (I - phi(z) P)**-1 U(0)``.

A plain Talbot contour is silently wrong in two cases, and each has its remedy here.

* Negative eigenvalues of P put poles outside the contour. Without force the modes are known, so
  each is inverted alone and its pole's residue is added.
* A drift makes the inverse huge along the contour. With force the contour is a hyperbola on which
  the inverse is bounded for every P. If there is no such hyperbola, the method refuses.
"""

from collections.abc import Sequence

import numpy as np

from dtrw.arrays import FloatArray
from dtrw.limits import Cost, Refusal
from dtrw.quadrature import Rule, hyperbola, sibuya_gap, talbot
from dtrw.solvers.common import Progress, lattice_bytes, require_fixed_jumps
from dtrw.special import parity_decay
from dtrw.waiting import Geometric, Sibuya, WaitingLaw
from dtrw.walk import Walk

_FEW_STEPS = 48
"""Talbot's contour needs this many to stay clear of the transform's periodic copies."""
_CACHED = 1024
"""Modes are inverted this many at a time, so that their work arrays stay in the cache."""


def cost(walk: Walk, steps: Sequence[int]) -> Cost:
    """A few dozen operations a site for each output, whatever its step."""
    require_fixed_jumps("contour", walk)
    if not isinstance(walk.waiting, Sibuya | Geometric):
        raise Refusal("contour does not cover a tabulated waiting law")
    if walk.jumps.forced:
        nodes = sum(len(_safe_contour(walk, step)[1].nodes) for step in steps if step)
        seconds = 2e-8 * nodes * walk.jumps.size
    else:
        seconds = 1.5e-7 * len(steps) * walk.jumps.size
    return Cost(seconds + 1e-4 * len(steps), lattice_bytes(walk, len(steps)))


def solve(walk: Walk, steps: Sequence[int], progress: Progress) -> list[FloatArray]:
    """The site probabilities at ``steps``."""
    from dtrw.solvers.modes import relaxation, transform

    jumps, start, results = walk.jumps, walk.initial(), []
    if not jumps.forced:
        amplitudes, rates = transform(jumps, start), relaxation(jumps).ravel()
    for step in steps:
        if step == 0:
            results.append(start)
        elif jumps.forced:
            results.append(_by_elimination(walk, start, step))
        else:
            damping = mode_damping(walk.waiting, rates, step).reshape(start.shape)
            results.append(transform(jumps, amplitudes * damping, inverse=True))
        progress(len(results) / len(steps))
    return results


def mode_damping(law: WaitingLaw, rates: FloatArray, n: int) -> FloatArray:
    """``E[eigenvalue**k]`` over the jumps k made by step ``n``; a rate is ``1 - eigenvalue``."""
    if not isinstance(law, Sibuya) or law.alpha == 1:
        lost = law.pmf(1) * rates
        with np.errstate(divide="ignore"):
            size = np.exp(float(n) * np.log1p(-np.clip(np.minimum(lost, 2 - lost), 0, 1)))
        return np.where(lost > 1, (-1) ** (n % 2), 1) * size
    if n < _FEW_STEPS:  # the coefficient of z**n is then a short polynomial in the eigenvalue
        from dtrw.counts import count_law

        eigenvalues, damping = 1 - rates, np.zeros(len(rates))
        for weight in count_law(law, n)[::-1]:
            damping *= eigenvalues
            damping += weight
        return damping

    damping = _by_talbot(law.alpha, rates, n)
    if float(n) * parity_decay(law.alpha) < 50:  # else every pole is too far
        negative = rates > 1 + 1e-9
        damping[negative] += _parity_residue(law.alpha, np.minimum(rates[negative] - 1, 1), n)
    return damping


def _by_talbot(alpha: float, rates: FloatArray, n: int) -> FloatArray:
    """Sum ``Re(weight / (gap + phi * rate))`` over the contour, with one real division a term.

    Gaps and rates are in units of the first gap, so that their squares cannot underflow.
    """
    s, weights = talbot(float(n))
    gap = sibuya_gap(alpha, s)
    unit = abs(gap[0])
    gap, phi = gap / unit, 1 - gap
    weights = (weights / -np.expm1(-s) * gap).conj()
    squared = np.array([gap * gap.conj(), 2 * gap * phi.conj(), phi * phi.conj()]).real.T.copy()
    numerators = np.array([weights * gap, weights * phi]).real.copy()
    damping = np.empty(len(rates))
    for first in range(0, len(rates), _CACHED):
        rate = np.minimum(rates[first : first + _CACHED] / unit, 1e100)
        constant, slope = numerators @ (1 / (squared @ [np.ones(len(rate)), rate, rate * rate]))
        damping[first : first + _CACHED] = constant + slope * rate
    return damping


def _parity_residue(alpha: float, size: FloatArray, n: int) -> FloatArray:
    """What the pole at ``z = 1 - (1 + 1/size)**(1/alpha)`` adds, for the eigenvalue ``-size``."""
    beyond_two = np.log1p((1 - size) / (2 * size)) / alpha + (1 - alpha) / alpha * np.log(2)
    log_distance = np.log1p(2 * np.expm1(np.minimum(beyond_two, 700)))
    return (-1) ** (n % 2) * np.exp(-(n + 1.0) * log_distance) / (alpha * size)


def _safe_contour(walk: Walk, n: int) -> tuple[float, Rule]:
    """The exponent and the contour for a forced walk."""
    law, axes = walk.waiting, walk.jumps.axes
    if len(axes) > 1 or axes[0].periodic:
        raise Refusal("contour covers a force only on a line that is not periodic")
    if not isinstance(law, Sibuya) or (rule := hyperbola(law.alpha, n)) is None:
        raise Refusal(
            f"contour cannot meet its tolerance with a force at {n:.6g} steps: "
            "too few, or alpha too near 1"
        )
    return law.alpha, rule


def _by_elimination(walk: Walk, start: FloatArray, n: int) -> FloatArray:
    from dtrw.solvers.kernels import weigh_resolvents

    alpha, (s, weights) = _safe_contour(walk, n)
    gaps, rates, total = sibuya_gap(alpha, s), walk.jumps.moves().rates[0], np.zeros(len(start))
    weights = weights / -np.expm1(-s) * gaps
    stride = max(1, 2**23 // len(start))
    for first in range(0, len(s), stride):
        some = slice(first, first + stride)
        weigh_resolvents(rates, gaps[some], weights[some], start, total)
    return total
