"""One job of a workflow: the function call that a rule makes, and the saving of its result.

``directives.call`` writes a job's description into a rule's shell command, and ``worker`` parses
and runs it. The job functions in ``dtrw.paper`` and ``dtrw.experiments`` take the ``Job`` as their
first argument.
"""

import ast
import hashlib
import json
import warnings
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from dtrw.workflow.environment import PYTHON_VARIABLE

WORKER_MODULE = "dtrw.workflow.worker"
WORKER_COMMAND = f"\"${PYTHON_VARIABLE}\" -P -m {WORKER_MODULE} <<'END'"
"""The first line of a rule's shell command. The second line is the job's description."""
CACHE_KEY = ("function", "parameters", "inputs", "code", "quick")
"""The attributes that determine a job's result, with its inputs' contents and its solvers."""


@dataclass
class Job:
    """A call of a library function, with the files that it reads and writes.

    Paths are relative to the run's output folder, which is the worker's working directory.

    Attributes:
        rule: The name of the Snakemake rule.
        function: The function, as "module:name". It is called as ``function(job, **parameters)``.
        parameters: The rule's params.
        inputs: The paths of the input files.
        outputs: The paths of the output files.
        log: The path of the log file.
        threads: The number of threads that Snakemake grants the job.
        code: A digest of the library code that the function can reach, apart from the solvers.
        quick: Whether this is a reduced run (``--quick``), which its outputs must then state.
        alone: Whether the job needs the machine to itself, as when it measures CPU times.
        notebook: The path of the notebook, for a job that executes one.
        description: The line that the job was parsed from.
    """

    rule: str
    function: str
    parameters: dict[str, Any]
    inputs: list[str]
    outputs: list[str]
    log: str = ""
    threads: int = 1
    code: str = ""
    quick: bool = False
    alone: bool = False
    notebook: str = ""
    description: str = field(default="", repr=False)
    _warnings: list[warnings.WarningMessage] = field(default_factory=list, repr=False)
    _solvers: set[str] = field(default_factory=set, repr=False)

    @classmethod
    def parse(cls, description: str) -> "Job":
        """Build a job from its description, the dict literal in a command of ``directives.call``.

        The parameters make a round trip through JSON, so that they equal those in a saved record.
        """
        fields = ast.literal_eval(description)
        indices, values = fields.pop("names"), fields.pop("values")
        parameters = {name: values[index] for name, (index, _) in indices.items()}
        return cls(**fields, parameters=json.loads(json.dumps(parameters)), description=description)

    @classmethod
    def from_command(cls, command: str) -> "Job | None":
        """Return the job in a rule's shell command, or None if the command starts no worker."""
        lines = command.split("\n")
        return cls.parse(lines[1]) if lines[0] == WORKER_COMMAND else None

    def run(self) -> None:
        """Call the function, and note its warnings and the solvers that it calls."""
        from dtrw.numerics.sources import tracking

        module, _, name = self.function.partition(":")
        function = getattr(import_module(module), name)
        with warnings.catch_warnings(record=True) as self._warnings, tracking() as self._solvers:
            warnings.simplefilter("always", UserWarning)
            function(self, **self.parameters)

    def save(self, arrays: dict[str, Any], **metadata: Any) -> None:
        """Write the job's first output as a result file, with a record of how it was computed.

        Args:
            arrays: The arrays to store, by name.
            **metadata: Further entries for the record, which JSON must be able to hold.
        """
        from dtrw.files import provenance, results  # not before a worker has set NumPy's threads

        record = self.record() | {"seed": self.parameters.get("seed")}
        record["warnings"] = sorted({str(warning.message) for warning in self._warnings})
        results.save(self.outputs[0], record | provenance.software() | metadata, arrays)

    def record(self) -> dict[str, Any]:
        """Return what the job's outputs have been made from, which ``freshness`` checks later."""
        from dtrw.numerics.sources import code_digest

        record = {name: getattr(self, name) for name in ("rule", "outputs", *CACHE_KEY)}
        record["solvers"] = {name: code_digest(name) for name in sorted(self._solvers)}
        return record | {"input_checksums": [checksum(Path(path)) for path in self.inputs]}


def checksum(path: Path) -> str | None:
    """Return sixteen hexadecimal digits of a file's SHA-256, or None if there is no such file."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
