"""The workflow's jobs that test the claims and collect their verdicts.

The rules in ``workflow/rules/audit.smk`` call ``judge`` once for each topic, and then ``collect``,
which writes ``audit.json``. ``dtrw audit ID --run`` calls ``judge_one`` instead. ``docs/audit.md``
describes the file's format, and ``verdicts.py`` reads it.
"""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from dtrw.files import provenance, results
from dtrw.files.atomic import write_text
from dtrw.paper.catalogue import claim_named, claims_on, source_of
from dtrw.paper.judging import Claim, Finding, Run
from dtrw.paper.markdown import as_markdown
from dtrw.workflow.job import Job


def judge(job: Job, topic: str, code: str) -> None:
    """Test every claim on one topic, and save their entries.

    Args:
        job: The job, whose inputs are the results that the topic's claims may read.
        topic: The name of a module in ``claims/``.
        code: A digest of that module's code. It is a parameter only so that Snakemake reruns the
            job when a claim changes.
    """
    _save(job, [evaluate(claim, Run(job.inputs, quick=job.quick)) for claim in claims_on(topic)])


def judge_one(job: Job, claim: str, code: str) -> None:
    """Test one claim, and save its entry.

    Args:
        job: The job, whose inputs are only the results that the claim's ``reads`` names.
        claim: The claim's id.
        code: A digest of the claim's module, so that Snakemake reruns the job when it changes.
    """
    _save(job, [evaluate(claim_named(claim), _StrictRun(job.inputs, quick=job.quick))])


class _StrictRun(Run):
    """A run that raises an error if a claim reads results that are missing from its ``reads``."""

    def results(self, stem: str) -> list[results.Result]:
        if found := super().results(stem):
            return found
        raise ValueError(f"the claim reads {stem!r} without declaring it; add it to its `reads`")


def evaluate(claim: Claim, run: Run) -> dict[str, Any]:
    """Test a claim on a run, and return its entry for ``audit.json``."""
    finding = claim.test(run)
    entry = {name: value for name, value in vars(claim).items() if name not in ("test", "reads")}
    entry |= {"title": claim.title or claim.id.replace("-", " "), "source": source_of(claim.test)}
    choices = [{"choice": name, **_outcome(each)} for name, each in finding.alternatives.items()]
    entry |= _outcome(finding) | {"choices": choices}
    return _json_safe(entry | {"files": sorted(run.files_read), "series": finding.series})


def _outcome(finding: Finding) -> dict[str, Any]:
    """Return the keys that a claim's entry shares with each of its other choices."""
    measured = [asdict(measure) for measure in finding.measured]
    return {"verdict": finding.verdict, "gist": finding.gist, "measured": measured}


def _save(job: Job, entries: list[dict[str, Any]]) -> None:
    """Save the entries, with the names of the machines behind any timings among the inputs."""
    timings = Run(job.inputs, quick=job.quick).results("timings/")
    machines = {provenance.describe(result.record["machine"]) for result in timings}
    job.save({"claims": json.dumps(entries), "machines": np.array(sorted(machines), dtype=str)})


def collect(job: Job, settings: dict[str, Any]) -> None:
    """Join the entries of every topic, and write ``audit.json`` and ``verdicts.md``.

    Args:
        job: The job, whose inputs are the files that ``judge`` saved.
        settings: The run's settings, from ``Settings.audited``.
    """
    topics = [results.load(path) for path in job.inputs]
    claims = [entry for topic in topics for entry in json.loads(topic["claims"])]
    ids = [claim["id"] for claim in claims]
    if repeated := [id for id in ids if ids.count(id) > 1]:
        raise ValueError(f"two claims have the same id, {repeated[0]!r}; rename one of them")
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


def _json_safe(value: Any) -> Any:
    """Convert nested NumPy values to JSON's types, with None for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_safe(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
