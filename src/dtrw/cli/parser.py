"""The command line's options and help."""

import re
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter, _ActionsContainer
from collections.abc import Collection
from functools import partial
from pathlib import Path

from dtrw import __version__

_PASSED_ON = "Targets and options after -- go to Snakemake, as in: -- --cores 2 --dry-run"
_PASSED_ON_BY_RUN = "With --run, options after -- go to Snakemake, as in: -- --config dx=0.05"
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
The problem's own values are the start. Unless walls or a start are given, a release curve is taken
to come from a slab that is evenly loaded and open at both ends.

examples:
  dtrw fit release.csv --vary alpha diffusivity --observable released --plot fit.png
  dtrw fit many.xlsx --columns t=Time released=Release --by Experiment -o estimates.csv
  dtrw fit column.csv --vary drift diffusivity --alpha 1 --domain 0 20 --boundary value=1 free \\
      --at x=11
"""
_NEGATIVE_VALUE = re.compile(r"-([\d.(]|[xyzt]\b|\w+\()")
"""Words such as -1e-3 and -x, which are values and not options."""

QUICK_FOLDER = Path("results/quick")


def build_parser(words: Collection[str]) -> ArgumentParser:
    """The parser of ``dtrw`` and its subcommands, as far as these ``words`` need it."""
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

    _reproduce(command("reproduce", "draw the paper's figures and audit its claims", _PASSED_ON))
    _run(command("run", "run an experiment", _PASSED_ON))
    solve = command("solve", "solve one problem", _SOLVE_EXAMPLES)
    if "solve" in words:  # its options come from the library, which takes a moment to load
        _solve(solve)
    fit = command("fit", "fit a problem's numbers to measurements", _FIT_EXAMPLES)
    if "fit" in words:
        _fit(fit)
    _audit(command("audit", "show the verdicts on the paper's claims", _PASSED_ON_BY_RUN))
    _copy(command("copy", "copy out an example, the notebooks or the settings, to edit"))
    return parser


def flag(name: str) -> str:
    """The option that sets an argument."""
    return f"--{name.replace('_', '-')}"


def _reproduce(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--quick", action="store_true", help="a cut-down run, under results/quick")
    add("--config", type=Path, metavar="FILE", help="laid over the paper's settings")
    _workflow(parser)


def _run(parser: ArgumentParser) -> None:
    parser.add_argument("experiment", type=Path, metavar="EXPERIMENT.yaml")
    _workflow(parser)


def _workflow(parser: _ActionsContainer) -> None:
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="receives figures/ and results/")
    add("--notebooks", type=Path, metavar="DIR", help="your own copies of notebooks")
    add("--slurm", action="store_true", help="submit the jobs to Slurm")
    add("--verbose", action="store_true", help="show Snakemake's own output")


def _problem(parser: ArgumentParser, *, needs_alpha: bool) -> None:
    from dtrw.problem import ARGUMENTS

    parser._negative_number_matcher = _NEGATIVE_VALUE
    add = parser.add_argument_group("the problem").add_argument
    for name, argument in ARGUMENTS.items():
        has_default = not argument.required and argument.default is not None
        default = f" (default {_as_words(argument.default)})" if has_default else ""
        several = "+" if argument.reading.gather else None
        is_required = argument.required and needs_alpha
        add(flag(name), nargs=several, required=is_required, help=argument.meaning + default)


def _limits_and_plot(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--plot", type=Path, metavar="FILE.png", help="draw a PNG, PDF or SVG file")
    add("--max-seconds", metavar="S", help="limit on estimated CPU time (default 3600)")
    add("--max-memory", metavar="GIB", help="limit on estimated memory (default 4)")


def _solve(parser: ArgumentParser) -> None:
    from dtrw.solving import METHODS

    add = parser.add_argument
    add("--t", nargs="+", required=True, help="one time or several")
    _problem(parser, needs_alpha=True)
    add("--method", default="auto", help=f"{', '.join(METHODS)} (default auto)")
    add("--accuracy", help="refine dx until the error is this share of the largest density")
    add("--tolerance", help="for adaptive, as a share of the largest density (default 1e-6)")
    add("--observable", metavar="NAME", help="what to give in place of the density, such as amount")
    add("--places", nargs="+", metavar="X", help="give the density there, against time")
    add("--paths", help="for mc (default 1e5)")
    add("--seed", help="for mc (default: a fresh one, which is shown)")
    add("--threads", help="for mc (default: every core)")
    add("-o", "--output", type=Path, metavar="FILE.csv", help="write a CSV file")
    _limits_and_plot(parser)


def _fit(parser: ArgumentParser) -> None:
    from dtrw.fitting.request import MEASURABLE

    add = parser.add_argument
    add("data", type=Path, metavar="DATA", help="a table with t, x if needed, and the observable")
    several = partial(add, nargs="+", action="extend")
    several("--vary", metavar="NAME", help="what to estimate (default alpha diffusivity)")
    add("--observable", metavar="NAME", help=f"{', '.join(MEASURABLE)} (default density)")
    several("--columns", metavar="OURS=YOURS", help="the table's own names, as in t=Time")
    several("--at", metavar="NAME=VALUE", help="what the table has no column for, as in x=11")
    add("--by", metavar="COLUMN", help="fit each group of rows apart, through the workflow")
    add("-o", "--output", action="append", type=Path, metavar="FILE", help="write .csv or .json")
    _limits_and_plot(parser)
    _problem(parser, needs_alpha=False)
    _workflow(parser.add_argument_group("with --by"))


def _audit(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("id", nargs="?", metavar="ID", help="show this claim's evidence")
    add("--run", action="store_true", help="compute that claim, with only the jobs that it needs")
    add("--check", action="store_true", help="fail if the run departs from the record")
    add("--quick", action="store_true", help="use the quick run")
    add("--out", type=Path, metavar="DIR", help="the folder given to reproduce")


def _copy(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("name", nargs="?", metavar="NAME", help="leave it out to list the names")
    add("--out", type=Path, default=Path(), metavar="DIR", help="where to put it")


def _as_words(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_as_words, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def out_folder(arguments: Namespace) -> Path:
    """Where a workflow runs."""
    return arguments.out or (QUICK_FOLDER if getattr(arguments, "quick", False) else Path())
