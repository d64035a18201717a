"""What a waiting law tells users, and what it tells solvers.

A new law defines ``_pmf``, ``_sf`` and ``_log_laplace``, which is enough for ``fd-direct`` and
``subordination``. Each further answer opens a method to it: ``longest_wait`` or ``tail`` opens
``mc``, ``mixture`` opens ``fd``, ``generating`` opens ``contour`` and ``transform`` speeds it up,
and ``continuum`` opens ``adaptive``.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from dtrw.limits import Cost
from dtrw.numerics import checks
from dtrw.numerics.arrays import ComplexArray, FloatArray, IntArray
from dtrw.numerics.quadrature import Rule
from dtrw.waiting.sampler import Sampler, Tail, build_sampler

Size = int | tuple[int, ...]
Seed = np.random.Generator | int | None

_UNLIKELY = math.log(1e18)
_SECONDS_A_STEP, _SECONDS_A_PRODUCT = 2e-9, 2e-10
"""Of one convolution with the law."""


class Exponentials(NamedTuple):
    """The sum ``G(j) = sum(weights * exp(-rates * j))``."""

    rates: FloatArray
    weights: FloatArray


Mixture = Callable[[int], Exponentials]
"""For a given n, the summed kernel ``G(j) = K(1) + ... + K(j)`` at ``1 <= j <= n``, to 1e-12."""


class Contour(NamedTuple):
    """Nodes at which ``phi = 1 - gap``, such that ``E[P**k] = Re sum(weights / (I - phi P))``.

    Here k is the number of jumps made by one particular step, and P is any jump operator.
    """

    gaps: ComplexArray
    weights: ComplexArray


class Transform(Protocol):
    """A law's Z-transform, inverted at a step, at a cost that does not grow with the step."""

    def damping(self, rates: FloatArray, steps: Sequence[int]) -> FloatArray:
        """``E[(1 - rate)**k]`` over the jumps k made by each step, as ``[step, rate]``."""

    def contour(self, n: int) -> Contour | None:
        """The contour for step n, if there is one that is safe for every jump operator."""


class Generating(NamedTuple):
    """A law's Z-transform, for a walk of any kind.

    Attributes:
        gap: ``1 - phi(z)`` at ``z = exp(-s)``.
        hyperbola: For step n, a short contour around which ``|phi| < 1``, if there is one.
        terms: How many terms a value of ``gap`` sums.
    """

    gap: Callable[[ComplexArray], ComplexArray]
    hyperbola: Callable[[int], Rule | None] = lambda n: None
    terms: int = 1


class Continuum(NamedTuple):
    """A law over many steps: ``speed * (1 - phi) = (s + tempering)**alpha - tempering**alpha``."""

    alpha: FloatArray
    tempering: float = 0.0
    speed: float = 1.0


