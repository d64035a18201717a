"""Claims about the CPU time of both methods: Sections 1 and 6.

These claims read the timings that ``timing.py`` measured, so their verdicts depend on the machine.
The solver fd-direct is the paper's FD-DTRW, and mc is its MC-DTRW. A curve is a table of timings
from ``Timings.select``: its column "seconds" holds the median over the repeats of each timing, and
"fastest" and "slowest" hold the extremes. ``cost.py`` has the claims on counts of operations.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.paper.judging import Finding, Measure, Run, claim, largest, rounded
from dtrw.paper.timing import Timings
from dtrw.paper.trials import EXACT_METHODS

Curve = dict[str, Any]

TIMING_CAVEAT = "The paper itself warns that CPU times depend on the implementation."
OTHER_COLUMNS = {"the fastest repeat of each timing": "fastest", "the slowest repeat": "slowest"}
"""The columns that could replace the median. The choices in ``choices.py`` barely affect a time."""


def _curves_against_alpha(run: Run, *methods: str) -> list[Curve]:
    """Return Figure 3's curve for each method, at the values of α where all of them were timed."""
    timings = Timings(run.results("timings/alpha"))
    curves = [timings.select("alpha", method, by="alpha") for method in methods]
    common = sorted(set.intersection(*(set(curve["alpha"]) for curve in curves)))
    return [_select_rows(curve, np.isin(curve["alpha"], common)) for curve in curves]


def _select_rows(curve: Curve, mask: BoolArray) -> Curve:
    return {name: column[mask] for name, column in curve.items()}


def _median_seconds(name: str, curve: Curve, row: int) -> Measure:
    """Return one timing, with half the range of its repeats as the uncertainty."""
    return Measure(name, curve["seconds"][row], (curve["slowest"] - curve["fastest"])[row] / 2)


def _too_few_points(curve: Curve) -> Finding:
    """Return the inconclusive finding for a curve that has too few points to be judged."""
    return Finding(None, [Measure("points timed", len(curve["seconds"]))])


@claim(
    "mc-time-flat",
    "§6, Fig. 3",
    "The CPU time of MC-DTRW is flat in α.",
    "The times differ by less than a factor of 2, over three or more α. Not judged in a quick run.",
    bearing=TIMING_CAVEAT,
    machine_dependent=True,
    title="the CPU time of Monte Carlo against α",
    picture="fig3_time_vs_alpha",
    reads=("timings/alpha",),
)
def mc_time_flat(run: Run) -> Finding:
    (mc,) = _curves_against_alpha(run, "mc")
    if len(mc["alpha"]) < 3:
        return _too_few_points(mc)
    measured = [_median_seconds(f"seconds, α = {a}", mc, row) for row, a in enumerate(mc["alpha"])]

    def judge(column: str) -> Finding:
        shortest, longest = mc[column].min(), mc[column].max()
        gist = f"The times range from {rounded(shortest)} s to {rounded(longest)} s."
        return Finding(None if run.quick else longest < 2 * shortest, measured, gist=gist)

    return judge("seconds").with_alternatives(OTHER_COLUMNS, judge)


@claim(
    "fd-time-alpha",
    "§6, Fig. 3",
    "As α falls, FD-DTRW takes exponentially more time, as Section 4 predicts.",
    "The CPU time of fd-direct has exponent 2, within 0.5, in the number of steps, which is "
    "exponential in 1/α. Not judged in a quick run.",
    bearing=TIMING_CAVEAT,
    machine_dependent=True,
    title="the CPU time of finite differences against α",
    picture="fig3_time_vs_alpha",
    reads=("timings/alpha",),
)
def fd_time_alpha(run: Run) -> Finding:
    """Fit the time against the steps, which needs three or more distinct, positive step counts."""
    (fd,) = _curves_against_alpha(run, "fd-direct")
    if len(set(fd["steps"]) - {0}) < max(3, len(fd["steps"])):
        return _too_few_points(fd)

    def judge(column: str) -> Finding:
        fit = Measure.exponent("exponent in the steps", fd["steps"], fd[column])
        ratio = Measure("slowest over fastest", fd[column].max() / fd[column].min())
        return Finding(None if run.quick else fit.is_within(2, margin=0.5), [fit, ratio])

    return judge("seconds").with_alternatives(OTHER_COLUMNS, judge)


