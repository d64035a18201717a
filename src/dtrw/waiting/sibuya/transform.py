"""Inverting the Sibuya law's transform, ``phi(z) = 1 - (1 - z)**alpha``, at ``z = exp(-s)``.

``solvers/contour.py`` says why a plain Talbot contour will not do.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dtrw.numerics.arrays import ComplexArray, FloatArray, IntArray
from dtrw.numerics.progress import slices
from dtrw.numerics.quadrature import Rule, hyperbola, talbot
from dtrw.numerics.special import log_one_minus
from dtrw.waiting.law import Contour

_FEW_STEPS = 48
"""Talbot's contour needs this many to stay clear of the transform's periodic copies."""
_FORGOTTEN = 50
"""A pole whose residue is below ``exp(-_FORGOTTEN)`` is left out."""
_STEEPEST_LEAN = 1.1
_A_UNIT = 1e40
_MODES_AT_ONCE, _NODES_AT_ONCE = 2048, 128
"""So that work arrays stay in the cache."""


@dataclass(frozen=True)
class SibuyaTransform:
    """The ``Transform`` of Sibuya waits, for ``alpha < 1``."""

    alpha: float

    def damping(self, rates: FloatArray, steps: Sequence[int]) -> FloatArray:
        """On Talbot's contour, with the residue of the pole that a negative eigenvalue has."""
        n, damping = np.array(steps, dtype=float), np.empty((len(steps), len(rates)))
        is_early = n < _FEW_STEPS
        if is_early.any():
            damping[is_early] = self._by_polynomial(1 - rates, n[is_early].astype(int))
        if not is_early.all():
            damping[~is_early] = self._by_talbot(rates, n[~is_early])
        (remembering,) = np.nonzero(~is_early & (n * parity_decay(self.alpha) < _FORGOTTEN))
        if len(remembering):
            (negative,) = np.nonzero(rates > 1 + 1e-9)
            sizes, own = (
                np.minimum(rates[negative] - 1, 1),
                [steps[row] for row in remembering.tolist()],
            )
            damping[np.ix_(remembering, negative)] += self._parity_residue(sizes, own)
        return damping

    def contour(self, n: int) -> Contour | None:
        """A hyperbola around which ``|phi| < 1``.

        There the powers of ``phi`` and the inverse of ``I - phi P`` are bounded for every jump
        operator ``P``, so neither drift nor the walk's parity can spoil the sum.
        """
        rule = self.hyperbola(n)
        return None if rule is None else self._on(rule)

    def hyperbola(self, n: int) -> Rule | None:
        """That hyperbola's own nodes and weights."""
        return hyperbola(n, steepest_lean(self.alpha), lambda s: contracts(self.gap(s)))

    def gap(self, s: ComplexArray) -> ComplexArray:
        """``1 - phi``."""
        return np.power(-np.expm1(-s), self.alpha)

    def _on(self, rule: Rule) -> Contour:
        """The rule, weighted by the transform of the survival probability, ``gap / (1 - z)``."""
        one_less_z = -np.expm1(-rule.nodes)
        angles, sizes = self.alpha * np.angle(one_less_z), np.abs(one_less_z) ** self.alpha
        gaps = sizes * (np.cos(angles) + 1j * np.sin(angles))  # quicker than a complex power
        return Contour(gaps, rule.weights / one_less_z * gaps)

    def _by_polynomial(self, eigenvalues: FloatArray, steps: IntArray) -> FloatArray:
        """The coefficient of ``z**n`` is a polynomial in the eigenvalue; sum it by Horner."""
        from dtrw.waiting.sibuya.recurrence import by_recurrence

        weights = np.array([by_recurrence(self.alpha, n, steps.max() + 1) for n in steps.tolist()])
        damping = np.zeros((len(steps), len(eigenvalues)))
        for weight in weights.T[::-1, :, None]:
            damping *= eigenvalues
            damping += weight
        return damping

    def _by_talbot(self, rates: FloatArray, steps: FloatArray) -> FloatArray:
        """In units of about the gaps' size, so that their squares cannot underflow."""
        gaps, weights = self._on(talbot(steps[:, None]))
        units = _A_UNIT ** np.ceil(np.log(np.minimum(abs(gaps[:, 0]), 1)) / np.log(_A_UNIT))
        damping = np.empty((len(steps), len(rates)))
        for unit in set(units.tolist()):
            own, scaled = units == unit, np.minimum(rates / unit, 1e100)
            damping[own] = _sum_of_fractions(
                weights[own] / unit, gaps[own] / unit, 1 - gaps[own], scaled
            )
        return damping

    def _parity_residue(self, size: FloatArray, steps: Sequence[int]) -> FloatArray:
        """What the pole at ``z = 1 - (1 + 1/size)**(1/alpha)`` adds, for eigenvalue ``-size``."""
        alpha, n = self.alpha, np.array(steps, dtype=float)[:, None]
        beyond_two = np.log1p((1 - size) / (2 * size)) / alpha + (1 - alpha) / alpha * np.log(2)
        log_distance = np.log1p(2 * np.expm1(np.minimum(beyond_two, 700)))
        signs = [[(-1) ** (step % 2)] for step in steps]
        return signs * np.exp(-(n + 1) * log_distance) / (alpha * size)


