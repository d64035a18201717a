"""The jobs of a workflow. Rules declare the files; a plan tells each job what to compute."""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dtrw.bundled import NOTEBOOKS
from dtrw.limits import Cost
from dtrw.workflow.sources import code_digest

_BASE_MEGABYTES = 600
"""For Python, the libraries and the compiler."""


@dataclass(frozen=True)
class Job:
    """A call of ``function``, named as "module:name", with a ``Step`` and the ``parameters``.

    ``name`` tells the jobs of one rule apart. ``files`` are its notebook or templates.
    """

    rule: str
    name: str
    function: str
    outputs: Sequence[str]
    parameters: dict[str, Any]
    inputs: Sequence[str] = ()
    files: tuple[Path, ...] = ()
    cost: Cost = field(default=Cost(30, 2e8))


def digest(value: object) -> str:
    """A short fingerprint of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def notebook(name: str, own_folder: str | None) -> Path:
    """The user's own copy of a notebook if their folder has one, or else the bundled one."""
    own = Path(own_folder or NOTEBOOKS) / f"{name}.ipynb"
    return own if own.is_file() else NOTEBOOKS / own.name


class Plan:
    """Jobs, and the functions through which a Snakemake rule asks for its own by wildcard."""

    def __init__(self, jobs: Iterable[Job], *, quick: bool = False) -> None:
        self.jobs = {(job.rule, job.name): job for job in jobs}
        self.quick = quick

    def targets(self) -> list[str]:
        """Every output but the shards, so that no existing figure hides a missing result."""
        return [out for job in self.jobs.values() if job.rule != "mc_shard" for out in job.outputs]

    def describe(self, job: Job) -> dict[str, Any]:
        """All that the job's outputs depend on, apart from the contents of its inputs."""
        return {
            "rule": job.rule,
            "function": job.function,
            "parameters": job.parameters,
            "inputs": list(job.inputs),
            "outputs": list(job.outputs),
            "code": code_digest(job.function.partition(":")[0], job.files),
            "quick": self.quick,
        }

    def inputs(self, rule: str) -> Callable[[Any], list[str]]:
        """For ``input:``."""
        return lambda wildcards: list(self._job(rule, wildcards).inputs)

    def notebook(self, rule: str) -> Callable[[Any], str]:
        """For ``input:``, in a rule that runs a notebook."""
        return lambda wildcards: str(self._job(rule, wildcards).files[0])

    def spec(self, rule: str) -> Callable[[Any], str]:
        """For ``params:``. Snakemake reruns a job when this changes."""
        return lambda wildcards: json.dumps(self.describe(self._job(rule, wildcards)))

    def megabytes(self, rule: str) -> Callable[[Any, int], int]:
        """For ``resources:``: half as much again as the estimate, and more on each retry."""
        return lambda wildcards, attempt: (
            attempt * math.ceil(_BASE_MEGABYTES + 1.5e-6 * self._job(rule, wildcards).cost.memory)
        )

    def minutes(self, rule: str) -> Callable[[Any, int], int]:
        """For ``resources:``: three times the estimate, for slower nodes, and time to start."""
        return lambda wildcards, attempt: (
            attempt * math.ceil(3 + 3 * self._job(rule, wildcards).cost.seconds / 60)
        )

    def _job(self, rule: str, wildcards: Any) -> Job:
        key = rule, wildcards.get("name", "")
        if key not in self.jobs:
            raise ValueError(f"the settings give rule {rule} no job {key[1]!r}")
        return self.jobs[key]
