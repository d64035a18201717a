"""The job that executes a notebook with papermill, as set up by ``directives.draw``.

The notebook runs on this environment's own Python, whatever Jupyter kernels the user has
registered. As in Jupyter, it can import the modules and packages in its own folder.
"""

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
from dtrw.workflow.fork_client import KERNEL_MODULE
from dtrw.workflow.job import Job

_INJECTED_TAG = "injected-parameters"
"""The tag of the cell that papermill inserts after the parameters cell."""


def draw(job: Job, **parameters: Any) -> None:
    """Execute the job's notebook, and save the executed copy as the job's last output.

    A notebook that declares the parameter ``figures`` is also given the folder of the job's first
    output. One that declares ``results`` is given the parent of the executed copy's folder.

    Args:
        job: The job, whose ``notebook`` is the path of the notebook.
        **parameters: Values for variables of the cell tagged "parameters".

    Raises:
        ValueError: If the notebook does not declare a parameter, or if one of its cells fails.
    """
    notebook, executed = nbformat.read(job.notebook, as_version=4), Path(job.outputs[-1])
    if (parameters_cell := _find_cell(notebook, "parameters")) is None:
        raise ValueError(f"{job.notebook}: no cell is tagged 'parameters'")
    try:
        declared = _assigned_names(notebook.cells[parameters_cell].source)
    except SyntaxError as error:
        location = f"{job.notebook}, cell {parameters_cell + 1}"
        raise ValueError(f"{location}: SyntaxError: {error.msg}") from None
    for name in parameters:  # papermill would only warn, and draw with the default
        if name not in declared:
            raise ValueError(f"{job.notebook}: {checks.unknown('parameter', name, declared)}")
    folders = {"results": executed.parent.parent, "figures": Path(job.outputs[0]).parent}
    declared_folders = {name: str(folder) for name, folder in folders.items() if name in declared}

    try:
        notebook = _execute(notebook, declared_folders | parameters, Path(job.notebook).parent)
    except papermill.PapermillExecutionError as error:
        # Number the cell as the user sees it, without the one that papermill has inserted.
        is_inserted = _find_cell(notebook, _INJECTED_TAG) is None
        number = error.cell_index + 1 - (is_inserted and error.cell_index > parameters_cell)
        raise ValueError(f"{job.notebook}, cell {number}: {error.ename}: {error.evalue}") from error
    _make_reproducible(notebook)
    write_text(executed, nbformat.writes(notebook))


def _find_cell(notebook: NotebookNode, tag: str) -> int | None:
    """Return the index of the first cell with this tag, or None."""
    is_tagged = [tag in cell.metadata.get("tags", ()) for cell in notebook.cells]
    return is_tagged.index(True) if any(is_tagged) else None


def _assigned_names(source: str) -> list[str]:
    """Return the names that a cell assigns. Papermill's parser fails on a line with two ``=``."""
    without_magics = re.sub(r"^[%!]", "#", source, flags=re.MULTILINE)
    names = (node for node in ast.walk(ast.parse(without_magics)) if isinstance(node, ast.Name))
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def _execute(notebook: NotebookNode, parameters: dict[str, Any], imports: Path) -> NotebookNode:
    """Return an executed copy of the notebook, which may import from the folder ``imports``."""
    os.environ[environment.NOTEBOOK_FOLDER_VARIABLE] = str(imports)
    os.environ[environment.OWNER_VARIABLE] = str(os.getpid())
    with environment.socket_folder() as folder:
        os.environ.update(IPYTHONDIR=folder, MPLBACKEND=environment.INLINE_BACKEND)

        class PrivateKernelManager(AsyncKernelManager):
            """A manager that starts ``dtrw.workflow.kernel``, and ignores registered kernels.

            It connects through Unix sockets, so that concurrent jobs cannot race for a TCP port.
            """

            def __init__(self, **options: Any) -> None:
                super().__init__(transport="ipc", ip=str(Path(folder) / "kernel"), **options)
                self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])

            def format_kernel_cmd(self, extra_arguments: list[str] | None = None) -> list[str]:
                command = [sys.executable, "-P", "-m", KERNEL_MODULE]
                return [*command, "-f", self.connection_file, *(extra_arguments or [])]

        return papermill.execute_notebook(
            notebook,
            None,
            parameters,
            kernel_name="python3",
            progress_bar=False,
            kernel_manager_class=PrivateKernelManager,
        )


def _make_reproducible(notebook: NotebookNode) -> None:
    """Remove papermill's time stamps and random cell id, so that a rerun gives the same bytes."""
    notebook.metadata.pop("papermill", None)
    for cell in notebook.cells:
        cell.metadata.pop("papermill", None)
        cell.metadata.pop("execution", None)
        if _INJECTED_TAG in cell.metadata.get("tags", ()):
            cell.id = _INJECTED_TAG
