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
from importlib import import_module

from dtrw.cli.parser import build_parser, out_folder


def main(argv: Sequence[str] | None = None) -> None:
    """Run a subcommand, and show each warning or input error as one line, without a traceback.

    The exit status is 2 for invalid input, 1 for a failed run, and 130 after an interruption.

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
        if runs_workflow:
            _prepare_for_workflow(arguments)
        with warnings.catch_warnings():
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


def _prepare_for_workflow(arguments: Namespace) -> None:
    """Prepare this process to run a workflow, before Snakemake is imported."""
    from dtrw.workflow import environment

    gc.set_threshold(environment.GC_THRESHOLD)
    atexit.register(gc.freeze)  # spares the garbage collections at exit
    environment.prepare(out_folder(arguments).resolve())
    if arguments.no_fork_server:
        os.environ[environment.NO_FORK_SERVER_VARIABLE] = "1"


def _show_warning(message: object, *_: object, **__: object) -> None:
    print(f"dtrw: warning: {message}", file=sys.stderr)
