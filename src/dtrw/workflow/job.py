"""One job of a workflow: the call that a rule makes, and how its result is saved."""

import ast
import json
import warnings
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

_DECISIVE = ("function", "parameters", "inputs", "code", "quick")
"""All that a result depends on, apart from the contents of its inputs."""


@dataclass
class Job:
    """A call of ``function``, named as "module:name", with this job and the ``parameters``.

    Attributes:
        code: A digest of all the library code that the call can reach.
        quick: Whether the run is cut down, which its outputs must then say.
        alone: Whether no other job may run on the machine meanwhile.
        notebook: For a job that draws, the notebook to run.
        description: What it was parsed from.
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
    _caught: list[warnings.WarningMessage] = field(default_factory=list, repr=False)

    @classmethod
    def parse(cls, description: str) -> "Job":
        """From what Snakemake makes of ``directives.call``: a literal, on one line."""
        given = ast.literal_eval(description)
        places, values = given.pop("names"), given.pop("values")
        parameters = {name: values[index] for name, (index, _) in places.items()}
        as_in_a_record = json.loads(json.dumps(parameters))
        return cls(**given, parameters=as_in_a_record, description=description)

    def run(self) -> None:
        """Call the function, noting its warnings."""
        module, _, name = self.function.partition(":")
        function = getattr(import_module(module), name)
        with warnings.catch_warnings(record=True) as self._caught:
            warnings.simplefilter("always", UserWarning)
            function(self, **self.parameters)

    def save(self, arrays: dict[str, Any], **notes: Any) -> None:
        """Write the first output as a result file, with ``notes`` added to its record."""
        from dtrw.files import provenance, results

        record = {name: getattr(self, name) for name in ("rule", "outputs", *_DECISIVE)}
        record["seed"] = self.parameters.get("seed")
        record["warnings"] = sorted({str(warning.message) for warning in self._caught})
        results.save(self.outputs[0], record | provenance.software() | notes, arrays)

    def made(self, record: dict[str, Any]) -> bool:
        """Whether the result with this ``record`` is the one that the job would write."""
        return all(record.get(name) == getattr(self, name) for name in _DECISIVE)
