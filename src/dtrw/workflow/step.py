"""What a job's function is handed: its files, its threads, and a way to save its result."""

import warnings
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from dtrw.files import provenance, results


@dataclass
class Step:
    """One job, as ``Plan.describe`` gives it."""

    spec: dict[str, Any]
    threads: int = 1
    notebook: str | None = None
    caught: list[warnings.WarningMessage] = field(default_factory=list)

    @property
    def inputs(self) -> list[str]:
        """The files that the job may read."""
        return self.spec["inputs"]

    @property
    def outputs(self) -> list[str]:
        """The files that the job must write."""
        return self.spec["outputs"]

    def run(self) -> None:
        """Call the job's function, noting its warnings."""
        module, _, name = self.spec["function"].partition(":")
        function = getattr(import_module(module), name)
        with warnings.catch_warnings(record=True) as self.caught:
            warnings.simplefilter("always", UserWarning)
            function(self, **self.spec["parameters"])

    def save(self, arrays: dict[str, Any], **notes: Any) -> None:
        """Write the first output as a result file, with ``notes`` added to its record."""
        cautions = sorted({str(warning.message) for warning in self.caught})
        seed = self.spec["parameters"].get("seed")
        record = self.spec | provenance.software() | {"seed": seed, "warnings": cautions} | notes
        results.save(self.outputs[0], record, arrays)
