"""The workflow's job that writes ``results/report.html``, from the templates in this folder."""

from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import jinja2

from dtrw.files.atomic import write_text
from dtrw.paper import summary, verdicts
from dtrw.paper.catalogue import every_claim, listings
from dtrw.paper.report import markup
from dtrw.workflow.job import Job

_EVIDENCE_CAPTIONS = {
    "series": "Error of Eq. (37) against its number of terms. At x = 0 it falls only as one over "
    "the terms.",
    "grids": "FD-DTRW with the printed Δx = 0.2, beside Δx = 0.02, at α = 0.7.",
    "convergence": "Largest error of FD-DTRW at its last step, against Δx, beside a slope of 2.",
    "cancellation": "Eq. (33) summed in doubles, beside the recurrence that the library uses, at "
    "α = 1/2 and n = 200.",
    "subordination": "Difference in site probability between Eq. (36) and FD-DTRW.",
    "cost": "Error against CPU time at α = 0.7, as the grid is refined and the paths increase.",
    "crossover": "The α below which mc is faster than fd-direct, against the number of paths.",
}
_SECTION_HEADINGS: dict[float, str] = {
    1: "Section 1: Introduction",
    2: "Section 2: Master equations",
    3: "Section 3: Monte Carlo",
    4: "Section 4: Computational complexity",
    5: "Section 5: Subordination",
    6: "Section 6: Numerical results",
}


def write_report(job: Job, captions: dict[str, str], graph: dict[str, Any]) -> None:
    """Write the page.

    Args:
        job: The job, whose inputs are ``audit.json`` and then the figures and evidence plots.
        captions: The caption of each of the paper's figures, by the name of its file.
        graph: The workflow's rules, in the form that ``as_html`` describes.
    """
    audit = verdicts.read_audit(Path(job.inputs[0]))
    pictures = {Path(path).stem: Path(path).read_bytes() for path in job.inputs[1:]}
    write_text(job.outputs[0], as_html(audit, pictures, captions, graph))


def as_html(
    audit: verdicts.Audit,
    pictures: dict[str, bytes],
    captions: dict[str, str],
    graph: dict[str, Any],
) -> str:
    """Return the page as text.

    Args:
        audit: The contents of ``audit.json``.
        pictures: The PNG data of each figure and evidence plot, by the name of its file.
        captions: The caption of each of the paper's figures, by the same name.
        graph: Under "jobs", the number of jobs of each rule. Under "edges", pairs of a rule and
            another that reads its files.
    """
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"prose": markup.prose, "sentence": verdicts.capitalised}
    redrawn = {name: f"{caption} (redrawn)." for name, caption in captions.items()}
    environment.globals |= {
        "verdicts": verdicts,
        "summary": summary,
        "markup": markup,
        "pictures": {name: markup.data_url("png", png) for name, png in pictures.items()},
        "captions": _EVIDENCE_CAPTIONS | redrawn,
        "code": {id: listings(claim) for id, claim in every_claim().items()},
    }
    return environment.get_template("page.html.jinja").render(
        audit=audit, figures=list(captions), outline=_outline(audit), graph=_layout(**graph)
    )


def _outline(audit: verdicts.Audit) -> dict[str, int]:
    """Return the position of each section heading and each claim's id, in the paper's order."""
    entries = []
    for claim in verdicts.in_papers_order(audit):
        number = verdicts.section(claim) // 1
        entries += [_SECTION_HEADINGS.get(number, "Further claims"), claim["id"]]
    return {entry: rank for rank, entry in enumerate(dict.fromkeys(entries))}


def _layout(edges: list[list[str]], jobs: dict[str, int]) -> dict[str, Any]:
    """Lay out the graph of rules, with each rule on a row below the rules whose files it reads."""
    sources = {rule: [a for a, b in edges if b == rule] for rule in sorted(jobs)}
    rows = {rule: row for row, rule in enumerate(TopologicalSorter(sources).static_order())}
    return {"rows": rows, "sources": sources, "jobs": jobs}
