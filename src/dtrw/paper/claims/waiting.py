"""Claims about the waiting-time distributions and their memory kernels: Sections 2 and 3.

φ(m) is the probability of a wait of m steps, Φ(m) the probability of a longer wait, and K(m) the
memory kernel. Most of these claims are identities. Each passes the differences between its two
sides, in exact arithmetic, to ``Finding.from_identity``. A Z-transform is tested by comparing the
coefficients of its power series.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import pairwise, product

import mpmath
import numpy as np

from dtrw.paper import printed
from dtrw.paper.enumeration import ALPHAS, memory_kernel, survival
from dtrw.paper.judging import EXACTLY, Finding, Measure, Run, claim, largest, rounded
from dtrw.waiting import Sibuya

MAX_WAIT = 40
WAITS = range(MAX_WAIT + 1)
CASES = list(product(ALPHAS, WAITS))
"""The pairs (α, m) at which the identities are tested."""


@claim(
    "waiting-normalisation",
    "§2, Eq. (5), (6)",
    "The Sibuya probabilities sum to one, and the survival probability falls steadily to zero.",
    "In high precision, the first 1000 probabilities and the survival after them sum to 1 within "
    "1e-50; the survival never rises, and is below 1e-9 after 1e100 steps.",
    formula=r"\sum_{m \geq 0} \phi(m) = 1, \quad \Phi(m) \to 0",
    title="normalisation of the waits",
)
def waiting_normalisation(run: Run) -> Finding:
    """Sum φ by Eq. (19), and add Φ by Eq. (20), for each α below 1."""
    departures, rises, final_survivals = [], 0, []
    with mpmath.workdps(160):
        for alpha in (mpmath.mpf(a.numerator) / a.denominator for a in ALPHAS[:-1]):
            total, Phi = 0, mpmath.mpf(1)
            for m in range(1, 1001):
                total, Phi = total + alpha / m * Phi, Phi * (1 - alpha / m)
            departures.append(float(total + mpmath.binomial(1000 - alpha, 1000) - 1))
            tail = [mpmath.binomial(10**power - alpha, 10**power) for power in range(0, 101, 5)]
            rises += sum(later > earlier for earlier, later in pairwise(tail))
            final_survivals.append(float(tail[-1]))
    measured = [
        Measure("largest departure of the sum from 1", largest(departures), 1e-60),
        Measure("rises of the survival", rises),
        Measure("largest survival after 1e100 steps", max(final_survivals), headline=True),
    ]
    holds = largest(departures) < 1e-50 and not rises and max(final_survivals) < 1e-9
    return Finding(holds, measured)


@claim(
    "parameter-range",
    "§2.2; §2.3",
    "The waiting laws, which must sum to one, are defined for α and σ from 0 to 1, ends included.",
    "The probabilities of waits up to 1e300 steps sum to one, within 1e-2, at each end of the "
    "range.",
    formula=r"0 \leq \alpha \leq 1, \quad \sigma \in [0, 1]",
    correction="Exclude zero, where the walker never jumps (measured at 0.01).",
    misprint=True,
    bearing="No conclusion depends on it.",
    title="the ranges of α and σ",
)
def parameter_range(run: Run) -> Finding:
    def missing_probability(lower_end: str) -> float:
        """Return the largest Φ(1e300), Sibuya or geometric, at either end of the range."""
        with mpmath.workdps(330):
            m, ends = mpmath.mpf(10) ** 300, (mpmath.mpf(lower_end), mpmath.mpf(1))
            return float(max(max(mpmath.binomial(m - end, m), (1 - end) ** m) for end in ends))

    as_printed, corrected = missing_probability("0"), missing_probability("0.01")
    measured = [
        Measure("missing probability, from 0", as_printed, headline=True),
        Measure("missing probability, from 0.01", corrected, headline=True),
    ]
    gist = f"At zero, the probabilities sum to {rounded(1 - as_printed)}."
    return Finding(as_printed < 1e-2, measured, holds_corrected=corrected < 1e-2, gist=gist)


@claim(
    "pmf-product",
    "§2.3, Eq. (19); §1; §4",
    "The product form of the Sibuya probabilities has the Z-transform that Section 4 uses.",
    formula=r"\phi(m) = \frac{\alpha}{m} \prod_{\ell=1}^{m-1} \left(1 - \frac{\alpha}{\ell}\right),"
    r"\quad \mathcal{Z}\{\phi\} = 1 - (1-z)^\alpha",
    title="the Sibuya law as a product",
)
def pmf_product(run: Run) -> Finding:
    """Compare φ(m) with the coefficient of z^m in 1 - (1 - z)^α."""
    return Finding.from_identity(
        printed.pmf(a, m) - ((m == 0) - (-1) ** m * printed.binomial(a, m)) for a, m in CASES
    )


@claim(
    "pmf-binomial",
    "§2.3, after Eq. (20)",
    "The Sibuya probabilities can be written with a binomial coefficient.",
    formula=r"\phi(m) = -\binom{m-1-\alpha}{m} - \delta_{0,m}",
    correction="Add δ(0, m) instead of subtracting it; as printed, φ(0) is −2.",
    misprint=True,
    bearing="No conclusion depends on it: the transforms that follow use φ(0) = 0.",
    title="the Sibuya law as a binomial",
)
def pmf_binomial(run: Run) -> Finding:
    """Compare the binomial form with Eq. (19). Adding 2 δ(0, m) reverses the sign of its δ."""
    return Finding.from_identity(
        (printed.pmf_binomial(a, m) - printed.pmf(a, m) for a, m in CASES),
        corrected=(printed.pmf_binomial(a, m) + 2 * (m == 0) - printed.pmf(a, m) for a, m in CASES),
    )


@claim(
    "survival-product",
    "§2.3, Eq. (20)",
    "The Sibuya survival probability, defined by Eq. (6), is a product of chances of not jumping.",
    formula=r"\Phi(m) = \prod_{\ell=1}^{m} \left(1 - \frac{\alpha}{\ell}\right)",
    title="survival as a product",
)
def survival_product(run: Run) -> Finding:
    """Compare the product with one minus the partial sums of Eq. (19)."""
    return Finding.from_identity(
        printed.survival(a, m) - survival(partial(printed.pmf, a), m) for a, m in CASES
    )


@claim(
    "survival-binomial",
    "§2.3, Eq. (20); §4",
    "The Sibuya survival probability is a binomial coefficient, with a power as its Z-transform.",
    formula=r"\Phi(m) = \binom{m-\alpha}{m}, \quad \mathcal{Z}\{\Phi\} = (1-z)^{\alpha-1}",
    title="survival as a binomial",
)
def survival_binomial(run: Run) -> Finding:
    """Compare Eq. (6) with the binomial, and with the coefficient of z^m in (1 - z)^(α - 1)."""
    return Finding.from_identity(
        form - survival(partial(printed.pmf, a), m)
        for a, m in CASES
        for form in (printed.survival_binomial(a, m), (-1) ** m * printed.binomial(a - 1, m))
    )


def _judge_kernel(formula: Callable[[Fraction, int], Fraction]) -> Finding:
    """Compare a printed ``formula(alpha, m)`` for K(m) with Eq. (16), and with the solver's K."""
    differences, solver_errors = [], []
    for alpha in ALPHAS:
        K = memory_kernel(partial(printed.pmf, alpha), MAX_WAIT)
        differences += [formula(alpha, m) - K[m] for m in WAITS]
        in_doubles = [float(formula(alpha, m)) for m in WAITS]
        solver_errors.append(Sibuya(float(alpha)).kernel(MAX_WAIT) - in_doubles)
    name = "largest difference from the kernel that the solver uses"
    return Finding.from_identity(differences).also_requiring(name, largest(solver_errors), 1e-14)


