"""The ``dtrw`` command. A subcommand's module is imported only when it runs."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from dtrw.cli.parser import build_parser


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
        with warnings.catch_warnings():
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


def _warn(message: object) -> None:
    """Show a warning as one line."""
    print(f"dtrw: warning: {message}", file=sys.stderr)
