"""Claims about cost, by operation counts and by the clock: Sections 1, 4 and 6."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.numerics.progress import silent
from dtrw.paper.judging import (
    Finding,
    Measure,
    Run,
    claim,
    exponent,
    largest,
    scaling,
    solve,
    within,
)
from dtrw.paper.timing import Timings
from dtrw.paper.trials import EXACT_METHODS
from dtrw.problem import Problem
from dtrw.solvers.fd_direct import History

SENSITIVE = "The paper itself warns that CPU times depend on the implementation."


def _products(problem: Problem, t: float) -> int:
    return History(problem.walk(), problem.steps(t), silent).products


def _jumps(problem: Problem, t: float, seed: int) -> float:
    return solve(problem, t, "mc", paths=20_000, seed=seed, threads=1).mean_jumps or 0.0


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
    "fd-cost",
    "§4",
    "FD-DTRW needs of the order of L n² operations for L sites and n steps.",
    "The products that fd-direct makes have exponents 2 in n (100 to 10,000) and 1 in L (10 to "
    "1000), within 0.05.",
    formula=r"\mathcal{O}(L n^2)",
)
def fd_cost(run: Run) -> Finding:
    steps, sites = np.geomspace(100, 10**4, 7).round(), np.array([10, 30, 100, 300, 1000])
    coarse, lines = Problem(0.7, dx=0.2), [Problem(0.7, dx=2 / count) for count in sites]
    by_steps = [_products(coarse, n * coarse.dt) for n in steps]
    by_sites = [_products(line, 300 * line.dt) for line in lines]
    in_n = exponent("exponent in n", steps, by_steps, headline=True)
    in_sites = exponent("exponent in L", sites, by_sites, headline=True)
    return scaling([(in_n, 2), (in_sites, 1)], 0.05)


@claim(
    "fd-cost-grid",
    "§4",
    "At fixed D and α, the cost of FD-DTRW grows as t² and as Δx to the power −(1 + 4/α).",
    "The products that fd-direct makes have these exponents within 0.05, over a factor of 30 in t "
    "and of 3 to 5 in Δx, which is over a factor of 1000 in cost.",
    formula=r"\mathcal{O}(t^2 \Delta x^{-(1 + 4/\alpha)})",
)
def fd_cost_grid(run: Run) -> Finding:
    fits = []
    for alpha, cells in ((0.5, (16, 20, 26, 32, 40, 50)), (0.9, (40, 56, 80, 110, 150, 200))):
        spacings, times = 2 / np.array(cells), np.geomspace(1, 30, 6)
        by_dx = [_products(Problem(alpha, dx=dx), 1) for dx in spacings]
        by_t = [_products(Problem(alpha, dx=spacings[0]), t) for t in times]
        in_dx = exponent(f"exponent in Δx, α = {alpha}", spacings, by_dx, headline=True)
        in_t = exponent(f"exponent in t, α = {alpha}", times, by_t, headline=True)
        fits += [(in_dx, -1 - 4 / alpha), (in_t, 2)]
    return scaling(fits, 0.05)


@claim(
    "mc-cost",
    "Abstract, §4",
    "The expected cost of a path grows as t^α and as Δx⁻².",
    "The jumps that simulated paths make have these exponents within 0.05, over a factor of 100 in "
    "t and of 10 in Δx.",
    formula=r"\mathcal{O}(t^\alpha \Delta x^{-2})",
)
def mc_cost(run: Run) -> Finding:
    times, spacings, fits = np.geomspace(0.1, 10, 6), 2 / np.array([30, 50, 80, 120, 200, 300]), []
    for alpha in (0.5, 0.9):
        by_t = [_jumps(Problem(alpha), t, seed) for seed, t in enumerate(times)]
        by_dx = [_jumps(Problem(alpha, dx=dx), 1, seed) for seed, dx in enumerate(spacings)]
        fits += [
            (exponent(f"exponent in t, α = {alpha}", times, by_t), alpha),
            (exponent(f"exponent in Δx, α = {alpha}", spacings, by_dx), -2),
        ]
    return scaling(fits, 0.05)


@claim(
    "mc-work-flat",
    "§6, Fig. 3",
    "The work of MC-DTRW is flat in α.",
    "The mean jumps of the ensembles differ by less than a factor of 2, over three or more α.",
)
def mc_work_flat(run: Run) -> Finding:
    jumps = {mc.parameters["alpha"]: mc["mean_jumps"] for mc in run.results("mc/")}
    measured = [Measure(f"jumps a path, α = {alpha}", mean) for alpha, mean in jumps.items()]
    flat = max(jumps.values()) < 2 * min(jumps.values())
    return Finding(flat if len(jumps) > 2 else None, measured)


@claim(
    "mc-time-flat",
    "§6, Fig. 3",
    "The CPU time of MC-DTRW is flat in α.",
    "The times differ by less than a factor of 2, over three or more α. Not judged in a quick run.",
    bearing=SENSITIVE,
    machine_dependent=True,
)
def mc_time_flat(run: Run) -> Finding:
    (mc,) = _against_alpha(run, "mc")
    if len(mc["alpha"]) < 3:
        return _too_few(mc)
    measured = [_seconds(f"seconds, α = {alpha}", mc, row) for row, alpha in enumerate(mc["alpha"])]
    return Finding(None if run.quick else mc["seconds"].max() < 2 * mc["seconds"].min(), measured)


@claim(
    "fd-time-alpha",
    "§6, Fig. 3",
    "As α falls, FD-DTRW takes exponentially more time, as Section 4 predicts.",
    "The CPU time of fd-direct has exponent 2, within 0.5, in the number of steps, which is "
    "exponential in 1/α. Not judged in a quick run.",
    bearing=SENSITIVE,
    machine_dependent=True,
)
def fd_time_alpha(run: Run) -> Finding:
    (fd,) = _against_alpha(run, "fd-direct")
    if len(set(fd["steps"]) - {0}) < max(3, len(fd["steps"])):
        return _too_few(fd)
    fit = exponent("exponent in the steps", fd["steps"], fd["seconds"])
    ratio = Measure("slowest over fastest", fd["seconds"].max() / fd["seconds"].min())
    return Finding(None if run.quick else within(fit, 2, 0.5), [fit, ratio])


@claim(
    "time-growth",
    "§4, §6, Fig. 4",
    "CPU time grows as t² for FD-DTRW, far outstripping the t^α of MC-DTRW.",
    "The fitted exponents are 2 and 0.7 within 0.3. Figure 4's factor of 2 in t is too narrow to "
    "tell, so t spans a factor of 7.5 for fd-direct and of 300 for mc.",
    bearing=SENSITIVE,
    machine_dependent=True,
)
def time_growth(run: Run) -> Finding:
    timings, fits = Timings(run.results("timings/scaling")), []
    for method, expected in (("fd-direct", 2), ("mc", 0.7)):
        series = timings.select("growth", method, by="t")
        if len(series["t"]) < 3:
            return _too_few(series)
        fits.append(
            (exponent(f"exponent in t, {method}", series["t"], series["seconds"]), expected)
        )
    found = scaling(fits, 0.3)
    return Finding(None if run.quick and not found.holds else found.holds, found.measured)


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
    "MC-DTRW is faster than FD-DTRW for α below about 3/4.",
    "With the paper's 1e7 paths, the CPU times of mc and fd-direct cross between α = 0.65 and "
    "0.85. Not judged with fewer paths or in a quick run.",
    bearing="The qualitative conclusion stands if there is a crossover at all: against the paper's "
    "own scheme, Monte Carlo wins once α is small enough. Where that happens depends on the number "
    "of paths and on the code, as the paper warns.",
    machine_dependent=True,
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
    return Finding(holds, list(found.values()), series=series)


@claim(
    "crossover-equal-accuracy",
    "§1",
    "MC-DTRW outperforms FD-DTRW for α below about 3/4, read as a comparison at equal accuracy.",
    "Given enough paths for its largest standard error to equal the largest error of FD-DTRW, mc "
    "crosses fd-direct between α = 0.65 and 0.85. Its time is scaled from the timed ensemble. Not "
    "judged in a quick run.",
    bearing="The paper does not claim this reading: it leaves the number of paths for a given "
    "accuracy out of scope. It matters to anyone who chooses between the methods.",
    machine_dependent=True,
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
    return Finding(None if run.quick else within(found, 0.75, 0.1), measured)


@claim(
    "any-implementation",
    "§6",
    "Whatever the implementation, MC-DTRW is worth considering at small α: read strictly, as the "
    "faster way to the density.",
    "At the smallest α timed, mc is faster than each exact solver of the same lattice equation. "
    "Not judged in a quick run.",
    bearing="The paper offers this only as plausible, and the fast solvers are not in it. The "
    "contour's cost does not grow with the steps, so it leaves no crossover at any α. Paths remain "
    "the way to trajectories and time averages.",
    machine_dependent=True,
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
    return Finding(None if run.quick else wins, measured, series=series)
