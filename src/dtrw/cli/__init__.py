"""The ``dtrw`` command. A subcommand's module is imported only when it runs."""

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

_JOBS = {
    "reproduce": ["dtrw.paper.timing", "dtrw.paper.catalogue", "dtrw.paper.report.page"],
    "audit": ["dtrw.paper.catalogue"],
    "run": ["dtrw.experiments.runs", "dtrw.experiments.series"],
    "fit": ["dtrw.experiments.fits"],
}
"""What the jobs of each command's workflow import."""


def main(argv: Sequence[str] | None = None) -> None:
    """Run a subcommand. A fault in the input ends it with one line and no traceback."""
    words = list(sys.argv[1:] if argv is None else argv)
    cut = words.index("--") if "--" in words else len(words)
    parser = build_parser(words[:cut])
    arguments = parser.parse_args(words[:cut])
    arguments.snakemake = words[cut + 1 :]
    is_asked_to = getattr(arguments, "run", False) or getattr(arguments, "by", None)
    runs_a_workflow = arguments.command in ("reproduce", "run") or is_asked_to
    if arguments.snakemake and not runs_a_workflow:
        parser.error(f"{arguments.command} takes no arguments after --")
    try:
        with warnings.catch_warnings(), _server(arguments) if runs_a_workflow else nullcontext():
            warnings.showwarning = lambda message, *_, **__: _warn(message)
            import_module(f"dtrw.cli.{arguments.command}").main(arguments)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError) as error:
        print(f"dtrw: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("dtrw: interrupted", file=sys.stderr)
        sys.exit(130)


def _server(arguments: Namespace) -> AbstractContextManager[None]:
    """It starts now, so as to load its libraries while this process loads Snakemake."""
    from dtrw.workflow import environment, server

    gc.set_threshold(environment.OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    environment.prepare(out_folder(arguments).resolve())
    return server.serving(
        _JOBS[arguments.command], times_jobs=arguments.command in ("reproduce", "audit")
    )


def _warn(message: object) -> None:
    """Show a warning as one line."""
    print(f"dtrw: warning: {message}", file=sys.stderr)
