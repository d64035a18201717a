"""The base class of the waiting laws, and the representations of a law that solvers ask for.

A solver never tests the class of a law. It asks for the representation that it needs, and refuses
the problem if the law returns None. A new law must define ``_pmf``, ``_sf`` and ``_log_laplace``,
which is enough for the methods ``fd-direct`` and ``subordination``. The rest is optional:

- ``longest_wait`` or ``tail`` enables ``mc``.
- ``mixture`` enables ``fd``.
- ``generating`` enables ``contour``, and ``transform`` makes it faster for unbiased walks.
- ``continuum`` enables ``adaptive``.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dtrw.limits import Cost
from dtrw.numerics import checks
from dtrw.numerics.arrays import ComplexArray, FloatArray, IntArray
from dtrw.numerics.quadrature import Rule
from dtrw.waiting.sampler import ALIAS_SIZE, Sampler, Tail, build_sampler

Size = int | tuple[int, ...]
Seed = np.random.Generator | int | None

_NEGLIGIBLE_TAIL_EXPONENT = math.log(1e18)
_SECONDS_PER_STEP, _SECONDS_PER_PRODUCT = 2e-9, 2e-10
"""The cost model of one convolution in ``WaitingLaw.count_pmf``."""


class Exponentials(NamedTuple):
    """A sum of exponentials, ``G(j) = sum(weights * exp(-rates * j))``, of the lag j in steps.

    Attributes:
        rates: The decay rate of each mode, per step, of shape (modes,).
        weights: Of shape (modes,), or (modes, sites) if the waiting law varies between sites.
    """

    rates: FloatArray
    weights: FloatArray


Mixture = Callable[[int], Exponentials]
"""Maps n to a sum-of-exponentials approximation of the summed memory kernel.

