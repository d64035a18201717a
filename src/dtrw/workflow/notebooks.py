"""Run a parameterised notebook with papermill, on this environment's own kernel."""

import ast
import os
import re
import sys
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode

from dtrw.files.atomic import write_text
from dtrw.numerics import checks
from dtrw.workflow import environment
from dtrw.workflow.job import Job

_INJECTED = "injected-parameters"


def draw(job: Job, **parameters: Any) -> None:
    """Run the job's notebook, and keep the executed copy as its last output.

    A notebook with the parameters ``figures`` and ``results`` is given those two folders: where its
    first output goes, and the one above the folder of its executed copy.
    """
    notebook, executed = nbformat.read(job.notebook, as_version=4), Path(job.outputs[-1])
    declared = _declared_parameters(notebook, job.notebook)
    for name in parameters:  # papermill would only warn, and draw with the default
        if name not in declared:
            raise ValueError(f"{job.notebook}: {checks.unknown('parameter', name, declared)}")
    folders = {"results": executed.parent.parent, "figures": Path(job.outputs[0]).parent}
    given = {name: str(folder) for name, folder in folders.items() if name in declared}

    try:
        notebook = _execute(notebook, given | parameters)
    except papermill.PapermillExecutionError as error:
        number = _cell_number(notebook, error.cell_index)
        raise ValueError(f"{job.notebook}, cell {number}: {error.ename}: {error.evalue}") from error
    write_text(executed, nbformat.writes(_without_clocks(notebook)))


def _parameters_cell(notebook: NotebookNode) -> int | None:
    tagged = ["parameters" in cell.metadata.get("tags", ()) for cell in notebook.cells]
    return tagged.index(True) if any(tagged) else None


def _declared_parameters(notebook: NotebookNode, path: str) -> list[str]:
    """The names that the parameters cell assigns. Papermill's reading trips on a second ``=``."""
    if (index := _parameters_cell(notebook)) is None:
        raise ValueError(f"{path}: no cell is tagged 'parameters'")
    without_magics = re.sub(r"^[%!]", "#", notebook.cells[index].source, flags=re.MULTILINE)
    try:
        names = [n for n in ast.walk(ast.parse(without_magics)) if isinstance(n, ast.Name)]
    except SyntaxError as error:
        raise ValueError(f"{path}, cell {index + 1}: SyntaxError: {error.msg}") from None
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def _cell_number(notebook: NotebookNode, executed_index: int) -> int:
    """The user's number for a cell of the executed copy, in which papermill has put one more."""
    replaces_one = any(_INJECTED in cell.metadata.get("tags", ()) for cell in notebook.cells)
    is_shifted = executed_index > (_parameters_cell(notebook) or 0) and not replaces_one
    return executed_index + 1 - is_shifted


def _execute(notebook: NotebookNode, parameters: dict[str, Any]) -> NotebookNode:
    with environment.socket_folder() as folder:
        os.environ.update(IPYTHONDIR=folder, MPLBACKEND=environment.INLINE_FIGURES)

        class OwnKernel(AsyncKernelManager):
            """Sees no registered kernel, so starts this Python; and races for no TCP port."""

            def __init__(self, **options: Any) -> None:
                super().__init__(transport="ipc", ip=str(Path(folder) / "kernel"), **options)
                self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])

            def format_kernel_cmd(self, extra_arguments: list[str] | None = None) -> list[str]:
                command = [sys.executable, "-P", "-m", "dtrw.workflow.kernel"]
                return [*command, "-f", self.connection_file, *(extra_arguments or [])]

        return papermill.execute_notebook(
            notebook,
            None,
            parameters,
            kernel_name="python3",
            progress_bar=False,
            kernel_manager_class=OwnKernel,
        )


def _without_clocks(notebook: NotebookNode) -> NotebookNode:
    """Drop papermill's time stamps and random cell id, so that a rerun gives the same bytes."""
    notebook.metadata.pop("papermill", None)
    for cell in notebook.cells:
        cell.metadata.pop("papermill", None)
        cell.metadata.pop("execution", None)
        if _INJECTED in cell.metadata.get("tags", ()):
            cell.id = _INJECTED
    return notebook
