"""What ``dtrw reproduce`` and ``dtrw run`` share."""

from argparse import Namespace
from pathlib import Path

from dtrw.files.yamlfile import Document
from dtrw.workflow.options import SnakemakeOptions


def command_line_layer(arguments: Namespace, options: SnakemakeOptions) -> list[Document]:
    """The settings given as options, if there are any."""
    given = options.settings()
    if arguments.notebooks:
        given.data["notebooks"] = str(arguments.notebooks.resolve())
    return [given] if given.data else []


def notebook_folder(named: str | None, beside: Path | None) -> str | None:
    """The absolute folder of the user's own notebooks, relative to the file that names it."""
    if named is None:
        return None
    folder = ((beside.parent if beside else Path()) / named).resolve()
    if not any(folder.glob("*.ipynb")):
        raise ValueError(f"there are no notebooks in {folder}; get some with: dtrw copy notebooks")
    return str(folder)
