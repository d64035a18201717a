"""Claims about cost, by the clock: Sections 1 and 6."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.paper.choices import under
from dtrw.paper.judging import (
    Finding,
    Measure,
    Run,
    brief,
    claim,
    exponent,
    largest,
    scaling,
    within,
)
from dtrw.paper.timing import Timings
from dtrw.paper.trials import EXACT_METHODS

SENSITIVE = "The paper itself warns that CPU times depend on the implementation."
REPEATS = {"the fastest repeat of each timing": "fastest", "the slowest repeat": "slowest"}
"""Columns that could stand for the median ``seconds``. No other choice would show on a clock."""


def _against_alpha(run: Run, *methods: str) -> list[dict[str, Any]]:
    """Figure 3's series, at the values of alpha where all of these methods were timed."""
    timings = Timings(run.results("timings/alpha"))
    series = [timings.select("alpha", method, by="alpha") for method in methods]
    common = sorted(set.intersection(*(set(each["alpha"]) for each in series)))
    return [_rows(each, np.isin(each["alpha"], common)) for each in series]


def _rows(series: dict[str, Any], chosen: BoolArray) -> dict[str, Any]:
    return {name: column[chosen] for name, column in series.items()}


def _seconds(name: str, series: dict[str, Any], row: int) -> Measure:
    return Measure(name, series["seconds"][row], (series["slowest"] - series["fastest"])[row] / 2)


def _too_few(series: dict[str, Any]) -> Finding:
    return Finding(None, [Measure("points timed", len(series["seconds"]))])


@claim(
    "mc-time-flat",
    "§6, Fig. 3",
    "The CPU time of MC-DTRW is flat in α.",
    "The times differ by less than a factor of 2, over three or more α. Not judged in a quick run.",
    bearing=SENSITIVE,
    machine_dependent=True,
    title="the CPU time of Monte Carlo against α",
    picture="fig3_time_vs_alpha",
    reads=("timings/alpha",),
)
def mc_time_flat(run: Run) -> Finding:
    (mc,) = _against_alpha(run, "mc")
    if len(mc["alpha"]) < 3:
        return _too_few(mc)
    measured = [_seconds(f"seconds, α = {alpha}", mc, row) for row, alpha in enumerate(mc["alpha"])]

    def judge(clock: str) -> Finding:
        least, most = mc[clock].min(), mc[clock].max()
        gist = f"The times range from {brief(least)} s to {brief(most)} s."
        return Finding(None if run.quick else most < 2 * least, measured, gist=gist)

    return replace(judge("seconds"), alternatives=under(REPEATS, judge))


@claim(
    "fd-time-alpha",
    "§6, Fig. 3",
    "As α falls, FD-DTRW takes exponentially more time, as Section 4 predicts.",
    "The CPU time of fd-direct has exponent 2, within 0.5, in the number of steps, which is "
    "exponential in 1/α. Not judged in a quick run.",
    bearing=SENSITIVE,
    machine_dependent=True,
    title="the CPU time of finite differences against α",
    picture="fig3_time_vs_alpha",
    reads=("timings/alpha",),
)
def fd_time_alpha(run: Run) -> Finding:
    (fd,) = _against_alpha(run, "fd-direct")
    if len(set(fd["steps"]) - {0}) < max(3, len(fd["steps"])):
        return _too_few(fd)

    def judge(clock: str) -> Finding:
        fit = exponent("exponent in the steps", fd["steps"], fd[clock])
        ratio = Measure("slowest over fastest", fd[clock].max() / fd[clock].min())
        return Finding(None if run.quick else within(fit, 2, 0.5), [fit, ratio])

    return replace(judge("seconds"), alternatives=under(REPEATS, judge))


@claim(
    "time-growth",
    "§6, Fig. 4; §4",
    "CPU time grows as t² for FD-DTRW, far outstripping the t^α of MC-DTRW.",
    "The fitted exponents are 2 and 0.7 within 0.3. Figure 4's factor of 2 in t is too narrow to "
    "tell, so t spans a factor of 7.5 for fd-direct and of 300 for mc.",
    bearing=SENSITIVE,
    machine_dependent=True,
    title="the growth of CPU time with t",
    picture="fig4_time_vs_t",
    reads=("timings/scaling",),
)
def time_growth(run: Run) -> Finding:
    timings = Timings(run.results("timings/scaling"))
    fd, mc = (timings.select("growth", method, by="t") for method in ("fd-direct", "mc"))
    for series in (fd, mc):
        if len(series["t"]) < 3:
            return _too_few(series)

    def judge(clock: str) -> Finding:
        of_fd = exponent("exponent in t, fd-direct", fd["t"], fd[clock])
        of_mc = exponent("exponent in t, mc", mc["t"], mc[clock])
        found = scaling([(of_fd, 2), (of_mc, 0.7)], 0.3)
        return replace(found, holds=None) if run.quick and not found.holds else found

    return replace(judge("seconds"), alternatives=under(REPEATS, judge))


