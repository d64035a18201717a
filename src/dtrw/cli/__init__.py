"""The ``dtrw`` command line.

``main`` parses the arguments, and calls ``main`` in the module that is named after the subcommand.
That module is imported only then, so that ``dtrw --help`` loads no numerical library.

Modules:
    parser: The options and help of every subcommand.
    solve, fit, run, reproduce, audit, copy: The subcommands.
    fits: Fits that run as a workflow, for ``fit --by`` and ``run``.
    options: The conversion of options to arguments of the library, for ``solve`` and ``fit``.
    plots: The figures that ``--plot`` draws.
    workflows: The settings that the subcommands which run a workflow take from the command line.
"""

import atexit
import gc
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module

from dtrw.cli.parser import build_parser, out_folder

_PRELOADED_MODULES = {
    "reproduce": ["dtrw.paper.timing", "dtrw.paper.catalogue", "dtrw.paper.report.page"],
    "audit": ["dtrw.paper.catalogue"],
    "run": ["dtrw.experiments.runs", "dtrw.experiments.series"],
    "fit": ["dtrw.experiments.fits"],
}
"""For each subcommand, the modules that its jobs import, which the fork server preloads."""


def main(argv: Sequence[str] | None = None) -> None:
    """Run a subcommand, and show each warning or input error as one line, without a traceback.

    The exit status is 2 for invalid input, 1 for a failed run, and 130 after Ctrl-C.

    Args:
        argv: The arguments, by default those of the process. Any after ``--`` go to Snakemake.
    """
    words = list(sys.argv[1:] if argv is None else argv)
    separator = words.index("--") if "--" in words else len(words)
    parser = build_parser(words[:separator])
    arguments = parser.parse_args(words[:separator])
    arguments.snakemake = words[separator + 1 :]
    has_workflow_option = getattr(arguments, "run", False) or getattr(arguments, "by", None)
    runs_workflow = arguments.command in ("reproduce", "run") or has_workflow_option
    if arguments.snakemake and not runs_workflow:
        parser.error(f"{arguments.command} takes no arguments after --")
    try:
        with warnings.catch_warnings(), _fork_server(arguments) if runs_workflow else nullcontext():
            warnings.showwarning = _show_warning
            import_module(f"dtrw.cli.{arguments.command}").main(arguments)
    except BrokenPipeError:  # the reader, such as `head`, has closed standard output
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError) as error:
        print(f"dtrw: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("dtrw: interrupted", file=sys.stderr)
        sys.exit(130)


def _fork_server(arguments: Namespace) -> AbstractContextManager[None]:
    """Prepare this process to run a workflow, and return the context that runs the fork server.

    The server starts this early so that its imports overlap with the import of Snakemake here.
    """
    from dtrw.workflow import environment, fork_server

    gc.set_threshold(environment.GC_THRESHOLD)
    atexit.register(gc.freeze)  # spares the garbage collections at exit
    environment.prepare(out_folder(arguments).resolve())
    has_timings = arguments.command in ("reproduce", "audit")
    return fork_server.running(_PRELOADED_MODULES[arguments.command], has_timings=has_timings)


def _show_warning(message: object, *_: object, **__: object) -> None:
    print(f"dtrw: warning: {message}", file=sys.stderr)
