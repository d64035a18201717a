"""Claims about the series solution and about the error of FD-DTRW: Section 6.

An error is a difference in density from the analytic solution. That solution comes from numerical
inversion of its Laplace transform, so it does not depend on the series that is being tested.
Verdicts are recomputed under the alternatives of ``choices.py`` wherever those could matter.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dtrw.paper.choices import (
    AT_LAST_STEP,
    DEFAULT,
    ON_ONE_SITE,
    ONE_STEP_FEWER,
    ORDER_RULES,
    OTHER_SETUPS,
    Case,
    Choices,
)
from dtrw.paper.judging import Finding, Measure, Run, claim, largest, rounded
from dtrw.paper.series import series_density

PAPER_ALPHAS = (0.5, 0.6, 0.7, 0.8, 0.9)
PRINTED_DX, CORRECTED_DX = 0.2, 0.02
ORDER_CRITERION = "The largest error over the sites and the values of α is below 1e-3."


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
    """Sum Eq. (37) at four points, with an estimate of the remainder at x = 0.

    For large z, E_α(-z) tends to 1/(z Γ(1 - α)), so the terms fall like 1/n². At x = 0 they all
    have the same sign, and the remainder after N terms is about 1/((N + 1/2) π² D t^α Γ(1 - α)).
    """
    x, terms, errors = np.array([0, 0.25, 0.5, 1]), 20_000, []
    for case in (Case(0.5), Case(0.7), Case(0.9)):
        alpha, D, _, t = case
        series = series_density(alpha, D, x, t, terms)
        series[0] += 1 / ((terms + 0.5) * math.pi**2 * D * t**alpha * math.gamma(1 - alpha))
        errors.append(series - DEFAULT.analytic(case, x))
    return Finding(largest(errors) < 1e-8, [Measure("largest difference", largest(errors), 1e-12)])


def _truncation_errors(cases: list[Case], terms: int, choices: Choices) -> tuple[float, float]:
    """Return the largest error of the truncated series at x = 0, and the largest at the sites."""
    at_origin, at_sites = [], []
    for case in cases:
        x, t = np.append(0, choices.solve(case).x), choices.comparison_time(case)
        series = series_density(case.alpha, case.diffusivity, x, t, terms)
        errors = np.abs(series - choices.analytic(case, x))
        at_origin.append(errors[0])
        at_sites.append(errors[1:].max())
    return max(at_origin), max(at_sites)


def _judge_truncation(origin: float, sites: float) -> Finding:
    """Judge whether the series' errors at x = 0 and at the sites are both at most 1e-6."""
    measured = [
        Measure("largest error at x = 0", origin, 1e-12, headline=True),
        Measure("largest error at the sites", sites, 1e-12, headline=True),
    ]
    gist = f"The error is {rounded(origin)} at x = 0, and {rounded(sites)} at the sites."
    return Finding(max(origin, sites) <= 1e-6, measured, gist=gist)


