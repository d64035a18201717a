"""The settings that ``reproduce``, ``audit``, ``run`` and ``fit`` take from the command line."""

from argparse import Namespace
from pathlib import Path

from dtrw.files.yamlfile import Document
from dtrw.workflow.options import SnakemakeOptions


def command_line_layer(arguments: Namespace, options: SnakemakeOptions) -> list[Document]:
    """Return the settings from ``--notebooks`` and from Snakemake's ``--config KEY=VALUE``.

    Returns:
        One document, to override the settings in files; or none, if neither option was given.
    """
    overrides = options.config_overrides()
    if notebooks := getattr(arguments, "notebooks", None):
        overrides.data["notebooks"] = str(notebooks.resolve())
    return [overrides] if overrides.data else []


def notebook_folder(setting: str | None, file: Path | None) -> str | None:
    """Return the absolute path of the user's folder of notebooks, or None if there is none.

    Args:
        setting: The value of the setting ``notebooks``.
        file: The file of settings, to whose folder that value is relative. None stands for the
            working directory.

    Raises:
        ValueError: If the folder holds no notebook.
    """
    if setting is None:
        return None
    folder = ((file.parent if file else Path()) / setting).resolve()
    if not any(folder.glob("*.ipynb")):
        raise ValueError(f"there are no notebooks in {folder}; get some with: dtrw copy notebooks")
    return str(folder)