@claim(
    "time-growth",
    "§6, Fig. 4; §4",
    "CPU time grows as t² for FD-DTRW, far outstripping the t^α of MC-DTRW.",
    "The fitted exponents are 2 and 0.7 within 0.3. Figure 4's factor of 2 in t is too narrow to "
    "tell, so t spans a factor of 7.5 for fd-direct and of 300 for mc.",
    bearing=TIMING_CAVEAT,
    machine_dependent=True,
    title="the growth of CPU time with t",
    picture="fig4_time_vs_t",
    reads=("timings/scaling",),
)
def time_growth(run: Run) -> Finding:
    """Fit both exponents. A quick run can confirm them, but is too short to refute them."""
    timings = Timings(run.results("timings/scaling"))
    fd, mc = (timings.select("growth", method, by="t") for method in ("fd-direct", "mc"))
    for curve in (fd, mc):
        if len(curve["t"]) < 3:
            return _too_few_points(curve)

    def judge(column: str) -> Finding:
        fd_fit = Measure.exponent("exponent in t, fd-direct", fd["t"], fd[column])
        mc_fit = Measure.exponent("exponent in t, mc", mc["t"], mc[column])
        finding = Finding.from_exponents([(fd_fit, 2), (mc_fit, 0.7)], margin=0.3)
        return replace(finding, holds=None) if run.quick and not finding.holds else finding

    return judge("seconds").with_alternatives(OTHER_COLUMNS, judge)


def _crossing_alpha(alphas: FloatArray, fd_seconds: FloatArray, mc_seconds: FloatArray) -> float:
    """Find the α below which MC-DTRW is faster than FD-DTRW.

    The logarithm of the ratio of the two times is nearly linear in 1/α. Its zero is interpolated
    between the two points on either side, or else extrapolated from the two nearest points.

    Args:
        alphas: At least two values of α in ascending order, of shape (points,).
        fd_seconds: The CPU time of FD-DTRW at each α.
        mc_seconds: The CPU time of MC-DTRW at each α.

    Returns:
        The α, which is at most 1; or NaN if the ratio does not fall between those two points.
    """
    log_ratio = np.log(fd_seconds / mc_seconds)
    left = int(np.clip(np.sum(log_ratio > 0) - 1, 0, len(log_ratio) - 2))
    (x0, x1), (y0, y1) = 1 / alphas[left : left + 2], log_ratio[left : left + 2]
    if y0 <= y1:
        return math.nan
    return 1 / max(x0 + (x1 - x0) * y0 / (y0 - y1), 1)


def _measure_crossover(name: str, fd: Curve, mc_seconds: FloatArray) -> Measure:
    """Measure the α at which the curve ``fd`` crosses MC-DTRW's times at the same values of α.

    The uncertainty is the shift if both methods' times were 30% off, in opposite directions.
    """
    low, alpha, high = (
        _crossing_alpha(fd["alpha"], fd["seconds"] * factor, mc_seconds)
        for factor in (1.3**-2, 1, 1.3**2)
    )
    note = "" if fd["alpha"][0] <= alpha <= fd["alpha"][-1] else " (extrapolated)"
    return Measure(name + note, alpha, (high - low) / 2)


@claim(
    "crossover",
    "§1",
    "MC-DTRW outperforms finite differences for small α, typically below 3/4.",
    "With the paper's 1e7 paths, the CPU times of mc and fd-direct cross between α = 0.65 and "
    "0.85. Not judged with fewer paths or in a quick run.",
    bearing="The qualitative conclusion stands if there is a crossover at all: against the paper's "
    "own scheme, Monte Carlo wins once α is small enough. Where that happens depends on the number "
    "of paths and on the code, as the paper warns.",
    machine_dependent=True,
    title="the α below which Monte Carlo is faster",
    picture="crossover",
    reads=("timings/alpha",),
)
def crossover(run: Run) -> Finding:
    """Find the crossover for each number of paths that was timed, and judge that of Figure 3."""
    fd, mc = _curves_against_alpha(run, "fd-direct", "mc")
    if len(fd["alpha"]) < 2:
        return _too_few_points(fd)
    paths = int(mc["paths"][0])
    fewer = Timings(run.results("timings/alpha")).select("paths", "mc", by="alpha")
    fewer = _select_rows(fewer, np.isin(fewer["alpha"], fd["alpha"]))
    seconds = {N: fewer["seconds"][fewer["paths"] == N] for N in np.unique(fewer["paths"]).tolist()}
    seconds[paths] = mc["seconds"]
    crossovers = {
        N: _measure_crossover(f"crossover, {N:.0e} paths", fd, seconds[N]) for N in seconds
    }
    holds = None if run.quick or paths != 10**7 else crossovers[paths].is_within(0.75, margin=0.1)
    series = {
        "paths": list(crossovers),
        "alpha": [measure.value for measure in crossovers.values()],
        "uncertainty": [measure.uncertainty for measure in crossovers.values()],
    }
    listed = ", ".join(f"{rounded(at.value)} with {rounded(N)}" for N, at in crossovers.items())
    gist = f"The times cross at α = {listed} paths."
    return Finding(holds, list(crossovers.values()), series=series, gist=gist)


