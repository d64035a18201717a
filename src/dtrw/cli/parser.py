"""The options and the help text of every subcommand.

The options that describe a problem are generated from the arguments of ``Problem``. Their values
stay text here, and ``options`` parses them.
"""

import re
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter, _ActionsContainer
from collections.abc import Collection
from functools import partial
from pathlib import Path

from dtrw import __version__

_RUN_HELP = "Targets and options after -- go to Snakemake, as in: -- --cores 2 --dry-run"
_AUDIT_HELP = "With --run, options after -- go to Snakemake, as in: -- --config dx=0.05"
_NO_FORK_SERVER_HELP = "start each job in a new Python, which is slower"
_WEIGHT_HELP = "for the observable average, a region such as '(x < 1)' or a beam's profile"
_COLUMNS_HELP = (
    "the table's own headings, as in t=Time; a known number for each curve, as in radius=R; or "
    "stderr=none, for no weights"
)
_SOLVE_EXAMPLES = """\
examples:
  dtrw solve --alpha 0.7 --t 0.5
  dtrw solve --alpha 0.7 --t 0.5 --method mc --paths 1e6 --seed 1 -o mc.csv
  dtrw solve --alpha 0.5 --t 0.1 1 10 --potential '5*x^2' --initial 0.5 --plot trap.png
  dtrw solve --alpha 0.8 --t 1 --boundary absorbing reflecting --drift 0.2
  dtrw solve --alpha 0.8 --t 1 --domain -1 1 -1 1 --plot box.png
  dtrw solve --alpha 0.6 --t 1 2 --boundary value=1 leak=0.3 --observable outflow
  dtrw solve --alpha 0.3 --t 1 2 --source 'c*exp(-t)' --parameters c=2 --places 0 0.5
  dtrw solve --alpha 0.7 --t 1 --concentration 'exp(-50*x^2)' --source '3*u' --decay '3*u'
"""
_FIT_EXAMPLES = """\
The problem's own values are the initial guess. A release curve is taken to come from a uniformly
loaded sample unless an initial condition is given, and through an absorbing surface unless
--boundary is given.

examples:
  dtrw fit release.csv --vary alpha diffusivity --observable released --plot fit.png
  dtrw fit many.xlsx --columns t=Time released=Release --by Experiment -o estimates.csv
  dtrw fit beads.csv --geometry sphere --by batch --shared alpha --columns 'radius=R (mm)'
  dtrw fit frap.csv --observable average --weight '(x < 1)' --geometry cylinder --domain 0 10 \\
      --concentration '(x > 1)' --bounds alpha=0.5,1
  dtrw fit column.csv --vary drift diffusivity --alpha 1 --domain 0 20 --boundary value=1 free \\
      --at x=11
"""
_NEGATIVE_VALUE = re.compile(r"-([\d.(]|[xyzt]\b|\w+\()")
"""Matches words such as -1e-3 and -x, which argparse would otherwise take for options."""

QUICK_FOLDER = Path("results/quick")


def build_parser(words: Collection[str]) -> ArgumentParser:
    """Build the parser of ``dtrw`` and its subcommands.

    Args:
        words: The command line. The options of ``solve`` and ``fit`` are added only if it names
            them, since those options come from the library, which is slow to import.
    """
    parser = ArgumentParser(prog="dtrw", description="Subdiffusive discrete time random walks.")
    parser.add_argument("--version", action="version", version=f"dtrw {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, epilog: str | None = None) -> ArgumentParser:
        return commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=epilog,
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    reproduce = command("reproduce", "draw the paper's figures and audit its claims", _RUN_HELP)
    reproduce.add_argument("--quick", action="store_true", help="a smaller run, in results/quick")
    reproduce.add_argument("--config", type=Path, metavar="FILE", help="overrides of paper.yaml")
    _add_workflow_options(reproduce)
    run = command("run", "run an experiment", _RUN_HELP)
    run.add_argument("experiment", type=Path, metavar="EXPERIMENT.yaml")
    _add_workflow_options(run)
    solve = command("solve", "solve one problem", _SOLVE_EXAMPLES)
    if "solve" in words:
        _add_solve_options(solve)
    fit = command("fit", "fit a problem's parameters to measurements", _FIT_EXAMPLES)
    if "fit" in words:
        _add_fit_options(fit)
    _add_audit_options(command("audit", "show the verdicts on the paper's claims", _AUDIT_HELP))
    copy = command("copy", "copy out an example, the notebooks or the settings, to edit")
    copy.add_argument("name", nargs="?", metavar="NAME", help="leave it out to list the names")
    copy.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="the target folder")
    return parser


def flag(name: str) -> str:
    """Return the option for an argument's name: "p_right" gives "--p-right"."""
    return f"--{name.replace('_', '-')}"


