"""What a claim is, and the rules that turn measurements into verdicts."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from dtrw import solving
from dtrw.files import results
from dtrw.files.results import Result
from dtrw.problem import Problem
from dtrw.solution import Solution
from dtrw.walk import Walk

SIGNIFICANCE = 1e-4
EXACTLY = "The two sides are equal in exact rational arithmetic, in every case tried."


@dataclass(frozen=True)
class Measure:
    """A measured value. Its ``uncertainty`` is a 95% half-width, or else a numerical error bound.

    A ``headline`` value is free of chance and of the machine; ``dtrw audit --check`` compares it.
    """

    name: str
    value: float
    uncertainty: float = 0.0
    headline: bool = False


@dataclass(frozen=True)
class Finding:
    """Whether a claim ``holds`` as printed, and whether it does once corrected.

    None means that this run cannot tell.

    Attributes:
        series: Columns for the evidence plot.
        gist: The values that decide the verdict, in a sentence.
        alternatives: What is found under each other choice that the paper leaves open.
    """

    holds: bool | None
    measured: Sequence[Measure]
    holds_corrected: bool | None = False
    series: dict[str, Any] = field(default_factory=dict)
    gist: str = ""
    alternatives: Mapping[str, "Finding"] = field(default_factory=dict)

    @property
    def verdict(self) -> str:
        """The verdict that follows."""
        if self.holds is None:
            return "inconclusive"
        if self.holds:
            return "confirmed"
        if self.holds_corrected is None:
            return "inconclusive"
        return "corrected" if self.holds_corrected else "refuted"


class Run:
    """The result files that a claim may read. It notes which ones the claim does read."""

    def __init__(self, paths: Sequence[str], *, quick: bool) -> None:
        self._paths, self.quick = paths, quick
        self.files_read: set[str] = set()

    def results(self, stem: str) -> list[Result]:
        """The files whose paths within ``results/`` begin with ``stem``, in order of name."""
        within = {path: path.rpartition("results/")[2] for path in self._paths}
        paths = sorted(path for path in self._paths if within[path].startswith(stem))
        self.files_read.update(paths)
        return [results.load(path) for path in paths]

    def cases(self, *folders: str) -> list[tuple[Result, ...]]:
        """For each alpha, its result in each of the ``folders``."""
        return list(zip(*(self.results(f"{folder}/") for folder in folders), strict=True))


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, and the function that tests it.

    Attributes:
        place: Where it is in the paper. The first section and equation named give its order.
        title: What it is about, in a few words that can stand within a sentence.
        formula: The formula as printed, in Matplotlib's subset of TeX.
        correction: A small change to the claim that ``test`` measures as well.
        misprint: Whether a failure would be a slip in the text, rather than a wrong result.
        bearing: Whether a conclusion of the paper depends on the claim.
        asserted: False for a reading of ours, which is shown as a remark and never counted.
        central: Whether the paper's conclusions would fall with it.
        explanation: Anything that a reader needs to make sense of the numbers.
        picture: The evidence plot or the figure that shows them.
        reads: The stems that ``test`` passes to ``Run.results``.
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
    """Turn a function in a module of ``dtrw.paper.claims`` into a ``Claim``."""
    return lambda test: Claim(id, place, statement, criterion, test, **details)


def solve(problem: Problem | Walk, t: float, method: str = "auto", **options: Any) -> Solution:
    """``dtrw.solve`` without its warnings, since claims use coarse grids on purpose."""
    return solving.solve(problem, t, method, check=False, **options)


def identity(
    printed: Iterable[Fraction],
    corrected: Iterable[Fraction] | None = None,
    wording: str = "the two sides differ by",
) -> Finding:
    """Judge an exact identity by the differences between its two sides."""
    differences = [abs(difference) for difference in printed]
    measured = [
        Measure("cases tried", len(differences)),
        Measure("largest difference, as printed", float(max(differences)), headline=True),
    ]
    gist = f"As printed, {wording} up to {brief(float(max(differences)))}"
    if corrected is None:
        return Finding(not any(differences), measured, gist=f"{gist}.")
    left = max(map(abs, corrected))
    measured.append(Measure("largest difference, corrected", float(left), headline=True))
    gist += f". Once corrected, that is {brief(float(left))}."
    return Finding(not any(differences), measured, left == 0, gist=gist)


def and_within(finding: Finding, name: str, error: float, tolerance: float) -> Finding:
    """The finding, with one more error that has to be within its tolerance."""
    measured = [*finding.measured, Measure(name, error, np.finfo(float).eps.item())]
    return Finding(finding.holds and error <= tolerance, measured, series=finding.series)


def brief(value: float) -> str:
    """A number to two figures, as it is written in a sentence: 0.14, 9e-4, 1.7e-6."""
    if value == 0 or 0.01 <= abs(value) < 1000 or not math.isfinite(value):
        return f"{float(f'{value:.2g}'):g}"
    digits, _, power = f"{value:.1e}".partition("e")
    return f"{digits.removesuffix('.0')}e{int(power)}"


def largest(differences: ArrayLike) -> float:
    """The largest absolute value."""
    return float(np.max(np.abs(differences)))


def of_order(error: float, power: int) -> bool:
    """The rule for "of order 10^power": below ``10**(power + 1)``. Smaller is no fault."""
    return error < 10.0 ** (power + 1)


def exponent(name: str, x: ArrayLike, y: ArrayLike, *, headline: bool = False) -> Measure:
    """The slope of ``log y`` against ``log x``, with its 95% interval."""
    fit = stats.linregress(np.log(x), np.log(y))
    return Measure(name, fit.slope, fit.stderr * stats.t.ppf(0.975, np.size(x) - 2), headline)


def within(measure: Measure, expected: float, margin: float) -> bool | None:
    """True if the interval lies within ``margin`` of ``expected``, False if wholly outside."""
    distance = abs(measure.value - expected)
    if distance + measure.uncertainty <= margin:
        return True
    return False if distance - measure.uncertainty > margin else None


def scaling(fits: Iterable[tuple[Measure, float]], margin: float, **series: Any) -> Finding:
    """Judge fitted exponents against the values claimed for them."""
    fits = list(fits)
    outcomes = [within(measure, expected, margin) for measure, expected in fits]
    undecided = None in outcomes and False not in outcomes
    holds = None if undecided else all(outcomes)
    return Finding(holds, [measure for measure, _ in fits], series=series)


def chi_square_p(counts: ArrayLike, probabilities: ArrayLike) -> float:
    """The p-value of the counts, with cells that expect fewer than ten pooled with a neighbour."""
    counts = np.asarray(counts)
    expected = counts.sum() * np.asarray(probabilities)
    groups, group, filled = [], 0, 0.0
    for value in expected:
        groups.append(group)
        filled += value
        if filled >= 10:
            group, filled = group + 1, 0.0
    if group < 2:
        return math.nan
    pooled = np.minimum(groups, group - 1)  # an unfilled last group joins the one before it
    seen, due = np.bincount(pooled, counts), np.bincount(pooled, expected)
    return float(stats.chi2.sf(np.sum((seen - due) ** 2 / due), group - 1))
