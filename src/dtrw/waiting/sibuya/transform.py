"""Inversion of the Sibuya law's Z-transform, ``phi(z) = 1 - (1 - z)**alpha``, at ``z = exp(-s)``.

If k is the number of jumps made by step n, then ``E[x**k]`` is the coefficient of ``z**n`` in

    Phi(z) / (1 - x phi(z)),    where Phi(z) = (1 - phi(z)) / (1 - z).

``damping`` computes it for the eigenvalues x of a jump matrix, on Talbot's contour. A negative x
puts a pole outside that contour, whose residue has to be added. ``safe_hyperbola`` gives a contour
that serves any jump matrix, and ``count_pmf_by_contour`` uses it for the distribution of k itself.
"""

import math
from collections.abc import Sequence

import numpy as np

from dtrw.numerics.arrays import ComplexArray, FloatArray, IntArray
from dtrw.numerics.progress import slices
from dtrw.numerics.quadrature import Rule, hyperbola, talbot
from dtrw.numerics.special import complex_log1p

_MIN_TALBOT_STEPS = 48
"""With fewer steps, Talbot's contour comes too near the transform's periodic copies in ``s``."""
_NEGLIGIBLE_RESIDUE_EXPONENT = 50
"""A pole whose residue is below ``exp(-_NEGLIGIBLE_RESIDUE_EXPONENT)`` is left out."""
_MAX_HYPERBOLA_ANGLE = 1.1
_RESCALING_BASE = 1e40
_MODES_PER_BLOCK, _NODES_PER_BLOCK = 2048, 128
"""Block sizes that keep the work arrays in the processor's cache."""


def gap(alpha: float, s: ComplexArray) -> ComplexArray:
    """Return ``1 - phi(z) = (1 - z)**alpha`` at ``z = exp(-s)``, in the shape of ``s``."""
    return _complex_power(-np.expm1(-s), alpha)


def safe_hyperbola(alpha: float, n: int) -> Rule | None:
    """Return a quadrature rule for step ``n`` on a hyperbola around which ``|phi| < 1``, or None.

    There the powers of ``phi`` and the inverse of ``I - phi P`` are bounded for every jump matrix
    P, so neither a drift nor a negative eigenvalue can spoil the quadrature.
    """
    return hyperbola(n, max_hyperbola_angle(alpha), lambda s: is_contraction(gap(alpha, s)))


def max_hyperbola_angle(alpha: float) -> float:
    """Return the angle past the imaginary axis at which ``s**alpha`` turns imaginary, capped."""
    return min(np.pi / 2 * (1 / alpha - 1), _MAX_HYPERBOLA_ANGLE)


def is_contraction(gaps: ComplexArray) -> bool:
    """Return whether ``|phi| < 1`` for every ``phi = 1 - gap``, even for gaps below rounding."""
    return not np.any(np.abs(gaps) >= 2 * np.cos(np.angle(gaps)))


def parity_decay(alpha: float) -> float:
    """Return the rate, per step, at which even and odd numbers of jumps become equally likely.

    It is ``log |z|`` at the pole ``z = 1 - 2**(1/alpha)`` of the eigenvalue -1, capped against
    overflow. The rate is zero at ``alpha = 1``, where the walker jumps at every step.
    """
    return math.log(2 ** min(1 / alpha, 100) - 1)


def damping(alpha: float, rates: FloatArray, steps: Sequence[int]) -> FloatArray:
    """Return ``E[(1 - rate)**k]``, where k is the number of jumps made by a given step.

    Args:
        alpha: The exponent, in (0, 1).
        rates: One minus each eigenvalue of the jump matrix, in [0, 2], of shape (modes,).
        steps: The time steps, as Python integers of any size.

    Returns:
        The factor by which each eigenmode has been multiplied, of shape (steps, modes).
    """
    n, factors = np.array(steps, dtype=float), np.empty((len(steps), len(rates)))
    is_early = n < _MIN_TALBOT_STEPS
    if is_early.any():
        factors[is_early] = _damping_by_polynomial(alpha, 1 - rates, n[is_early].astype(int))
    if not is_early.all():
        factors[~is_early] = _damping_by_talbot(alpha, rates, n[~is_early])
    rows = np.flatnonzero(~is_early & (n * parity_decay(alpha) < _NEGLIGIBLE_RESIDUE_EXPONENT))
    if len(rows):
        negative = np.flatnonzero(rates > 1 + 1e-9)
        magnitudes, row_steps = np.minimum(rates[negative] - 1, 1), [steps[int(i)] for i in rows]
        factors[np.ix_(rows, negative)] += _residues(alpha, magnitudes, row_steps)
    return factors