That kernel is ``G(j) = K(1) + ... + K(j)``, and it is matched to 1e-12 for ``1 <= j <= n``.
"""


class Transform(NamedTuple):
    """A law's Z-transform, inverted for single eigenmodes at a cost independent of the step.

    Attributes:
        damping: ``damping(rates, steps)`` returns ``E[(1 - rate)**k]``, of shape (steps, rates),
            where k is the number of jumps made by each step. It is the factor that multiplies an
            eigenvector of the jump matrix with the eigenvalue ``1 - rate``, for rates in [0, 2].
    """

    damping: Callable[[FloatArray, Sequence[int]], FloatArray]


class ZTransform(NamedTuple):
    """A law's probability generating function, or Z-transform, for inversion on a contour.

    Attributes:
        gap: Maps an array of ``s`` to ``1 - phi(z)`` at ``z = exp(-s)``, without cancellation.
        hyperbola: Maps a step n to a quadrature rule on a hyperbola around which ``|phi| < 1``, or
            to None if there is none.
        terms: The number of terms summed for one value of ``gap``, for estimates of cost.
    """

    gap: Callable[[ComplexArray], ComplexArray]
    hyperbola: Callable[[int], Rule | None] = lambda n: None
    terms: int = 1


class ContinuumLimit(NamedTuple):
    """A law's continuous-time limit, which holds for small ``s``, with time counted in steps:

        speed * (1 - phi) = (s + tempering)**alpha - tempering**alpha.

    Attributes:
        alpha: The exponent, of shape (1,), or (sites,) if it varies between sites.
        tempering: The tempering rate, per step.
        speed: A factor on the rate of jumps: ``sigma`` for geometric waits, and otherwise 1.
    """

    alpha: FloatArray
    tempering: float = 0.0
    speed: float = 1.0


class WaitingLaw(ABC):
    """A probability distribution of the waiting time W, on 1, 2, 3, ... time steps.

    Users call ``pmf``, ``sf`` and ``rvs``, which are named as in ``scipy.stats``, and ``kernel``.
    The other members serve the solvers.

    Attributes:
        tempering: The tempering rate, per step. A wait m from ``sampler`` must be accepted with
            probability ``exp(-tempering * (m - 1))``, and otherwise drawn again.
    """

    tempering: float = 0.0

    def pmf(self, m: ArrayLike) -> FloatArray:
        """Return ``phi(m)``, the probability of a wait of exactly ``m`` steps: Eq. (5).

        Args:
            m: A number of steps, or an array of them.

        Returns:
            The probabilities, in the shape of ``m``. They are zero except at 1, 2, 3, ...
        """
        m = checks.finite_array("m", m, or_infinite=True)
        possible = (m >= 1) & (m < np.inf) & (m == np.floor(m))
        return np.where(possible, self._pmf(np.where(possible, m, 1.0)), 0.0)[()]

    def sf(self, m: ArrayLike) -> FloatArray:
        """Return the survival function ``Phi(m)``, the probability of a longer wait: Eq. (6).

        Args:
            m: A number of steps, or an array of them. They need not be whole.

        Returns:
            The probabilities of waiting more than ``m`` steps, in the shape of ``m``.
        """
        m = np.floor(checks.finite_array("m", m, or_infinite=True))
        possible = (m >= 1) & (m < np.inf)
        return np.where(possible, self._sf(np.where(possible, m, 1.0)), 1.0 * (m < 1))[()]

    def kernel(self, n: int) -> FloatArray:
        """Return the memory kernel K, whose Z-transform is ``phi(z) / Phi(z)``: Eq. (16).

        Args:
            n: The longest lag, in steps.

        Returns:
            ``K(0), ..., K(n)``, of shape (n + 1,).
        """
        return self._kernel(checks.whole("n", n))

    def rvs(self, size: Size = 1, rng: Seed = None) -> FloatArray | IntArray:
        """Draw independent waiting times from the exact distribution.

        Args:
            size: The number of waits, or the shape of their array.
            rng: A seed or a NumPy generator. By default, a fresh seed is used.

        Returns:
            The waits in steps. Power laws return floats, since their waits can exceed int64.
        """
        shape = tuple(checks.whole("size", length) for length in np.atleast_1d(size).tolist())
        return self._rvs(shape, np.random.default_rng(rng))

    # The interface for solvers.

    @property
    def name(self) -> str:
        """The name of the law in error messages, such as "sibuya"."""
        return type(self).__name__.lower()

    @property
    def longest_wait(self) -> float:
        """The longest possible wait in steps, or inf if the waits are unbounded."""
        return math.inf

    def transform(self) -> Transform | None:
        """Return the inverse Z-transform for single eigenmodes, or None if it is not known."""
        return None

    def generating(self) -> ZTransform | None:
        """Return the law's Z-transform, or None if it cannot be evaluated."""
        return None

    def continuum(self) -> ContinuumLimit | None:
        """Return the law's continuous-time limit, or None if that is not a power law."""
        return None

    def mixture(self) -> Mixture | None:
        """Return the summed memory kernel as a sum of exponentials, or None if it is not one."""
        return None

    def tail(self) -> Tail | None:
        """Return the formula for sampling long waits, or None. A bounded law needs no formula."""
        return None

    def sampler(self) -> Sampler:
        """Return the tables from which Monte Carlo draws waits.

        Raises:
            ValueError: If the waits are unbounded and the law has no ``tail``.
        """
        return _cached_sampler(self)

    def chernoff(self, steps: int) -> tuple[FloatArray, FloatArray]:
        """Return the terms of a Chernoff bound on the number of jumps, on a grid of ``s``.

        For every ``s > 0``, the probability of k or more jumps by step ``steps`` is at most
        ``exp(exponent - k * decay)``. The caller minimises over the grid.

        Args:
            steps: The number of time steps.

        Returns:
            ``exponent = steps * s`` and ``decay = -log E[exp(-s W)]``, both of shape (100,). The
            exponents ascend from 1, except that ``s`` is capped at 30.
        """
        s = np.minimum(np.geomspace(1, 1e7, 100) / float(max(steps, 1)), 30.0)
        return s * float(steps), -self._log_laplace(s)

    def most_jumps(self, steps: int) -> int:
        """Return a number of jumps that is exceeded in ``steps`` steps with probability < 1e-18."""
        exponent, decay = self.chernoff(steps)
        with np.errstate(over="ignore", divide="ignore"):
            bound = float(np.min((exponent + _NEGLIGIBLE_TAIL_EXPONENT) / decay))
        return steps if bound >= steps else math.ceil(bound)

    def count_pmf(self, n: int) -> FloatArray:
        """Return the distribution of the number of jumps made by step ``n``.

        The default is the renewal recursion of Section 4. It convolves ``b(m, k)``, the probability
        that jump k occurs at step m, with the waiting law once for each jump.

        Args:
            n: The number of time steps.

        Returns:
            The probabilities of exactly k jumps, for ``k = 0, ..., most_jumps(n)``.
        """
        steps = np.arange(n + 1)
        wait_pmf = np.append(np.trim_zeros(self.pmf(steps), "b"), 0.0)  # short, but never empty
        survival = self.sf(n - steps)
        arrival, pmf = np.eye(1, n + 1)[0], np.empty(self.most_jumps(n) + 1)
        for k in range(len(pmf)):
            pmf[k] = arrival @ survival
            arrival = np.convolve(arrival, wait_pmf)[: n + 1]
        return pmf

    def count_weights(self, n: int) -> FloatArray:
        """Return ``count_pmf(n)`` by the fastest algorithm, for use as subordination weights.

        Entries far in the tail may be accurate only absolutely, to 1e-16.
        """
        return self.count_pmf(n)

    def count_cost(self, n: int) -> Cost:
        """Return the estimated cost of ``count_weights(n)``."""
        products = min(self.longest_wait + 1, n)
        convolution = (n + 1.0) * (_SECONDS_PER_STEP + _SECONDS_PER_PRODUCT * products)
        return Cost((self.most_jumps(n) + 1.0) * convolution, 32.0 * n)

    # The methods that a subclass defines or overrides. Their arguments have been validated.

    @abstractmethod
    def _pmf(self, m: FloatArray) -> FloatArray:
        """Return ``phi(m)`` for an array of whole numbers ``m >= 1``."""

    @abstractmethod
    def _sf(self, m: FloatArray) -> FloatArray:
        """Return ``Phi(m)`` for an array of whole numbers ``m >= 1``."""

    @abstractmethod
    def _log_laplace(self, s: FloatArray) -> FloatArray:
        """Return ``log E[exp(-s W)]``, or an upper bound on it, for a 1-D array of ``s > 0``."""

    def _kernel(self, n: int) -> FloatArray:
        """Divide the power series ``phi(z)`` by ``Phi(z)``, as the impulse response of a filter."""
        from scipy.signal import lfilter

        waits = np.arange(min(n, self.longest_wait) + 1)
        return lfilter(self.pmf(waits), self.sf(waits), np.eye(1, n + 1)[0])

    def _rvs(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray | IntArray:
        from dtrw.waiting.draws import sample_waits

        return sample_waits(self.sampler(), math.prod(shape), rng).reshape(shape)


@lru_cache(maxsize=32)
def _cached_sampler(law: WaitingLaw) -> Sampler:
    is_bounded = law.longest_wait < math.inf
    if (tail := Tail() if is_bounded else law.tail()) is None:
        raise ValueError(f"a {law.name} waiting law cannot be sampled, since it defines no tail()")
    last = max(int(law.longest_wait) if is_bounded else 0, ALIAS_SIZE - 1)
    return build_sampler(law.pmf(np.arange(last + 1)), float(law.sf(last)), tail)
