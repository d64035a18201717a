"""The types with which a claim is written, and the rules that turn measurements into a verdict.

A ``Claim`` pairs a statement of the paper with a test. The test takes a ``Run``, from which it can
read the workflow's results, and returns a ``Finding``: some ``Measure`` values, and whether the
statement holds. The claims themselves are in ``claims/``, and ``audit.py`` runs them.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from dtrw.files import results
from dtrw.files.results import Result

Choice = TypeVar("Choice")

SIGNIFICANCE = 1e-4
"""A statistical test rejects its hypothesis if its p-value is below this level."""
EXACTLY = "The two sides are equal in exact rational arithmetic, in every case tried."
"""The criterion of a claim that states no other."""


@dataclass(frozen=True)
class Measure:
    """A value that a claim's test has measured.

    Attributes:
        name: What was measured. A headline value is matched with the record by this name.
        value: The number.
        uncertainty: The half-width of a 95% confidence interval for a fitted or sampled value,
            half the range of a repeated timing, or else a bound on the numerical error.
        headline: Whether ``dtrw audit --check`` compares the value with the recorded one. Only a
            value that depends neither on random numbers nor on the machine can be a headline.
    """

    name: str
    value: float
    uncertainty: float = 0.0
    headline: bool = False

    @classmethod
    def exponent(cls, name: str, x: ArrayLike, y: ArrayLike, *, headline: bool = False) -> Self:
        """Fit the exponent p of the power law ``y = C x**p``, by least squares on the logarithms.

        Args:
            name: The name of the measure.
            x: At least three positive values, of shape (points,).
            y: Positive values, of the same shape.
            headline: Whether the exponent is a headline value.

        Returns:
            The exponent, with the half-width of its 95% confidence interval from Student's t.
        """
        fit = stats.linregress(np.log(x), np.log(y))
        return cls(name, fit.slope, fit.stderr * stats.t.ppf(0.975, np.size(x) - 2), headline)

    def is_within(self, expected: float, margin: float) -> bool | None:
        """Test whether the interval ``value ± uncertainty`` lies within ``expected ± margin``.

        Returns:
            True if it lies wholly inside, False if it lies wholly outside, and otherwise None.
        """
        distance = abs(self.value - expected)
        if distance + self.uncertainty <= margin:
            return True
        return False if distance - self.uncertainty > margin else None


@dataclass(frozen=True)
class Finding:
    """The outcome of a claim's test.

    Attributes:
        holds: Whether the claim holds as printed, or None if this run cannot tell.
        measured: The values that were measured.
        holds_corrected: Whether the claim holds with its ``correction``, or None if this run
            cannot tell. It matters only if the claim fails as printed.
        series: The data that ``notebooks/evidence.ipynb`` plots for the claim.
        gist: A sentence that gives the values that decide the verdict.
        alternatives: The finding under each other choice that the paper leaves open, by the
            description of that choice.
    """

    holds: bool | None
    measured: Sequence[Measure]
    holds_corrected: bool | None = False
    series: dict[str, Any] = field(default_factory=dict)
    gist: str = ""
    alternatives: Mapping[str, "Finding"] = field(default_factory=dict)

    @classmethod
    def from_identity(
        cls,
        printed: Iterable[Fraction],
        corrected: Iterable[Fraction] | None = None,
        wording: str = "the two sides differ by",
    ) -> Self:
        """Judge an exact identity, which holds if its two sides are equal in every case.

        Args:
            printed: The difference between the two sides as printed, in each case.
            corrected: The differences with the claim's correction, if it has one.
            wording: The words that introduce the largest difference in the ``gist``.
        """
        differences = [abs(difference) for difference in printed]
        worst = max(differences)
        measured = [
            Measure("cases tried", len(differences)),
            Measure("largest difference, as printed", float(worst), headline=True),
        ]
        gist = f"As printed, {wording} up to {rounded(float(worst))}."
        if corrected is None:
            return cls(worst == 0, measured, gist=gist)
        remaining = max(abs(difference) for difference in corrected)
        measured.append(Measure("largest difference, corrected", float(remaining), headline=True))
        gist += f" Once corrected, that is {rounded(float(remaining))}."
        return cls(worst == 0, measured, remaining == 0, gist=gist)

    @classmethod
    def from_exponents(
        cls, fits: Sequence[tuple[Measure, float]], margin: float, **series: Any
    ) -> Self:
        """Judge a scaling law by its fitted exponents.

        The law fails if the interval of any exponent lies wholly outside the margin, and holds if
        every interval lies wholly inside it. Otherwise the finding is inconclusive.

        Args:
            fits: Pairs of a fitted exponent and the value that is claimed for it.
            margin: The absolute difference that is allowed between the two.
            **series: The data for the evidence plot.
        """
        outcomes = [measure.is_within(expected, margin) for measure, expected in fits]
        undecided = None in outcomes and False not in outcomes
        holds = None if undecided else all(outcomes)
        return cls(holds, [measure for measure, _ in fits], series=series)

    def also_requiring(self, name: str, error: float, tolerance: float) -> "Finding":
        """Return a finding that holds only if this one does and ``error <= tolerance``.

        The error is added to the measured values under ``name``, with the machine epsilon as its
        uncertainty. The ``series`` is kept. The ``gist`` is not, since it ignores this error.
        """
        measured = [*self.measured, Measure(name, error, np.finfo(float).eps.item())]
        return Finding(self.holds and error <= tolerance, measured, series=self.series)

    def with_alternatives(
        self, choices: Mapping[str, Choice], judge: Callable[[Choice], "Finding"]
    ) -> Self:
        """Return this finding with the findings under other choices attached.

        Args:
            choices: The other choices, by the descriptions that the report shows.
            judge: The function that tests the claim under one choice.
        """
        return replace(self, alternatives={name: judge(each) for name, each in choices.items()})

    @property
    def verdict(self) -> str:
        """The verdict, which is "confirmed", "corrected", "refuted" or "inconclusive"."""
        if self.holds:
            return "confirmed"
        if self.holds is None or self.holds_corrected is None:
            return "inconclusive"
        return "corrected" if self.holds_corrected else "refuted"


class Run:
    """The result files of one run of the workflow that a claim's test may read.

    Attributes:
        quick: Whether the run has fewer paths and shorter timings than the paper's.
        files_read: The paths of the files that the test has read so far.
    """

    def __init__(self, paths: Sequence[str], *, quick: bool) -> None:
        self._paths, self.quick = paths, quick
        self.files_read: set[str] = set()

    def results(self, stem: str) -> list[Result]:
        """Load the files whose paths within ``results/`` begin with ``stem``, in order of name."""
        paths = sorted(p for p in self._paths if p.rpartition("results/")[2].startswith(stem))
        self.files_read.update(paths)
        return [results.load(path) for path in paths]

    def cases(self, *folders: str) -> list[tuple[Result, ...]]:
        """Load one tuple for each α, which holds its result from each of the ``folders``."""
        return list(zip(*(self.results(f"{folder}/") for folder in folders), strict=True))


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, and the function that tests it.

    Attributes:
        id: The claim's name on the command line and in ``audit.json``.
        place: Where the statement is in the paper. The report sorts claims by the first section
            and the first equation that this names.
        statement: What the paper says, in our words.
        criterion: What has to be measured for the statement to hold.
        test: The function that measures it.
        formula: The formula as printed, in Matplotlib's subset of TeX.
        correction: A small change to the statement, which ``test`` measures as well.
        misprint: Whether a failure would be a slip in the text, rather than a wrong result.
        bearing: A sentence on how the paper's conclusions depend on the statement.
        machine_dependent: Whether the verdict rests on CPU times.
        title: The subject, in a few words that can stand within a sentence.
        asserted: False for a question of our own, which is shown as a remark and never counted.
        central: Whether the paper's conclusions would fall if the statement were refuted.
        explanation: Anything else that a reader needs in order to understand the numbers.
        picture: The name of the evidence plot or figure that shows the numbers.
        reads: The stems of the result files that ``test`` reads through ``Run``.
    """

    id: str
    place: str
    statement: str
    criterion: str
    test: Callable[[Run], Finding]
    formula: str = ""
    correction: str = ""
    misprint: bool = False
    bearing: str = "The paper's later results build on this."
    machine_dependent: bool = False
    title: str = ""
    asserted: bool = True
    central: bool = False
    explanation: str = ""
    picture: str = ""
    reads: tuple[str, ...] = ()


