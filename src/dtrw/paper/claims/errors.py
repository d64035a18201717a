"""Claims about the series solution and the errors of FD-DTRW: Section 6."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dtrw.paper.choices import ORDER, OURS, START, STEPS, TIME, Case, Choices, under
from dtrw.paper.judging import Finding, Measure, Run, brief, claim, largest, of_order
from dtrw.paper.series import series_density
from dtrw.problem import Problem
from dtrw.solvers.analytic import analytic_density

PAPERS_ALPHAS = (0.5, 0.6, 0.7, 0.8, 0.9)
PRINTED_DX, CORRECTED_DX = 0.2, 0.02
ORDER_RULE = "The largest error over the sites and the values of α is below 1e-3."


@claim(
    "series-solution",
    "§6, Eq. (37)",
    "A cosine series with Mittag-Leffler coefficients solves the problem of Section 6.",
    "With 20,000 terms, and the sum of the remaining terms' asymptote added at x = 0, it matches "
    "the inverse Laplace transform to 1e-8.",
    formula=r"u(x,t) = \frac{1}{2} + "
    r"\sum_{n=1}^\infty (-1)^n E_\alpha(-(n\pi)^2 D_\alpha t^\alpha) \cos(n\pi(x-1))",
    title="the series solution",
)
def series_solution(run: Run) -> Finding:
    x, terms, gaps = np.array([0, 0.25, 0.5, 1]), 20_000, []
    for alpha in (0.5, 0.7, 0.9):
        series = series_density(alpha, 0.1, x, 0.5, terms)
        series[0] += 1 / ((terms + 0.5) * math.pi**2 * 0.1 * 0.5**alpha * math.gamma(1 - alpha))
        gaps.append(series - analytic_density(Problem(alpha), x, 0.5))
    return Finding(largest(gaps) < 1e-8, [Measure("largest difference", largest(gaps), 1e-12)])


def _truncation_errors(cases: list[Case], terms: int, choices: Choices) -> tuple[float, float]:
    """The largest errors of the truncated series: at x = 0, and at the sites."""
    at_origin, at_sites = [], []
    for case in cases:
        x = np.append(0, choices.walk(case).x)
        series = series_density(case.alpha, case.diffusivity, x, choices.time(case), terms)
        errors = np.abs(series - choices.reference(case, x))
        at_origin.append(errors[0])
        at_sites.append(errors[1:].max())
    return max(at_origin), max(at_sites)


def _truncation(origin: float, sites: float) -> Finding:
    measured = [
        Measure("largest error at x = 0", origin, 1e-12, headline=True),
        Measure("largest error at the sites", sites, 1e-12, headline=True),
    ]
    gist = f"The error is {brief(origin)} at x = 0, and {brief(sites)} at the sites."
    return Finding(max(origin, sites) <= 1e-6, measured, gist=gist)


def _error_against_terms(case: Case) -> dict[str, Any]:
    terms, sites = np.union1d(np.geomspace(10, 30_000, 25).round(), [900]), OURS.walk(case).x
    x = np.append(0, sites[:: len(sites) // 200 + 1])
    sums = [series_density(case.alpha, case.diffusivity, x, case.t, count) for count in terms]
    errors = np.abs(sums - OURS.reference(case, x))
    origin, sites = errors[:, 0], errors[:, 1:].max(axis=1)
    return {"alpha": case.alpha, "terms": terms, "origin": origin, "sites": sites}


@claim(
    "series-truncation",
    "§6, after Eq. (37)",
    "The first 900 terms of Eq. (37) are within 1e-6 of the exact solution, in the worst case.",
    "With the configured number of terms, the error is at most 1e-6 at the sites and at x = 0.",
    bearing="No conclusion depends on it. The error is large only near x = 0, which is not a site; "
    "at the sites it is far below the errors of both methods.",
    title="the accuracy of 900 terms of the series",
    picture="series",
    reads=("analytic/",),
)
def series_truncation(run: Run) -> Finding:
    stored = run.results("analytic/")
    at_origin = [abs(each["series_at_0"] - each["density_at_0"]) for each in stored]
    at_sites = max(largest(each["series"] - each["density"]) for each in stored)
    found = _truncation(max(at_origin), at_sites)

    cases, terms = [*map(Case.of, stored)], stored[0].parameters["series_terms"]
    series = _error_against_terms(cases[np.argmax(at_origin)])
    needed = series["origin"][-1] * series["terms"][-1] / 1e-6
    measured = [
        Measure("terms", terms, headline=True),
        *found.measured,
        Measure("terms needed at x = 0, by the 1/terms law", needed, 100),
    ]

    coarse = _truncation_errors([case._replace(dx=PRINTED_DX) for case in cases], terms, OURS)
    alternatives = {
        **under(TIME | START, lambda other: _truncation(*_truncation_errors(cases, terms, other))),
        "at the sites alone": replace(found, holds=at_sites <= 1e-6),
        "at the sites alone, with 1e-6 read as an order of magnitude": replace(
            found, holds=of_order(at_sites, -6)
        ),
        "at the sites of the printed Δx = 0.2 alone": replace(
            _truncation(*coarse), holds=coarse[1] <= 1e-6
        ),
    }
    return replace(found, measured=measured, series=series, alternatives=alternatives)


def _on_both_grids(choices: Choices, method: str = "auto") -> Finding:
    measured, worst, error = [], [], choices.error_name
    for dx in (PRINTED_DX, CORRECTED_DX):
        cases = [Case(alpha, dx=dx) for alpha in PAPERS_ALPHAS]
        errors = [choices.fd_error(case, method) for case in cases]
        steps = [choices.steps(case) for case in cases]
        worst.append(max(errors))
        measured += [
            Measure(f"{error}, Δx = {dx}", max(errors), 1e-9, headline=True),
            Measure(f"{error} for the best α, Δx = {dx}", min(errors), 1e-9, headline=True),
            Measure(f"fewest steps, Δx = {dx}", min(steps), headline=True),
            Measure(f"most steps, Δx = {dx}", max(steps), headline=True),
        ]
    printed, corrected = worst
    gist = f"The {error} is {brief(printed)} with Δx = 0.2, and {brief(corrected)} with Δx = 0.02."
    holds, holds_corrected = choices.of_order(printed, -4), choices.of_order(corrected, -4)
    return Finding(holds, measured, holds_corrected, gist=gist)


@claim(
    "grid-spacing",
    "§6",
    "A grid spacing of Δx = 0.2 gives the reported FD-DTRW errors, of order 1e-4.",
    ORDER_RULE,
    correction="Δx = 0.02, the value in the authors' public scripts.",
    misprint=True,
    bearing="Every figure of Section 6 needs the corrected value; with it, no conclusion changes.",
    title="the grid spacing",
    picture="grids",
)
def grid_spacing(run: Run) -> Finding:
    x = np.linspace(-1, 1, 201)
    series: dict[str, Any] = {"exact": {"x": x, "density": OURS.reference(Case(0.7), x)}}
    for dx in (PRINTED_DX, CORRECTED_DX):
        drawn = OURS.walk(Case(0.7, dx=dx), "fd")
        series[str(dx)] = {"x": drawn.x, "density": drawn.density}
    alternatives = under(TIME | STEPS | START | ORDER, _on_both_grids)
    return replace(_on_both_grids(OURS, "fd"), series=series, alternatives=alternatives)


def _of_reported_order(errors: Mapping[float, float], choices: Choices) -> Finding:
    """Whether the error at each alpha is of order 1e-4."""
    name, worst = choices.error_name, max(errors, key=lambda alpha: errors[alpha])
    measured = [Measure(f"{name}, α = {alpha}", errors[alpha], 1e-9, True) for alpha in errors]
    gist = f"The {name} is {brief(errors[worst])}, at α = {worst}."
    return Finding(choices.of_order(errors[worst], -4), measured, gist=gist)


def _recomputed(cases: list[Case], choices: Choices) -> Finding:
    return _of_reported_order({case.alpha: choices.fd_error(case) for case in cases}, choices)


@claim(
    "fd-error",
    "§6, Fig. 2",
    "FD-DTRW differs from the analytic solution by an amount of order 1e-4.",
    ORDER_RULE + " The grid is the configured one, and the analytic solution is taken at t.",
    bearing="It is the paper's evidence that the scheme is accurate.",
    explanation="The walk ends on its last whole step, up to Δt before t. Section 6 compares at t, "
    "and so do we; Section 2.3 would compare at the time of that step. Where Δt is longest, at the "
    "largest α, the solution changes in that gap by about as much as the scheme's error. On the "
    "paper's grid the two partly cancel at t, so the error at the last step is the larger.",
    title="the error of finite differences",
    picture="fig2_solutions",
    reads=("analytic/", "fd/"),
)
def fd_error(run: Run) -> Finding:
    stored = {Case.of(fd): (fd, exact) for exact, fd in run.cases("analytic", "fd")}
    errors = {
        case.alpha: largest(fd["density"] - exact["density"])
        for case, (fd, exact) in stored.items()
    }
    alternatives = under(TIME | STEPS | START | ORDER, lambda other: _recomputed([*stored], other))
    return replace(_of_reported_order(errors, OURS), alternatives=alternatives)


@claim(
    "start-on-a-site",
    "§6",
    "FD-DTRW, started from a single site at the origin, has errors of order 1e-4.",
    ORDER_RULE + " The grid has 101 cells, the nearest to Δx = 0.02 with a site at 0.",
    formula=r"U(x, 0) = \delta_{i,0}",
    bearing="No conclusion depends on it. The authors' scripts start on two sites instead.",
    title="the error from a start on one site",
)
def start_on_a_site(run: Run) -> Finding:
    cases = [Case(alpha, dx=2 / 101) for alpha in PAPERS_ALPHAS]
    found = _recomputed(cases, OURS)
    error = max(measure.value for measure in found.measured)
    return replace(
        found,
        measured=[Measure("largest error", error, 1e-9, headline=True)],
        alternatives=under(TIME | STEPS | ORDER, lambda other: _recomputed(cases, other)),
    )
