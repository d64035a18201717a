"""The jobs of the replication, from its settings."""

from collections.abc import Iterable, Iterator
from typing import Any

from dtrw.bundled import PACKAGE
from dtrw.limits import Limits
from dtrw.paper import timing
from dtrw.paper.claims import TOPICS
from dtrw.paper.settings import Settings
from dtrw.problem import Problem
from dtrw.sampling.plan import Ensemble
from dtrw.solving import choose, estimate
from dtrw.task import Task
from dtrw.workflow.plan import Job, Plan, notebook

_STAGES = "dtrw.paper.stages:"
_FD_SECONDS = 120
"""Past this estimate, as for small alpha, the FD-DTRW solution comes from the contour."""
FIGURES = ("fig1_expected_jumps", "fig2_solutions", "fig3_time_vs_alpha", "fig4_time_vs_t")
EVIDENCE = ("series", "convergence", "grids", "cancellation", "subordination", "cost", "crossover")


def plan_paper(settings: Settings) -> Plan:
    """Every job, each checked against the limits."""
    computed = [job for alpha in settings.alphas for job in _solutions(settings, alpha)]
    computed.append(
        Job(
            "expected_jumps",
            "",
            _STAGES + "jumps",
            ["results/expected_jumps.npz"],
            settings.figure1.model_dump(),
        )
    )
    computed += _timings(settings)
    jobs = [*computed, *_figures(settings), *_audit(settings, computed)]
    return Plan([*jobs, _report(jobs)], quick=settings.quick)


def _case(settings: Settings, alpha: float, t: float) -> dict[str, Any]:
    return {"alpha": alpha, "diffusivity": settings.diffusivity, "dx": settings.dx, "t": t}


def _solutions(settings: Settings, alpha: float) -> Iterator[Job]:
    case, name = _case(settings, alpha, settings.t), f"alpha{alpha}"
    limits = settings.limits.build()
    problem = Problem(alpha, settings.diffusivity, settings.dx)
    task = Task.checked(problem, settings.t, limits)
    if task.steps == [0]:
        raise ValueError(f"t = {settings.t} is less than one step at alpha = {alpha}; lower dx")
    one = Ensemble(1, settings.seed)

    def job(rule: str, function: str, method: str, parameters: dict[str, Any]) -> Job:
        output, cost = f"results/{rule}/{name}.npz", choose(task, method, one, limits)[1]
        return Job(rule, name, _STAGES + function, [output], case | parameters, cost=cost)

    yield job("analytic", "analytic", "analytic", {"series_terms": settings.series_terms})
    stepped = "fd" if estimate(task, "fd", one).seconds < _FD_SECONDS else "contour"
    yield job("fd", "lattice", stepped, {"method": stepped})
    yield job("subordination", "lattice", "subordination", {"method": "subordination"})

    shards, seeded = [], case | {"seed": settings.seed}
    for first in range(0, settings.paths, settings.shard_paths):
        paths = min(settings.shard_paths, settings.paths - first)
        shard = f"{name}/{first}-{first + paths}"
        cost = estimate(task, "mc", Ensemble(paths, settings.seed))
        limits.check(f"a shard of {paths:.3g} paths (lower shard_paths)", cost)
        shards.append(f"results/shards/{shard}.npz")
        parameters = seeded | {"first": first, "paths": paths}
        yield Job("mc_shard", shard, _STAGES + "mc_shard", shards[-1:], parameters, cost=cost)
    merged = seeded | {"paths": settings.paths}
    yield Job("mc", name, _STAGES + "mc_merge", [f"results/mc/{name}.npz"], merged, shards)