def claim(
    id: str, place: str, statement: str, criterion: str = EXACTLY, **details: Any
) -> Callable[[Callable[[Run], Finding]], Claim]:
    """Return a decorator that turns a test function into a ``Claim``.

    The arguments, and any ``details``, are the attributes of ``Claim`` with the same names. The
    audit runs every claim that is defined in a module of ``dtrw.paper.claims``.
    """
    return lambda test: Claim(id, place, statement, criterion, test, **details)


def rounded(value: float) -> str:
    """Format a number to two significant figures for use in a sentence: 0.14, 9e-4, 1.7e-6."""
    if value == 0 or 0.01 <= abs(value) < 1000 or not math.isfinite(value):
        return f"{float(f'{value:.2g}'):g}"
    digits, _, power = f"{value:.1e}".partition("e")
    return f"{digits.removesuffix('.0')}e{int(power)}"


def largest(differences: ArrayLike) -> float:
    """Return the largest absolute value in an array of any shape, which is its maximum norm."""
    return float(np.max(np.abs(differences)))


def chi_square_p(counts: ArrayLike, probabilities: ArrayLike) -> float:
    """Return the p-value of Pearson's chi-square test of goodness of fit.

    Neighbouring cells are merged into bins that each have an expected count of at least ten, so
    that the chi-square approximation holds.

    Args:
        counts: The observed count in each cell, of shape (cells,).
        probabilities: The probability of each cell under the hypothesis, of the same shape.

    Returns:
        The p-value, or NaN if the counts are too few to fill two bins.
    """
    counts = np.asarray(counts)
    expected = counts.sum() * np.asarray(probabilities)
    bin_of_cell, full_bins, in_current_bin = [], 0, 0.0
    for value in expected:
        bin_of_cell.append(full_bins)
        in_current_bin += value
        if in_current_bin >= 10:
            full_bins, in_current_bin = full_bins + 1, 0.0
    if full_bins < 2:
        return math.nan
    bins = np.minimum(bin_of_cell, full_bins - 1)  # an unfilled last bin joins the one before it
    observed, expected = np.bincount(bins, counts), np.bincount(bins, expected)
    return float(stats.chi2.sf(np.sum((observed - expected) ** 2 / expected), full_bins - 1))
