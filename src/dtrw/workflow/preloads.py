"""What the ``server`` loads on behalf of all its jobs."""

import io
import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module

from dtrw.workflow import environment

Chore = Callable[[], object]


def for_computing(modules: Sequence[str]) -> list[Chore]:
    """The ``modules`` of a workflow's jobs, and the compiler."""
    imports = ("dtrw.workflow.worker", *modules, "scipy.fft")
    return [environment.set_up_libraries, *_importing(imports), _start_numba, _note_the_software]


def for_drawing() -> list[Chore]:
    """Papermill, the kernel, and Matplotlib with its fonts."""
    os.environ["MPLBACKEND"] = environment.INLINE_FIGURES  # it is read on import
    imports = (
        "dtrw.workflow.notebooks",
        "ipykernel.kernelapp",
        "dtrw.figures",
        "matplotlib.pyplot",
    )
    return [*_importing(imports), _admit_the_unwanted, *(partial(_draw, k) for k in ("png", "pdf"))]


def _importing(modules: Sequence[str]) -> list[Chore]:
    return [partial(import_module, module) for module in modules]


def _start_numba() -> None:
    """It sets itself up for its first kernel."""
    import_module("dtrw.numerics.bits").new_state()


def _note_the_software() -> None:
    import_module("dtrw.files.provenance").software()


def _admit_the_unwanted() -> None:
    """A user's notebook may want them."""
    for module in environment.UNWANTED:
        del sys.modules[module]


def _draw(kind: str) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    figure = Figure(figsize=(1, 1))
    figure.text(0, 0, "$1$")
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(io.BytesIO(), format=kind)