def _crossing(alphas: FloatArray, fd: FloatArray, mc: FloatArray) -> float:
    """The alpha below which mc is the faster. The log of the ratio is nearly linear in 1/alpha.

    Outside the timed range it is extrapolated from the two nearest points.
    """
    gain = np.log(fd / mc)
    last_win = int(np.clip(np.sum(gain > 0) - 1, 0, len(gain) - 2))
    pair = slice(last_win, last_win + 2)
    (near, far), (first, second) = 1 / alphas[pair], gain[pair]
    if first <= second:
        return math.nan
    inverse = near + (far - near) * first / (first - second)
    return 1 / max(inverse, 1)


def _crossover(name: str, fd: dict[str, Any], mc: dict[str, Any], factor: Any = 1.0) -> Measure:
    """Its uncertainty is the shift if the two clocks were 30% off, in opposite directions."""
    low, middle, high = (
        _crossing(fd["alpha"], fd["seconds"] * error, mc["seconds"] * factor)
        for error in (1.3**-2, 1, 1.3**2)
    )
    note = "" if fd["alpha"][0] <= middle <= fd["alpha"][-1] else " (extrapolated)"
    return Measure(name + note, middle, (high - low) / 2)


def _by_paths(run: Run, alphas: Iterable[float], fd: dict[str, Any]) -> dict[int, Measure]:
    ladder = Timings(run.results("timings/alpha")).select("paths", "mc", by="alpha")
    found = {}
    for paths in sorted(set(ladder["paths"].tolist())):
        rows = (ladder["paths"] == paths) & np.isin(ladder["alpha"], list(alphas))
        found[paths] = _crossover(f"crossover, {paths:.0e} paths", fd, _rows(ladder, rows))
    return found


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
    fd, mc = _against_alpha(run, "fd-direct", "mc")
    if len(fd["alpha"]) < 2:
        return _too_few(fd)
    paths = int(mc["paths"][0])
    found = _by_paths(run, fd["alpha"], fd)
    found[paths] = _crossover(f"crossover, {paths:.0e} paths", fd, mc)
    holds = None if run.quick or paths != 10**7 else within(found[paths], 0.75, 0.1)
    series = {
        "paths": list(found),
        "alpha": [measure.value for measure in found.values()],
        "uncertainty": [measure.uncertainty for measure in found.values()],
    }
    crossings = (f"{brief(at.value)} with {brief(count)}" for count, at in found.items())
    gist = f"The times cross at α = {', '.join(crossings)} paths."
    return Finding(holds, list(found.values()), series=series, gist=gist)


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
    fd, mc = _against_alpha(run, "fd-direct", "mc")
    if len(fd["alpha"]) < 2:
        return _too_few(fd)
    needed = {}
    for exact, lattice in run.cases("analytic", "fd"):
        peak = lattice["density"].max() * lattice["dx"]
        error = largest(lattice["density"] - exact["density"]) * lattice["dx"]
        needed[lattice.parameters["alpha"]] = max(peak * (1 - peak) / error**2, 1)
    found = _crossover("crossover", fd, mc, [needed[alpha] for alpha in fd["alpha"]] / mc["paths"])
    measured = [found, *(Measure(f"paths needed, α = {a}", count) for a, count in needed.items())]
    gist = f"At equal accuracy, the times cross at α = {brief(found.value)}."
    return Finding(None if run.quick else within(found, 0.75, 0.1), measured, gist=gist)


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
    fast = EXACT_METHODS[1:]
    scaling_study = Timings(run.results("timings/scaling"))
    series = {}
    for method in (*EXACT_METHODS, "mc"):
        timed = scaling_study.select("accuracy", method, by="error")
        series[method] = {"seconds": timed["seconds"], "error": timed["error"]}
    mc, *others = _against_alpha(run, "mc", *fast)
    if not len(mc["alpha"]):
        return Finding(None, _too_few(mc).measured, series=series)
    measured = [
        _seconds(f"seconds for {method}, α = {mc['alpha'][0]}", each, 0)
        for method, each in zip(("mc", *fast), (mc, *others), strict=True)
    ]
    wins = all(measured[0].value < other.value for other in measured[1:])
    gist = f"At α = {mc['alpha'][0]}, mc takes {brief(measured[0].value)} s, and the fastest exact "
    gist += f"solver {brief(min(other.value for other in measured[1:]))} s."
    return Finding(None if run.quick else wins, measured, series=series, gist=gist)
