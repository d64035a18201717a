"""The audit's jobs: judge the claims on a topic or one alone, and collect the verdicts."""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from dtrw.files import provenance, results
from dtrw.files.atomic import write_text
from dtrw.files.results import Result
from dtrw.paper.catalogue import claim_named, claims_on, source_of
from dtrw.paper.judging import Claim, Finding, Run
from dtrw.paper.markdown import as_markdown
from dtrw.workflow.job import Job


def evaluate(claim: Claim, run: Run) -> dict[str, Any]:
    """Test a claim, and give its entry in ``audit.json``."""
    finding = claim.test(run)
    entry = {name: value for name, value in vars(claim).items() if name not in ("test", "reads")}
    entry |= {"title": claim.title or claim.id.replace("-", " "), "source": source_of(claim.test)}
    entry |= _outcome(finding)
    entry["choices"] = [
        {"choice": name, **_outcome(found)} for name, found in finding.alternatives.items()
    ]
    return _plain(entry | {"files": sorted(run.files_read), "series": finding.series})


def _outcome(finding: Finding) -> dict[str, Any]:
    measured = [asdict(measure) for measure in finding.measured]
    return {"verdict": finding.verdict, "gist": finding.gist, "measured": measured}


def judge(job: Job, topic: str, code: str) -> None:
    """Test every claim on one topic. The digest of their ``code`` is only for the record."""
    _save(job, [evaluate(claim, Run(job.inputs, quick=job.quick)) for claim in claims_on(topic)])


def judge_one(job: Job, claim: str, code: str) -> None:
    """Test one claim, on the results that it says it reads."""
    _save(job, [evaluate(claim_named(claim), _DeclaredRun(job.inputs, quick=job.quick))])


class _DeclaredRun(Run):
    """A run that lets no claim be judged on results that it forgot to ask for."""

    def results(self, stem: str) -> list[Result]:
        if found := super().results(stem):
            return found
        raise ValueError(f"the claim reads {stem!r}; add that to its `reads`")


def _save(job: Job, entries: list[dict[str, Any]]) -> None:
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
