"""Exact reference values for the paper's formulas, found by enumerating every short path.

This module uses only the paper's definitions, and none of the results derived from them. The claims
in ``claims/waiting.py``, ``master.py`` and ``counting.py`` compare ``printed.py`` with it. Every
value is a ``Fraction``, so an identity either holds exactly or fails.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, partial
from itertools import product

from dtrw.paper import printed

STEPS = 8
"""The length of the enumerated paths. There are ``2**STEPS`` sequences of jump times."""
ALPHAS = (Fraction(1, 10), Fraction(1, 2), Fraction(7, 10), Fraction(1))
"""The values of α at which identities are tested. They also serve as values of σ, p_r and r."""
SITES_AND_STEPS = list(product(range(-STEPS, STEPS + 1), range(1, STEPS + 1)))
"""The pairs (i, n) at which identities are tested: every site within reach, at each step n >= 1."""

Pmf = Callable[[int], Fraction]
"""A waiting-time probability mass function φ(m), with φ(0) = 0."""
JumpTimes = tuple[int, ...]
"""The steps T_0 = 0, T_1, T_2, ... at which one path jumps, as in Eq. (4)."""
Probabilities = dict[tuple[int, int], Fraction]


class EnumeratedPaths:
    """Every path of ``STEPS`` steps from site 0 on the unbounded 1-D lattice, with its probability.

    The tables cover steps n and jump counts k from 0 to ``STEPS``. They give zero for an event that
    is impossible.

    Args:
        pmf: The waiting-time distribution φ.
        p_right: The probability that a move is to the right.
        r: The probability that a jump is a move, rather than a self-jump.

    Attributes:
        jump: ``jump[d]`` is the probability λ(d) of a jump by d = -1, 0 or 1 sites.
        histories: Each possible sequence of jump times, paired with its probability.
        position: ``position[i, k]`` is the probability of site i after k jumps.
        jump_count: ``jump_count[n, k]`` is the probability of exactly k jumps by step n.
        b: ``b[n, k]`` is the probability that T_k = n, as in Eq. (29).
        c: ``c[n, k]`` is the probability that T_(k-1) < n < T_k, as in Eq. (29).
        U: ``U[i, n]`` is the probability of being at site i at step n, as in Eq. (9).
        Q: ``Q[i, n]`` is the probability of arriving there at that step: Eq. (10), summed over k.
    """

    def __init__(
        self, pmf: Pmf, p_right: Fraction = Fraction(1, 2), r: Fraction = Fraction(1)
    ) -> None:
        self.pmf = pmf
        self.jump = {-1: r * (1 - p_right), 0: 1 - r, 1: r * p_right}
        self.histories = list(self._histories_from((0,), Fraction(1)))

        self.position: Probabilities = defaultdict(Fraction, {(0, 0): Fraction(1)})
        for k in range(1, STEPS + 1):
            for i, d in product(range(-k, k + 1), self.jump):
                self.position[i, k] += self.jump[d] * self.position[i - d, k - 1]

        self.jump_count: Probabilities = defaultdict(Fraction)
        self.b: Probabilities = defaultdict(Fraction)
        self.c: Probabilities = defaultdict(Fraction)
        for (times, probability), n in product(self.histories, range(STEPS + 1)):
            k = jumps_by(times, n)
            self.jump_count[n, k] += probability
            if times[k] == n:
                self.b[n, k] += probability
            else:
                self.c[n, k + 1] += probability

        # The jumps are independent of the waits, so their probabilities multiply.
        self.U: Probabilities = defaultdict(Fraction)
        self.Q: Probabilities = defaultdict(Fraction)
        for (i, k), n in product(self.position, range(STEPS + 1)):
            self.U[i, n] += self.position[i, k] * self.jump_count[n, k]
            self.Q[i, n] += self.position[i, k] * self.b[n, k]

    def _histories_from(
        self, times: JumpTimes, probability: Fraction
    ) -> Iterator[tuple[JumpTimes, Fraction]]:
        """Yield each history that begins with ``times``, given the probability of those times."""
        remaining = STEPS - times[-1]
        yield times, probability * survival(self.pmf, remaining)
        for m in range(1, remaining + 1):
            yield from self._histories_from((*times, times[-1] + m), probability * self.pmf(m))


@cache
def sibuya_paths(
    alpha: Fraction, p_right: Fraction = Fraction(1, 2), r: Fraction = Fraction(1)
) -> EnumeratedPaths:
    """Enumerate the paths whose waits have the Sibuya distribution, which Eq. (19) defines."""
    return EnumeratedPaths(cache(partial(printed.pmf, alpha)), p_right, r)


def jumps_by(times: JumpTimes, n: int) -> int:
    """Return k_n, the number of jumps by step n, which is the largest k with T_k <= n."""
    return sum(time <= n for time in times) - 1


def survival(pmf: Pmf, m: int) -> Fraction:
    """Return the survival probability Φ(m) by its definition, Eq. (6)."""
    return Fraction(1) - sum(map(pmf, range(1, m + 1)))


def memory_kernel(pmf: Pmf, n: int) -> list[Fraction]:
    """Return K(0), ..., K(n) by the kernel's definition, Eq. (16).

    The quotient Z{K} = Z{φ} / Z{Φ} means that φ is the convolution of K with Φ. Since Φ(0) = 1,
    forward substitution gives each K(m) in turn.
    """
    Phi = [survival(pmf, m) for m in range(n + 1)]
    K: list[Fraction] = []
    for m in range(n + 1):
        K.append(pmf(m) - sum(K[j] * Phi[m - j] for j in range(m)))
    return K
