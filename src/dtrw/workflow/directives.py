"""Builders for the ``shell:`` and ``resources:`` directives of the Snakemake rules.

A rule's shell command starts ``worker`` and feeds it a one-line description of the job, which
``Job.parse`` reads. A Snakefile calls ``set_up`` before it defines such rules.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from dtrw.files.bundled import NOTEBOOKS
from dtrw.limits import Cost
from dtrw.numerics.sources import code_digest
from dtrw.workflow import environment, freshness, snakemake_internals
from dtrw.workflow.job import WORKER_COMMAND

Wildcards = Any

_OVERHEAD_MB, _OVERHEAD_MINUTES = 600, 3
"""What any job needs for Python, the libraries and the compiler."""
_MEMORY_SAFETY_FACTOR, _TIME_SAFETY_FACTOR = 1.5, 3

# Snakemake's `script:` leaves the interpreter's path unquoted, so it fails under a folder with a
# space. Instead the worker reads the job from a here-document, which needs no quoting and can be of
# any length.
_RULE_FIELDS = (
    f"'names': {snakemake_internals.PARAMS_NAMES}, "
    "'values': {params!r}, 'inputs': {input!r}, 'outputs': {output!r}, "
    "'log': {log[0]!r}, 'threads': {threads}, "
    "'rule': {rule!r}"  # last: anywhere else, Snakemake's linter takes it for a global variable
)


def set_up() -> None:
    """Prepare the jobs' environment, and have Snakemake rerun each job that is not up to date."""
    environment.prepare(Path.cwd())
    snakemake_internals.force_jobs(freshness.needs_to_run)


def call(function: str, *, reads: Sequence[Path] = (), **job_fields: bool | str) -> str:
    """Return the shell command that calls a library function with the rule's params.

    The command contains a digest of the library code that the function can reach, so the rule is
    rerun when that code changes.

    Args:
        function: The function, as "module:name". It takes a ``Job`` and the params as keywords.
        reads: Other files to include in the digest, such as templates or a notebook.
        **job_fields: Further attributes of the ``Job``, such as ``quick`` or ``alone``.

    Returns:
        A template, whose fields Snakemake fills in for each job.
    """
    code = code_digest(function, tuple(reads))
    constants = {"function": function, "code": code, **job_fields}
    entries = "".join(f"{name!r}: {value!r}, " for name, value in constants.items())
    escaped = entries.replace("{", "{{").replace("}", "}}")
    return f"{WORKER_COMMAND}\n{{{{{escaped}{_RULE_FIELDS}}}}}\nEND\n"


def draw(name: str, *, own_folder: str | None) -> str:
    """Return the shell command that executes a notebook with the rule's params.

    The notebook, and the modules that it imports from its own folder, are tracked through the
    command's digest. They cannot be inputs of the rule, since Snakemake would take any braces in
    their paths for wildcards.

    Args:
        name: The notebook's file name, without ".ipynb".
        own_folder: A folder of the user's edited notebooks. The bundled notebook is used if this is
            None, or if the folder has none of that name.
    """
    edited = Path(own_folder or NOTEBOOKS).resolve() / f"{name}.ipynb"
    notebook = edited if edited.is_file() else NOTEBOOKS / edited.name
    return call("dtrw.workflow.notebooks:draw", reads=[notebook], notebook=str(notebook))


def resources_for(cost: Callable[[Wildcards], Cost]) -> dict[str, Callable[[Wildcards, int], int]]:
    """Return the memory and run time that a rule requests from a scheduler.

    Args:
        cost: The estimated cost of a job, as a function of its wildcards.

    Returns:
        Snakemake's resources ``mem_mb`` (megabytes) and ``runtime`` (minutes), as functions of the
        wildcards and the attempt. Attempt n requests n times as much as the first.
    """

    def mem_mb(wildcards: Wildcards, attempt: int) -> int:
        megabytes = _MEMORY_SAFETY_FACTOR * cost(wildcards).memory / 1e6
        return attempt * math.ceil(_OVERHEAD_MB + megabytes)

    def runtime(wildcards: Wildcards, attempt: int) -> int:
        minutes = _TIME_SAFETY_FACTOR * cost(wildcards).seconds / 60
        return attempt * math.ceil(_OVERHEAD_MINUTES + minutes)

    return {"mem_mb": mem_mb, "runtime": runtime}