def count_pmf_by_contour(alpha: float, rule: Rule, size: int) -> FloatArray:
    """Return the probabilities of exactly k jumps, by inverting ``Phi(z) phi(z)**k``.

    Writing k as ``row * side + column`` turns the sum over the nodes into a matrix product.

    Args:
        alpha: The exponent, in (0, 1).
        rule: The result of ``safe_hyperbola`` for the time step.
        size: The number of probabilities to compute.

    Returns:
        The probabilities for ``k < size``, with an absolute error of about 1e-16.
    """
    gaps, weights = _gaps_and_weights(alpha, rule)
    log_phi, side = complex_log1p(-gaps), math.isqrt(size) + 1
    pmf = np.zeros((side, side))
    for nodes in slices(len(gaps), _NODES_PER_BLOCK):
        log_powers = np.outer(np.arange(side), log_phi[nodes])
        by_row, by_column = np.exp(side * log_powers), np.exp(log_powers)
        pmf += ((by_row * weights[nodes]) @ by_column.T).real
    return np.maximum(pmf.ravel()[:size], 0.0)


def _complex_power(base: ComplexArray, exponent: float) -> ComplexArray:
    """Return ``base**exponent`` in polar form, which on long arrays is faster than ``np.power``."""
    angles = exponent * np.angle(base)
    return np.abs(base) ** exponent * (np.cos(angles) + 1j * np.sin(angles))


def _gaps_and_weights(alpha: float, rule: Rule) -> tuple[ComplexArray, ComplexArray]:
    """Return ``1 - phi`` at the nodes of a rule, and the rule's weights times ``Phi(z)``."""
    one_minus_z = -np.expm1(-rule.nodes)
    gaps = _complex_power(one_minus_z, alpha)
    return gaps, rule.weights / one_minus_z * gaps


def _damping_by_polynomial(alpha: float, eigenvalues: FloatArray, steps: IntArray) -> FloatArray:
    """Sum ``p(n, k) * eigenvalue**k`` over k by Horner's rule, as (steps, eigenvalues)."""
    from dtrw.waiting.sibuya.recurrence import count_pmf_by_recurrence

    pmfs = np.array([count_pmf_by_recurrence(alpha, n, steps.max() + 1) for n in steps.tolist()])
    factors = np.zeros((len(steps), len(eigenvalues)))
    for coefficients in pmfs.T[::-1, :, None]:
        factors *= eigenvalues
        factors += coefficients
    return factors


def _damping_by_talbot(alpha: float, rates: FloatArray, steps: FloatArray) -> FloatArray:
    """Return the integral along Talbot's contour, without residues, of shape (steps, rates).

    Each step's gaps are rescaled by a power of ``_RESCALING_BASE`` near their own size, so that
    their squares cannot underflow.
    """
    gaps, weights = _gaps_and_weights(alpha, talbot(steps[:, None]))
    powers = np.ceil(np.log(np.minimum(abs(gaps[:, 0]), 1)) / np.log(_RESCALING_BASE))
    factors = np.empty((len(steps), len(rates)))
    for power in set(powers.tolist()):
        rows, scale = powers == power, _RESCALING_BASE**power
        scaled = weights[rows] / scale, gaps[rows] / scale, np.minimum(rates / scale, 1e100)
        factors[rows] = _sum_of_fractions(1 - gaps[rows], *scaled)
    return factors


def _sum_of_fractions(
    phi: ComplexArray, weights: ComplexArray, gaps: ComplexArray, rates: FloatArray
) -> FloatArray:
    """Sum ``Re(weight / (gap + phi * rate))`` over the nodes of each step's contour.

    Each term is a linear function of the rate over a quadratic one, so it takes one real division.

    Args:
        phi, weights, gaps: The values at the nodes, each of shape (steps, nodes).
        rates: The rates, of shape (modes,).

    Returns:
        The sums, of shape (steps, modes).
    """
    linear = np.stack([(weights.conj() * gaps).real, (weights.conj() * phi).real], axis=1)
    products = gaps * gaps.conj(), 2 * gaps * phi.conj(), phi * phi.conj()
    quadratic = np.stack([each.real for each in products], axis=2)

    sums = np.empty((len(gaps), len(rates)))
    for modes in slices(len(rates), _MODES_PER_BLOCK):
        rate = rates[modes]
        powers = np.array([np.ones_like(rate), rate, rate * rate])
        for rows in slices(len(gaps), _MODES_PER_BLOCK // len(rate)):
            inverses = 1 / (quadratic[rows].reshape(-1, 3) @ powers)
            terms = linear[rows] @ inverses.reshape(-1, gaps.shape[1], len(rate))
            sums[rows, modes] = terms[:, 0] + terms[:, 1] * rate
    return sums


def _residues(alpha: float, magnitudes: FloatArray, steps: Sequence[int]) -> FloatArray:
    """Return the contributions of the poles of negative eigenvalues, as (steps, magnitudes).

    The eigenvalue ``-x`` has its pole at ``z = 1 - (1 + 1/x)**(1/alpha)``, which is -1 or less.
    """
    x, n = magnitudes, np.array(steps, dtype=float)[:, None]
    # This is log((1 - z) / 2), in a form that stays accurate as z tends to -1.
    log_ratio = np.log1p((1 - x) / (2 * x)) / alpha + (1 - alpha) / alpha * np.log(2)
    log_modulus = np.log1p(2 * np.expm1(np.minimum(log_ratio, 700)))
    signs = [[(-1) ** (step % 2)] for step in steps]
    return signs * np.exp(-(n + 1) * log_modulus) / (alpha * x)
