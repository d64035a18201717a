"""The audit's jobs: judge the claims on each topic, then collect the verdicts."""

import json
import math
from dataclasses import asdict
from importlib import import_module
from typing import Any

import numpy as np

from dtrw.files import provenance, results
from dtrw.files.atomic import write_text
from dtrw.paper.judging import Claim, Run
from dtrw.paper.verdicts import as_markdown
from dtrw.workflow.job import Job


def claims_on(topic: str) -> list[Claim]:
    """The claims in the topic's module, in their order there."""
    module = import_module(f"dtrw.paper.claims.{topic}")
    return [value for value in vars(module).values() if isinstance(value, Claim)]


def evaluate(claim: Claim, run: Run) -> dict[str, Any]:
    """Test a claim, and give its entry in ``audit.json``."""
    finding = claim.test(run)
    entry = {name: value for name, value in vars(claim).items() if name != "test"}
    entry |= {"verdict": finding.verdict, "measured": [asdict(m) for m in finding.measured]}
    return _plain(entry | {"files": sorted(run.files_read), "series": finding.series})


def judge(job: Job, topic: str, code: str) -> None:
    """Test every claim on one topic. The digest of their ``code`` is only for the record."""
    entries = [evaluate(claim, Run(job.inputs, quick=job.quick)) for claim in claims_on(topic)]
    timed = Run(job.inputs, quick=job.quick).results("timings/")
    machines = {provenance.describe(result.record["machine"]) for result in timed}
    job.save({"claims": json.dumps(entries), "machines": np.array(sorted(machines), dtype=str)})


def collect(job: Job, settings: dict[str, Any]) -> None:
    """Write ``audit.json``, and its table in Markdown."""
    topics = [results.load(path) for path in job.inputs]
    claims = [entry for topic in topics for entry in json.loads(topic["claims"])]
    if len({claim["id"] for claim in claims}) < len(claims):
        raise ValueError("two claims have the same id")
    audit = {
        "format_version": results.FORMAT_VERSION,
        "quick": settings["quick"],
        "settings": settings,
        "machine": "; ".join(name for topic in topics for name in topic["machines"]),
        **provenance.software(),
        "claims": claims,
    }
    write_text(job.outputs[0], json.dumps(audit, indent=1, ensure_ascii=False) + "\n")
    write_text(job.outputs[1], as_markdown(audit))


def _plain(value: Any) -> Any:
    """``value`` in JSON's own types, with None for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
