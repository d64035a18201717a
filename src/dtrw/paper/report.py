"""The audit as one HTML page, with its pictures and formulas embedded."""

import base64
import io
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from dtrw.files.atomic import write_text
from dtrw.paper import verdicts
from dtrw.workflow.job import Job


def write_report(job: Job, captions: dict[str, str], graph: dict[str, Any]) -> None:
    """Fill the template from ``audit.json``, the pictures, and the graph of rules."""
    audit = verdicts.read_audit(Path(job.inputs[0]))
    pictures = {
        Path(path).stem: _embedded("png", Path(path).read_bytes()) for path in job.inputs[1:]
    }
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = environment.get_template("report.html.jinja").render(
        audit=audit,
        claims=verdicts.failures_first(audit),
        verdicts=verdicts,
        pictures=pictures,
        typeset=_typeset,
        figures=captions,
        graph=_layout(**graph),
    )
    write_text(job.outputs[0], page)


def _embedded(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _typeset(formula: str) -> str:
    """The formula as outlines, which need neither a script nor a font."""
    figure, drawn = Figure(), io.BytesIO()
    figure.text(
        0, 0, "$" + formula.replace(r"\frac", r"\dfrac") + "$", size=12, math_fontfamily="cm"
    )
    with matplotlib.rc_context({"svg.hashsalt": "dtrw", "svg.fonttype": "path"}):
        undated = {"Date": None, "Creator": None}
        figure.savefig(
            drawn,
            format="svg",
            bbox_inches="tight",
            pad_inches=0.03,
            metadata=undated,
            transparent=True,
        )
    return _embedded("svg+xml", drawn.getvalue())


def _layout(edges: list[list[str]], jobs: dict[str, int]) -> dict[str, Any]:
    """A row for each rule, below all its sources."""
    sources = {rule: [a for a, b in edges if b == rule] for rule in sorted(jobs)}
    rows = {rule: row for row, rule in enumerate(TopologicalSorter(sources).static_order())}
    return {"rows": rows, "sources": sources, "jobs": jobs}