def _error_against_terms(case: Case) -> dict[str, Any]:
    """Tabulate the series' error, at x = 0 and at up to 200 sites, for the evidence plot."""
    terms, sites = np.union1d(np.geomspace(10, 30_000, 25).round(), [900]), DEFAULT.solve(case).x
    x = np.append(0, sites[:: len(sites) // 200 + 1])
    sums = [series_density(case.alpha, case.diffusivity, x, case.t, count) for count in terms]
    errors = np.abs(sums - DEFAULT.analytic(case, x))
    at_origin, at_sites = errors[:, 0], errors[:, 1:].max(axis=1)
    return {"alpha": case.alpha, "terms": terms, "origin": at_origin, "sites": at_sites}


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
    """Judge the stored series, and extrapolate the number of terms that 1e-6 would need.

    The paper does not say where its bound applies, so three more lenient readings are tried too.
    """
    stored = run.results("analytic/")
    cases, terms = [Case.of(each) for each in stored], stored[0].parameters["series_terms"]
    at_origin = [abs(each["series_at_0"] - each["density_at_0"]) for each in stored]
    at_sites = max(largest(each["series"] - each["density"]) for each in stored)
    finding = _judge_truncation(max(at_origin), at_sites)

    series = _error_against_terms(cases[np.argmax(at_origin)])
    terms_needed = series["origin"][-1] * series["terms"][-1] / 1e-6
    measured = [
        Measure("terms", terms, headline=True),
        *finding.measured,
        Measure("terms needed at x = 0, by the 1/terms law", terms_needed, 100),
    ]

    alternatives = {
        name: _judge_truncation(*_truncation_errors(cases, terms, choices))
        for name, choices in (AT_LAST_STEP | ON_ONE_SITE).items()
    }
    coarse = _truncation_errors([case._replace(dx=PRINTED_DX) for case in cases], terms, DEFAULT)
    alternatives |= {
        "at the sites alone": replace(finding, holds=at_sites <= 1e-6),
        "at the sites alone, with 1e-6 read as an order of magnitude": replace(
            finding, holds=DEFAULT.is_of_order(at_sites, -6)
        ),
        "at the sites of the printed Δx = 0.2 alone": replace(
            _judge_truncation(*coarse), holds=coarse[1] <= 1e-6
        ),
    }
    return replace(finding, measured=measured, series=series, alternatives=alternatives)


def _judge_both_grids(choices: Choices, method: str = "auto") -> Finding:
    """Judge whether FD-DTRW's error is of order 1e-4 with the printed Δx, and with 0.02."""
    measured, worst, name = [], [], choices.error_name
    for dx in (PRINTED_DX, CORRECTED_DX):
        cases = [Case(alpha, dx=dx) for alpha in PAPER_ALPHAS]
        errors = [choices.fd_error(case, method) for case in cases]
        steps = [choices.steps(case) for case in cases]
        worst.append(max(errors))
        measured += [
            Measure(f"{name}, Δx = {dx}", max(errors), 1e-9, headline=True),
            Measure(f"{name} for the best α, Δx = {dx}", min(errors), 1e-9, headline=True),
            Measure(f"fewest steps, Δx = {dx}", min(steps), headline=True),
            Measure(f"most steps, Δx = {dx}", max(steps), headline=True),
        ]
    coarse, fine = worst
    gist = f"The {name} is {rounded(coarse)} with Δx = 0.2, and {rounded(fine)} with Δx = 0.02."
    holds, holds_corrected = choices.is_of_order(coarse, -4), choices.is_of_order(fine, -4)
    return Finding(holds, measured, holds_corrected, gist=gist)


@claim(
    "grid-spacing",
    "§6",
    "A grid spacing of Δx = 0.2 gives the reported FD-DTRW errors, of order 1e-4.",
    ORDER_CRITERION,
    correction="Δx = 0.02, the value in the authors' public scripts.",
    misprint=True,
    bearing="Every figure of Section 6 needs the corrected value; with it, no conclusion changes.",
    title="the grid spacing",
    picture="grids",
)
def grid_spacing(run: Run) -> Finding:
    """Solve the paper's cases on both grids, whatever the settings, and keep α = 0.7 to plot."""
    x = np.linspace(-1, 1, 201)
    series: dict[str, Any] = {"exact": {"x": x, "density": DEFAULT.analytic(Case(0.7), x)}}
    for dx in (PRINTED_DX, CORRECTED_DX):
        fd = DEFAULT.solve(Case(0.7, dx=dx), "fd")
        series[str(dx)] = {"x": fd.x, "density": fd.density}
    finding = replace(_judge_both_grids(DEFAULT, "fd"), series=series)
    return finding.with_alternatives(OTHER_SETUPS | ORDER_RULES, _judge_both_grids)


def _judge_fd_errors(errors: Mapping[Case, float], choices: Choices) -> Finding:
    """Judge whether FD-DTRW's error is of order 1e-4 in every case."""
    name, worst = choices.error_name, max(errors, key=lambda case: errors[case])
    measured = [Measure(f"{name}, α = {c.alpha}", errors[c], 1e-9, headline=True) for c in errors]
    gist = f"The {name} is {rounded(errors[worst])}, at α = {worst.alpha}."
    return Finding(choices.is_of_order(errors[worst], -4), measured, gist=gist)


def _solve_and_judge(cases: list[Case], choices: Choices) -> Finding:
    return _judge_fd_errors({case: choices.fd_error(case) for case in cases}, choices)


@claim(
    "fd-error",
    "§6, Fig. 2",
    "FD-DTRW differs from the analytic solution by an amount of order 1e-4.",
    ORDER_CRITERION + " The grid is the configured one, and the analytic solution is taken at t.",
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
    """Judge the stored solutions, and solve the same cases again under each other choice."""
    errors = {
        Case.of(fd): largest(fd["density"] - analytic["density"])
        for analytic, fd in run.cases("analytic", "fd")
    }
    return _judge_fd_errors(errors, DEFAULT).with_alternatives(
        OTHER_SETUPS | ORDER_RULES, partial(_solve_and_judge, list(errors))
    )


@claim(
    "start-on-a-site",
    "§6",
    "FD-DTRW, started from a single site at the origin, has errors of order 1e-4.",
    ORDER_CRITERION + " The grid has 101 cells, the nearest to Δx = 0.02 with a site at 0.",
    formula=r"U(x, 0) = \delta_{i,0}",
    bearing="No conclusion depends on it. The authors' scripts start on two sites instead.",
    title="the error with the initial condition on one site",
)
def start_on_a_site(run: Run) -> Finding:
    """Judge the paper's cases on 101 cells, and report only the worst of their errors."""
    judge = partial(_solve_and_judge, [Case(alpha, dx=2 / 101) for alpha in PAPER_ALPHAS])
    alternatives = AT_LAST_STEP | ONE_STEP_FEWER | ORDER_RULES
    finding = judge(DEFAULT).with_alternatives(alternatives, judge)
    error = max(measure.value for measure in finding.measured)
    return replace(finding, measured=[Measure("largest error", error, 1e-9, headline=True)])
