"""Every short path of the walk, with its exact probability: the oracle for printed formulas.

It uses only the definitions of Section 2, and none of the results derived from them.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, partial
from itertools import product
from typing import Any

from dtrw.paper import printed

STEPS = 8
ALPHAS = (Fraction(1, 10), Fraction(1, 2), Fraction(7, 10), Fraction(1))
Times = tuple[int, ...]


class Paths:
    """All paths of ``STEPS`` steps from site 0 on the free line, for the waiting law ``pmf``."""

    def __init__(
        self,
        pmf: Callable[[int], Fraction],
        p_right: Fraction = Fraction(1, 2),
        r: Fraction = Fraction(1),
    ) -> None:
        self.pmf, self.p_right, self.r = pmf, p_right, r
        self.jump = {-1: r * (1 - p_right), 0: 1 - r, 1: r * p_right}
        self.histories = list(self._continue((0,), Fraction(1)))
        self.after = [self._ends(k) for k in range(STEPS + 1)]
        """``after[k][i]``: the probability of site i after k jumps."""
        self.located: Any = Counter()
        """``U[i, n]``, Eq. (9)."""
        self.arrived: Any = Counter()
        """``Q[i, n]``, Eq. (10) summed over k."""
        alike: Any = Counter()
        for (times, chance), n in product(self.histories, range(STEPS + 1)):
            alike[n, jumps_by(times, n), n in times] += chance
        for (n, k, has_just_jumped), chance in alike.items():
            for site, share in self.after[k].items():
                self.located[site, n] += chance * share
                self.arrived[site, n] += chance * share * has_just_jumped

    def survival(self, m: int) -> Fraction:
        """Eq. (6)."""
        return Fraction(1) - sum(map(self.pmf, range(1, m + 1)))

    def mean(self, function: Callable[[Times], Fraction | int]) -> Fraction:
        """The mean of a function, or the probability of an event, of the times T_0, T_1, ..."""
        values = ((chance, function(times)) for times, chance in self.histories)
        return Fraction(sum(chance * value for chance, value in values if value))

    def _continue(self, times: Times, chance: Fraction) -> Iterator[tuple[Times, Fraction]]:
        left = STEPS - times[-1]
        yield times, chance * self.survival(left)
        for wait in range(1, left + 1):
            yield from self._continue((*times, times[-1] + wait), chance * self.pmf(wait))

    def _ends(self, k: int) -> Any:
        ends: Any = Counter({0: Fraction(1)})
        for _ in range(k):
            before, ends = ends, Counter()
            for (site, chance), (jump, share) in product(before.items(), self.jump.items()):
                ends[site + jump] += chance * share
        return ends


def jumps_by(times: Times, n: int) -> int:
    """``k_n``, the largest k with ``T_k <= n``."""
    return sum(time <= n for time in times) - 1


@cache
def sibuya_paths(
    alpha: Fraction, p_right: Fraction = Fraction(1, 2), r: Fraction = Fraction(1)
) -> Paths:
    """The paths with Sibuya waits."""
    return Paths(cache(partial(printed.pmf, alpha)), p_right, r)


def places() -> Iterator[tuple[int, int]]:
    """Every site i within reach, with every step n >= 1."""
    return product(range(-STEPS, STEPS + 1), range(1, STEPS + 1))


def series_quotient(top: list[Fraction], bottom: list[Fraction]) -> list[Fraction]:
    """The coefficients of one power series over another."""
    quotient: list[Fraction] = []
    for m, coefficient in enumerate(top):
        known = sum(quotient[j] * bottom[m - j] for j in range(m))
        quotient.append((coefficient - known) / bottom[0])
    return quotient