def _sum_of_fractions(
    weights: ComplexArray, gaps: ComplexArray, phi: ComplexArray, rates: FloatArray
) -> FloatArray:
    """Sum ``Re(weight / (gap + phi * rate))`` along each row, for each rate.

    A term is a linear function of the rate over a quadratic one, which takes one real division.
    """
    linear = np.stack([(weights.conj() * gaps).real, (weights.conj() * phi).real], axis=1)
    products = gaps * gaps.conj(), 2 * gaps * phi.conj(), phi * phi.conj()
    quadratic = np.stack([each.real for each in products], axis=2)

    sums = np.empty((len(gaps), len(rates)))
    for some in slices(len(rates), _MODES_AT_ONCE):
        rate = rates[some]
        powers = np.array([np.ones_like(rate), rate, rate * rate])
        for rows in slices(len(gaps), _MODES_AT_ONCE // len(rate)):
            inverses = 1 / (quadratic[rows].reshape(-1, 3) @ powers)
            terms = linear[rows] @ inverses.reshape(-1, gaps.shape[1], len(rate))
            sums[rows, some] = terms[:, 0] + terms[:, 1] * rate
    return sums


def steepest_lean(alpha: float) -> float:
    """The angle from upright at which ``s**alpha`` turns imaginary, or a safe one."""
    return min(np.pi / 2 * (1 / alpha - 1), _STEEPEST_LEAN)


def contracts(gap: ComplexArray) -> bool:
    """Whether ``|phi| < 1`` for every ``phi = 1 - gap``, without rounding a small gap away."""
    return not np.any(np.abs(gap) >= 2 * np.cos(np.angle(gap)))


def counts_on(contour: Contour, size: int) -> FloatArray:
    """The chance of k jumps, ``Re sum(weights * phi**k)``, for ``k < size``, to 1e-16 absolutely.

    Writing k as ``row * side + column`` makes the sum over the nodes a matrix product.
    """
    side = math.isqrt(size) + 1
    pmf = np.zeros((side, side))
    for some in slices(len(contour.gaps), _NODES_AT_ONCE):
        log_powers = np.outer(np.arange(side), log_one_minus(contour.gaps[some]))
        by_row, by_column = np.exp(side * log_powers), np.exp(log_powers)
        pmf += ((by_row * contour.weights[some]) @ by_column.T).real
    return np.maximum(pmf.ravel()[:size], 0.0)


def parity_decay(alpha: float) -> float:
    """The rate, a step, at which a Sibuya walk forgets whether its count of jumps is even.

    It is the log of the distance to the pole at ``z = 1 - 2**(1/alpha)``, capped against overflow.
    """
    return math.log(2 ** min(1 / alpha, 100) - 1)
