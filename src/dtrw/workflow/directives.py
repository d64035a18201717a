"""What rules put in their ``shell:`` and ``resources:``."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from dtrw.files.bundled import NOTEBOOKS
from dtrw.limits import Cost
from dtrw.numerics.sources import code_digest
from dtrw.workflow.environment import PYTHON

Wildcards = Any

_BASE_MEGABYTES, _MINUTES_TO_START = 600, 3
"""For Python, the libraries and the compiler."""
_MEMORY_MARGIN, _TIME_MARGIN = 1.5, 3
"""On the estimates, which are for a nominal core."""

# Snakemake's `script:` leaves the interpreter's path unquoted, so it fails under a folder with a
# space. Instead the worker reads the job from a here-document, which needs no quoting and can be of
# any length. A rule's params format as a list, and their `_names` give each one's place in it.
_COMMAND = f"\"${PYTHON}\" -P -m dtrw.workflow.worker <<'END'"
_FROM_THE_RULE = (
    "'names': {params._names!r}, 'values': {params!r}, 'inputs': {input!r}, 'outputs': {output!r}, "
    "'log': {log[0]!r}, 'threads': {threads}, "
    "'rule': {rule!r}"  # last: anywhere else, Snakemake's linter takes it for a global variable
)


def call(function: str, *, reads: Sequence[Path] = (), **details: bool | str) -> str:
    """The command that calls ``function``, named as "module:name", with the rule's params.

    It holds a digest of the library code that the function imports, and of any other files that it
    ``reads``, so Snakemake reruns the rule when those change. The ``details`` go to the ``Job``.
    """
    code = code_digest(function.partition(":")[0], tuple(reads))
    fixed = {"function": function, "code": code, **details}
    entries = "".join(f"{name!r}: {value!r}, " for name, value in fixed.items())
    literally = entries.replace("{", "{{").replace("}", "}}")
    return f"{_COMMAND}\n{{{{{literally}{_FROM_THE_RULE}}}}}\nEND\n"


def description_in(command: str) -> str:
    """The description of the job, from a command that Snakemake has filled in."""
    return command.split("\n")[1]


def draw(name: str, *, own_folder: str | None) -> str:
    """The command that runs a notebook with the rule's params: the user's own copy, or else ours.

    The notebook is not an input, since Snakemake would take braces in its path for wildcards.
    """
    own = Path(own_folder or NOTEBOOKS).resolve() / f"{name}.ipynb"
    notebook = own if own.is_file() else NOTEBOOKS / own.name
    return call("dtrw.workflow.notebooks:draw", reads=[notebook], notebook=str(notebook))


def allowance(cost: Callable[[Wildcards], Cost]) -> dict[str, Callable[[Wildcards, int], int]]:
    """The resources for a job of this estimated cost, and as much again on each retry."""

    def mem_mb(wildcards: Wildcards, attempt: int) -> int:
        return attempt * math.ceil(_BASE_MEGABYTES + _MEMORY_MARGIN * cost(wildcards).memory / 1e6)

    def runtime(wildcards: Wildcards, attempt: int) -> int:
        return attempt * math.ceil(_MINUTES_TO_START + _TIME_MARGIN * cost(wildcards).seconds / 60)

    return {"mem_mb": mem_mb, "runtime": runtime}