class WaitingLaw(ABC):
    """A law on the waits 1, 2, 3, ... Its methods have the names that ``scipy.stats`` uses."""

    def pmf(self, m: ArrayLike) -> FloatArray:
        """``phi(m)``, the probability of a wait of exactly ``m`` steps: Eq. (5)."""
        m = checks.finite_array("m", m, or_infinite=True)
        possible = (m >= 1) & (m < np.inf) & (m == np.floor(m))
        return np.where(possible, self._pmf(np.where(possible, m, 1.0)), 0.0)[()]

    def sf(self, m: ArrayLike) -> FloatArray:
        """``Phi(m)``, the probability of a wait longer than ``m`` steps: Eq. (6)."""
        m = np.floor(checks.finite_array("m", m, or_infinite=True))
        possible = (m >= 1) & (m < np.inf)
        return np.where(possible, self._sf(np.where(possible, m, 1.0)), 1.0 * (m < 1))[()]

    def kernel(self, n: int) -> FloatArray:
        """The memory kernel ``K(0), ..., K(n)``, whose transform is that of phi over Phi."""
        return self._kernel(checks.whole("n", n))

    def rvs(self, size: Size = 1, rng: Seed = None) -> FloatArray | IntArray:
        """Exact random waits."""
        shape = tuple(checks.whole("size", length) for length in np.atleast_1d(size).tolist())
        return self._rvs(shape, np.random.default_rng(rng))

    # What solvers ask.

    @property
    def name(self) -> str:
        """The kind of law, for messages."""
        return type(self).__name__.lower()

    @property
    def longest_wait(self) -> float:
        """The longest wait that can occur."""
        return math.inf

    @property
    def tempering(self) -> float:
        """A wait m from the ``sampler`` is kept with the chance ``exp(-tempering * (m - 1))``."""
        return 0.0

    def transform(self) -> Transform | None:
        """The law's transform, if it can be inverted."""
        return None

    def generating(self) -> Generating | None:
        """The law's transform, if it can be evaluated."""
        return None

    def continuum(self) -> Continuum | None:
        """The law in continuous time, if that has a power law's form."""
        return None

    def mixture(self) -> Mixture | None:
        """The summed kernel as a mixture of exponentials, if it is one."""
        return None

    def tail(self) -> Tail | None:
        """The formula for long waits, if there is one. A law of bounded waits needs none."""
        return None

    def sampler(self) -> Sampler:
        """The tables from which waits are drawn."""
        return _sampler(self)

    def chernoff(self, steps: int) -> tuple[FloatArray, FloatArray]:
        """``steps * s`` and ``-log E[exp(-s W)]`` over a range of ``s``, for tail bounds."""
        scaled = np.geomspace(1, 1e7, 100)
        s = np.minimum(scaled / float(max(steps, 1)), 30.0)
        return s * float(steps), -self._log_laplace(s)

    def most_jumps(self, steps: int) -> int:
        """A count of jumps by step ``steps`` that is exceeded with probability below 1e-18."""
        exponent, decay = self.chernoff(steps)
        with np.errstate(over="ignore", divide="ignore"):
            bound = float(np.min((exponent + _UNLIKELY) / decay))
        return steps if bound >= steps else math.ceil(bound)

    def count_pmf(self, n: int) -> FloatArray:
        """The probabilities of exactly k = 0, 1, ..., ``most_jumps(n)`` jumps by step ``n``.

        This follows ``b(m, k)`` through the recursion of Section 4, one jump at a time.
        """
        steps = np.arange(n + 1)
        wait, survival = _without_zeros_after(self.pmf(steps)), self.sf(n - steps)
        arrival, pmf = np.eye(1, n + 1)[0], np.empty(self.most_jumps(n) + 1)
        for k in range(len(pmf)):
            pmf[k] = arrival @ survival
            arrival = np.convolve(arrival, wait)[: n + 1]
        return pmf

    def count_weights(self, n: int) -> FloatArray:
        """The same by the quickest route, which may leave absolute errors of 1e-16 in the tail."""
        return self.count_pmf(n)

    def count_cost(self, n: int) -> Cost:
        """What ``count_weights`` takes."""
        products = min(self.longest_wait + 1, n)
        convolution = (n + 1.0) * (_SECONDS_A_STEP + _SECONDS_A_PRODUCT * products)
        return Cost((self.most_jumps(n) + 1.0) * convolution, 32.0 * n)

    # What a law defines. The waits ``m`` are whole numbers, 1 or more.

    @abstractmethod
    def _pmf(self, m: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _sf(self, m: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _log_laplace(self, s: FloatArray) -> FloatArray:
        """``log E[exp(-s W)]``, or a bound on it from above."""

    def _kernel(self, n: int) -> FloatArray:
        """Eq. (16): dividing two power series is running a recursive filter on an impulse."""
        from scipy.signal import lfilter

        waits = np.arange(min(n, self.longest_wait) + 1)
        return lfilter(self.pmf(waits), self.sf(waits), np.eye(1, n + 1)[0])

    def _rvs(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray | IntArray:
        from dtrw.waiting.draws import sample_waits

        return sample_waits(self.sampler(), math.prod(shape), rng).reshape(shape)


@lru_cache(maxsize=32)
def _sampler(law: WaitingLaw) -> Sampler:
    if law.longest_wait < math.inf:
        return build_sampler(law.pmf, law.sf, int(law.longest_wait), Tail())
    if (tail := law.tail()) is None:
        raise ValueError(f"a {law.name} waiting law has no formula for drawing its long waits")
    return build_sampler(law.pmf, law.sf, 0, tail)


def _without_zeros_after(pmf: FloatArray) -> FloatArray:
    """The table up to its last possible wait, but never empty."""
    return np.append(np.trim_zeros(pmf, "b"), 0.0)