@claim(
    "kernel-product",
    "§2.3, Eq. (21)",
    "The Sibuya memory kernel, the quotient of the transforms of φ and Φ, is a product.",
    EXACTLY + " The solver's kernel agrees to 1e-14.",
    formula=r"K(m) = \prod_{\ell=1}^{m} \left(1 - \frac{2-\alpha}{\ell}\right),"
    r"\quad K(0) = 0, \quad K(1) = \alpha",
    title="the memory kernel as a product",
)
def kernel_product(run: Run) -> Finding:
    return _judge_kernel(printed.kernel)


@claim(
    "kernel-binomial",
    "§2.3, after Eq. (21)",
    "The Sibuya memory kernel can be written with a binomial coefficient.",
    EXACTLY + " The solver's kernel agrees to 1e-14.",
    formula=r"K(m) = \binom{1-\alpha}{m} (-1)^m - \delta_{0,m} + \delta_{1,m}",
    title="the memory kernel as a binomial",
)
def kernel_binomial(run: Run) -> Finding:
    return _judge_kernel(printed.kernel_binomial)


@claim(
    "geometric-kernel",
    "§2.2, before Eq. (18)",
    "Memoryless waits have a kernel with a single term.",
    formula=r"\phi(m) = \sigma (1-\sigma)^{m-1}, \quad \Phi(m) = (1-\sigma)^m, \quad K(m) = "
    r"\sigma \delta_{1,m}",
    title="the kernel of memoryless waits",
)
def geometric_kernel(run: Run) -> Finding:
    """Derive Φ and K from φ by Eq. (6) and (16), and compare them with the printed forms."""
    differences = []
    for sigma in ALPHAS:
        phi = partial(printed.geometric_pmf, sigma)
        K = memory_kernel(phi, MAX_WAIT)
        differences += [(1 - sigma) ** m - survival(phi, m) for m in WAITS]
        differences += [sigma * (m == 1) - K[m] for m in WAITS]
    return Finding.from_identity(differences)