def _timings(settings: Settings) -> Iterator[Job]:
    scale, fourth = settings.timing.scale, settings.figure4
    limits = Limits(settings.timing.seconds, settings.limits.memory)

    def job(name: str, trials: Iterable[timing.Trial]) -> Job:
        kept, skipped = timing.affordable(trials, limits)
        if not kept:
            raise ValueError(f"timing.seconds = {limits.seconds} leaves nothing to time")
        parameters = {"trials": [*map(list, kept)], "skipped": [*map(list, skipped)]}
        return Job(
            "timing",
            name,
            "dtrw.paper.timing:measure",
            [f"results/timings/{name}.npz"],
            parameters | {"seed": settings.seed},
            cost=timing.total_cost(kept),
        )

    paths = min(settings.paths, settings.timing.paths)
    for alpha in settings.alphas:
        case = _case(settings, alpha, settings.t * scale)
        fewer = [paths // 10**power for power in (4, 3, 2, 1) if paths >= 10 ** (power + 1)]
        ladder = [timing.Trial("paths", "mc", **case, paths=count) for count in fewer]
        yield job(f"alpha{alpha}", [*timing.every_method("alpha", paths, **case), *ladder])
    cases = [_case(settings, fourth.alpha, t * scale) for t in fourth.times]
    paths = min(settings.paths, fourth.paths)
    yield job("t", [trial for case in cases for trial in timing.every_method("t", paths, **case)])
    yield job("scaling", timing.scaling_trials(scale))


def _figures(settings: Settings) -> Iterator[Job]:
    shown, alphas = settings.shown_alphas(), sorted(settings.alphas)
    needs: list[tuple[dict[str, Any], list[str]]] = [
        ({}, ["expected_jumps"]),
        (
            {"alphas": shown},
            [f"{kind}/alpha{a}" for kind in ("analytic", "fd", "mc") for a in shown],
        ),
        ({"alphas": alphas}, [f"timings/alpha{alpha}" for alpha in alphas]),
        ({}, ["timings/t"]),
    ]
    for name, (parameters, inputs) in zip(FIGURES, needs, strict=True):
        yield Job(
            "figure",
            name,
            "dtrw.workflow.notebooks:draw",
            [*(f"figures/{name}.{kind}" for kind in ("png", "pdf", "csv")), _executed(name)],
            {"results": "results", "figures": "figures"} | parameters,
            [f"results/{stem}.npz" for stem in inputs],
            (notebook(name, settings.notebooks),),
        )


def _executed(name: str) -> str:
    return f"results/notebooks/{name}.ipynb"


def _audit(settings: Settings, computed: list[Job]) -> Iterator[Job]:
    for topic, rules in TOPICS.items():
        yield Job(
            "claims",
            topic,
            "dtrw.paper.audit:judge",
            [f"results/claims/{topic}.npz"],
            {"topic": topic},
            [job.outputs[0] for job in computed if job.rule in rules],
            (PACKAGE / "paper" / "claims" / f"{topic}.py",),
        )
    yield Job(
        "audit",
        "",
        "dtrw.paper.audit:collect",
        ["results/audit.json", "results/verdicts.md"],
        {"settings": settings.model_dump(exclude={"notebooks", "limits", "shard_paths"})},
        [f"results/claims/{topic}.npz" for topic in TOPICS],
    )
    yield Job(
        "evidence",
        "",
        "dtrw.workflow.notebooks:draw",
        [*(f"results/evidence/{name}.png" for name in EVIDENCE), _executed("evidence")],
        {"results": "results"},
        ["results/audit.json"],
        (notebook("evidence", settings.notebooks),),
    )


def _report(jobs: list[Job]) -> Job:
    """The report, which also draws the graph of the rules before it."""
    pictures = [out for job in jobs for out in job.outputs if out.endswith(".png")]
    inputs = ["results/audit.json", *pictures]
    maker = {output: job.rule for job in jobs for output in job.outputs}
    edges = {(maker[source], job.rule) for job in jobs for source in job.inputs}
    edges |= {(maker[source], "html_report") for source in inputs}
    rules = [job.rule for job in jobs] + ["html_report"]
    return Job(
        "html_report",
        "",
        "dtrw.paper.report:write_report",
        ["results/report.html"],
        {"edges": sorted(map(list, edges)), "jobs": {rule: rules.count(rule) for rule in rules}},
        inputs,
        (PACKAGE / "paper" / "report.html.jinja",),
    )
