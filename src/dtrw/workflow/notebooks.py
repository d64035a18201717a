"""Run a parameterised notebook with papermill, on this environment's own kernel."""

import os
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from dtrw import checks
from dtrw.files.atomic import write_text
from dtrw.workflow.step import Step

_LONGEST_SOCKET_FOLDER = 60


def draw(step: Step, **parameters: Any) -> None:
    """Run the job's notebook, and keep the executed copy as its last output."""
    declared = papermill.inspect_notebook(step.notebook)
    for name in parameters:  # papermill would only warn, and draw with the default
        if name not in declared:
            raise ValueError(f"{step.notebook}: {checks.unknown('parameter', name, declared)}")

    short = len(tempfile.gettempdir()) < _LONGEST_SOCKET_FOLDER
    with tempfile.TemporaryDirectory(dir=None if short else "/tmp") as folder:
        os.environ.update(IPYTHONDIR=folder, MPLBACKEND="module://matplotlib_inline.backend_inline")

        class OwnKernel(AsyncKernelManager):
            """Sees no registered kernel, so starts this Python; and races for no TCP port."""

            def __init__(self, **options: Any) -> None:
                super().__init__(transport="ipc", ip=str(Path(folder) / "kernel"), **options)
                self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])

        try:
            executed = papermill.execute_notebook(
                nbformat.read(step.notebook, as_version=4),
                None,
                parameters,
                kernel_name="python3",
                progress_bar=False,
                kernel_manager_class=OwnKernel,
            )
        except papermill.PapermillExecutionError as error:
            where = f"{step.notebook}, cell {error.cell_index + 1}"
            raise ValueError(f"{where}: {error.ename}: {error.evalue}") from error
    write_text(step.outputs[-1], nbformat.writes(_without_clocks(executed)))


def _without_clocks(notebook: Any) -> Any:
    """Drop papermill's time stamps and random cell id, so that a rerun gives the same bytes."""
    notebook.metadata.pop("papermill", None)
    for cell in notebook.cells:
        cell.metadata.pop("papermill", None)
        cell.metadata.pop("execution", None)
        if "injected-parameters" in cell.metadata.get("tags", ()):
            cell.id = "injected-parameters"
    return notebook