def _add_workflow_options(parser: _ActionsContainer) -> None:
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="the folder for figures/ and results/")
    add("--notebooks", type=Path, metavar="DIR", help="a folder of your edited notebooks")
    add("--slurm", action="store_true", help="submit the jobs to Slurm")
    add("--verbose", action="store_true", help="show Snakemake's own output")
    add("--no-fork-server", action="store_true", help=_NO_FORK_SERVER_HELP)


def _add_problem_options(parser: ArgumentParser, *, needs_alpha: bool) -> None:
    """Add an option for each argument of ``Problem``."""
    from dtrw.problem import ARGUMENTS

    parser._negative_number_matcher = _NEGATIVE_VALUE
    add = parser.add_argument_group("the problem").add_argument
    for name, argument in ARGUMENTS.items():
        if argument.default is False:
            add(flag(name), action="store_const", const="true", help=argument.meaning)
            continue
        has_default = not argument.required and argument.default is not None
        default = f" (default {_format_default(argument.default)})" if has_default else ""
        nargs = "+" if argument.parser.gather else None
        is_required = argument.required and needs_alpha
        add(flag(name), nargs=nargs, required=is_required, help=argument.meaning + default)


def _add_plot_and_limit_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--plot", type=Path, metavar="FILE.png", help="draw a PNG, PDF or SVG file")
    add("--max-seconds", metavar="S", help="limit on estimated CPU time (default 3600)")
    add("--max-memory", metavar="GIB", help="limit on estimated memory (default 4)")


def _add_solve_options(parser: ArgumentParser) -> None:
    from dtrw.solvers import method_names

    add = parser.add_argument
    add("--t", nargs="+", required=True, help="one or more output times")
    _add_problem_options(parser, needs_alpha=True)
    add("--method", default="auto", help=f"{', '.join(method_names())} (default auto)")
    add("--accuracy", help="refine dx until the error is this fraction of the peak density")
    add("--tolerance", help="for adaptive, as a fraction of the peak density (default 1e-6)")
    add("--observable", metavar="NAME", help="what to output, such as amount (default density)")
    add("--places", nargs="+", metavar="X", help="output the density at these positions")
    add("--weight", metavar="FORMULA", help=_WEIGHT_HELP)
    add("--paths", help="the number of paths for mc (default 1e5)")
    add("--seed", help="the seed for mc (default: a random one, which is printed)")
    add("--threads", help="the number of threads for mc (default: one for each core)")
    add("-o", "--output", type=Path, metavar="FILE.csv", help="write a CSV file")
    _add_plot_and_limit_options(parser)


def _add_fit_options(parser: ArgumentParser) -> None:
    from dtrw.fitting.request import MEASURABLE

    add = parser.add_argument
    add("data", type=Path, metavar="DATA", help="a table with t, x if needed, and the observable")
    add_list = partial(add, nargs="+", action="extend")
    add_list("--vary", metavar="NAME", help="parameters to estimate (default alpha diffusivity)")
    add_list("--bounds", metavar="NAME=LOW,HIGH", help="limits on estimates, as in alpha=0.5,1")
    add(
        "--observable",
        metavar="NAME",
        help=f"{', '.join(MEASURABLE)} (default: as the table's headings say)",
    )
    add_list("--columns", metavar="OURS=YOURS", help=_COLUMNS_HELP)
    add_list("--at", metavar="NAME=VALUE", help="the value of an absent column, as in x=11")
    add("--weight", metavar="FORMULA", help=_WEIGHT_HELP)
    add(
        "--by",
        metavar="COLUMN",
        help="the column that tells curves apart, or a name for those of a wide table",
    )
    add_list("--shared", metavar="NAME", help="with --by, parameters common to all the curves")
    add("-o", "--output", action="append", type=Path, metavar="FILE", help="write .csv or .json")
    _add_plot_and_limit_options(parser)
    _add_problem_options(parser, needs_alpha=False)
    _add_workflow_options(parser.add_argument_group("with --by"))


def _add_audit_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("id", nargs="?", metavar="ID", help="show this claim's evidence")
    add("--run", action="store_true", help="compute that claim, with only the jobs that it needs")
    add("--check", action="store_true", help="fail if the run differs from the recorded one")
    add("--quick", action="store_true", help="use the quick run")
    add("--out", type=Path, metavar="DIR", help="the folder given to reproduce")
    add("--no-fork-server", action="store_true", help=_NO_FORK_SERVER_HELP)


def _format_default(value: object) -> str:
    """Format a default value as it would be typed on the command line."""
    if isinstance(value, tuple):
        return " ".join(map(_format_default, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def out_folder(arguments: Namespace) -> Path:
    """Return a workflow's output folder: ``--out``, the quick run's, or the working directory."""
    return arguments.out or (QUICK_FOLDER if getattr(arguments, "quick", False) else Path())