@claim(
    "crossover-equal-accuracy",
    "§1",
    "Does MC-DTRW also outperform FD-DTRW below α = 3/4 when the two are equally accurate?",
    "Given enough paths for its largest standard error to equal the largest error of FD-DTRW, mc "
    "crosses fd-direct between α = 0.65 and 0.85. Its time is scaled from the timed ensemble. Not "
    "judged in a quick run.",
    bearing="The paper does not claim this: it leaves the number of paths for a given "
    "accuracy out of scope. It matters to anyone who chooses between the methods.",
    machine_dependent=True,
    title="the crossover at equal accuracy",
    asserted=False,
    reads=("timings/alpha", "analytic/", "fd/"),
)
def crossover_equal_accuracy(run: Run) -> Finding:
    """Scale MC-DTRW's times to the number of paths N that equal accuracy needs.

    The largest standard error is sqrt(p (1 - p) / N), where p is the largest site probability.
    """
    fd, mc = _curves_against_alpha(run, "fd-direct", "mc")
    if len(fd["alpha"]) < 2:
        return _too_few_points(fd)
    needed = {}
    for analytic, lattice in run.cases("analytic", "fd"):
        p = lattice["density"].max() * lattice["dx"]
        error = largest(lattice["density"] - analytic["density"]) * lattice["dx"]
        needed[lattice.parameters["alpha"]] = max(p * (1 - p) / error**2, 1)
    scale = np.array([needed[alpha] for alpha in fd["alpha"]]) / mc["paths"]
    crossing = _measure_crossover("crossover", fd, mc["seconds"] * scale)
    measured = [crossing, *(Measure(f"paths needed, α = {a}", N) for a, N in needed.items())]
    gist = f"At equal accuracy, the times cross at α = {rounded(crossing.value)}."
    return Finding(None if run.quick else crossing.is_within(0.75, margin=0.1), measured, gist=gist)


@claim(
    "any-implementation",
    "§6",
    "At small α, is MC-DTRW the faster way to the density, whatever the implementation?",
    "At the smallest α timed, mc is faster than each exact solver of the same lattice equation. "
    "Not judged in a quick run.",
    bearing="The paper says only that Monte Carlo is plausibly worth considering, and the fast "
    "solvers are not in it. The contour's cost does not grow with the steps, so it leaves no "
    "crossover at any α. Paths remain the way to trajectories and time averages.",
    machine_dependent=True,
    title="Monte Carlo against faster solvers",
    asserted=False,
    picture="cost",
    reads=("timings/alpha", "timings/scaling"),
)
def any_implementation(run: Run) -> Finding:
    """Compare mc with the solvers that the paper lacks, and keep error against time to plot."""
    scaling, series = Timings(run.results("timings/scaling")), {}
    for method in (*EXACT_METHODS, "mc"):
        curve = scaling.select("accuracy", method, by="error")
        series[method] = {"seconds": curve["seconds"], "error": curve["error"]}
    methods = ["mc", *(method for method in EXACT_METHODS if method != "fd-direct")]
    curves = _curves_against_alpha(run, *methods)
    if not len(curves[0]["alpha"]):
        return replace(_too_few_points(curves[0]), series=series)
    alpha = curves[0]["alpha"][0]
    measured = [
        _median_seconds(f"seconds for {method}, α = {alpha}", curve, 0)
        for method, curve in zip(methods, curves, strict=True)
    ]
    mc, fastest = measured[0].value, min(measure.value for measure in measured[1:])
    gist = f"At α = {alpha}, mc takes {rounded(mc)} s, and the fastest exact solver "
    gist += f"{rounded(fastest)} s."
    return Finding(None if run.quick else mc < fastest, measured, series=series, gist=gist)