@claim(
    "grunwald-letnikov",
    "§2.3, after Eq. (25)",
    "Apart from its two δ terms, the kernel holds the Grünwald–Letnikov weights, whose sum tends "
    "to the Riemann–Liouville derivative of order 1 − α.",
    "With the solver's kernel, the error in the derivative of t² at t = 1 falls with exponent 1 in "
    "Δt, within 0.05, from Δt = 1e-2 to 1e-5.",
    formula=r"\mathcal{D}_t^{1-\alpha} f(t) = \lim_{\Delta t \to 0} \frac{1}{\Delta t^{1-\alpha}}"
    r"\sum_m \binom{1-\alpha}{m} (-1)^m f(t - m \Delta t)",
    title="the Grünwald–Letnikov weights",
)
def grunwald_letnikov(run: Run) -> Finding:
    """Differentiate f(t) = t² with Δt = 1/n. The exact derivative at t = 1 is 2/Γ(2 + α)."""
    steps, fits = np.array([100, 300, 1000, 3000, 10**4, 10**5]), []
    for alpha in (0.3, 0.5, 0.9):
        errors = []
        for n in steps:
            weights = Sibuya(alpha).kernel(n)
            weights[:2] += 1, -1  # remove the kernel's two δ terms
            derivative = n ** (1 - alpha) * weights @ np.linspace(1, 0, n + 1) ** 2
            errors.append(abs(derivative - 2 / math.gamma(2 + alpha)))
        fits.append((Measure.exponent(f"exponent in Δt, α = {alpha}", 1 / steps, errors), 1.0))
    return Finding.from_exponents(fits, margin=0.05)


@claim(
    "inverse-sampling",
    "§3, before Eq. (28)",
    "A uniform number u gives a wait with the right law when m is chosen to bracket it.",
    "The values of u that select m have total length φ(m), exactly.",
    formula=r"\Phi(m) \leq u < \Phi(m-1)",
    title="drawing a wait",
)
def inverse_sampling(run: Run) -> Finding:
    """Compare the length of the interval from Φ(m) to Φ(m - 1) with φ(m)."""
    return Finding.from_identity(
        max(printed.survival(a, m - 1) - printed.survival(a, m), Fraction(0)) - printed.pmf(a, m)
        for a, m in CASES
        if m > 0
    )
