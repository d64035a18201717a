"""The command line's options and help."""

import re
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from pathlib import Path
from typing import Any

from dtrw import __version__

_SOLVE_EXAMPLES = """\
examples:
  dtrw solve --alpha 0.7 --t 0.5
  dtrw solve --alpha 0.7 --t 0.5 --method mc --paths 1e6 --seed 1 -o mc.csv
  dtrw solve --alpha 0.5 --t 0.1 1 10 --potential '5*x^2' --initial 0.5 --plot trap.png
  dtrw solve --alpha 0.8 --t 1 --boundary absorbing reflecting --drift 0.2
  dtrw solve --alpha 0.8 --t 1 --domain -1 1 -1 1 --plot box.png
"""
PROBLEM_OPTIONS = {
    "alpha": "the exponent, in (0, 1]",
    "diffusivity": "D (default 0.1)",
    "dx": "the grid spacing (default 0.02)",
    "domain": "low and high end of each axis (default -1 1)",
    "boundary": "reflecting (default), absorbing, periodic or free; or one for each end",
    "initial": "a point (default 0), a formula of x, or a CSV file of x and density",
    "drift": "a velocity, or one for each axis",
    "potential": "an energy in kT: a formula of x, or of x and t",
    "r": "the share of jumps that move (default 1)",
    "p_right": "the chance of going right (default 0.5)",
    "sigma": "the chance of a jump in a step, for alpha = 1 (default 1)",
}


def build_parser() -> ArgumentParser:
    """The parser of ``dtrw`` and its subcommands."""
    parser = ArgumentParser(prog="dtrw", description="Subdiffusive discrete time random walks.")
    parser.add_argument("--version", action="version", version=f"dtrw {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, **options: Any) -> ArgumentParser:
        return commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
            **options,
        )

    passed_on = "Arguments after -- go to Snakemake, as in: -- --cores 2 --dry-run"
    reproduce = command(
        "reproduce", "draw the paper's figures and audit its claims", epilog=passed_on
    )
    reproduce.add_argument(
        "--quick", action="store_true", help="a cut-down run, under results/quick"
    )
    reproduce.add_argument(
        "--config", type=Path, metavar="FILE", help="laid over the paper's settings"
    )
    run = command("run", "run an experiment", epilog=passed_on)
    run.add_argument("experiment", type=Path, metavar="EXPERIMENT.yaml")
    for each in (reproduce, run):
        each.add_argument("--out", type=Path, metavar="DIR", help="receives figures/ and results/")
        each.add_argument(
            "--notebooks", type=Path, metavar="DIR", help="your own copies of notebooks"
        )
        each.add_argument("--slurm", action="store_true", help="submit the jobs to Slurm")

    _solve_options(command("solve", "solve one problem", epilog=_SOLVE_EXAMPLES))

    audit = command("audit", "show the verdicts on the paper's claims")
    audit.add_argument("id", nargs="?", metavar="ID", help="show this claim's evidence")
    audit.add_argument(
        "--check", action="store_true", help="fail if the run departs from the record"
    )
    audit.add_argument("--quick", action="store_true", help="read the quick run")
    audit.add_argument("--out", type=Path, metavar="DIR", help="the folder given to reproduce")

    copy = command("copy", "copy out an example, the notebooks or the settings, to edit")
    copy.add_argument("name", nargs="?", metavar="NAME", help="leave it out to list the names")
    copy.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="where to put it")
    return parser


def _solve_options(solve: ArgumentParser) -> None:
    solve._negative_number_matcher = re.compile(
        r"-([\d.(]|[xyzt]\b|\w+\()"
    )  # -1e-3 and -x are values
    solve.add_argument("--t", nargs="+", required=True, help="one time or several")
    for name, meaning in PROBLEM_OPTIONS.items():
        several = "+" if name in ("domain", "boundary", "initial", "drift") else None
        flag = f"--{name.replace('_', '-')}"
        solve.add_argument(flag, nargs=several, required=name == "alpha", help=meaning)
    methods = "auto (default), analytic, contour, subordination, fd, fd-direct or mc"
    solve.add_argument("--method", default="auto", help=methods)
    solve.add_argument("--paths", help="for mc (default 1e5)")
    solve.add_argument("--seed", help="for mc (default: a fresh one, which is shown)")
    solve.add_argument("--threads", help="for mc (default: every core)")
    solve.add_argument(
        "--max-seconds", metavar="S", help="limit on estimated CPU time (default 3600)"
    )
    solve.add_argument("--max-memory", metavar="GIB", help="limit on estimated memory (default 4)")
    solve.add_argument("-o", "--output", type=Path, metavar="FILE.csv", help="write a CSV file")
    solve.add_argument("--plot", type=Path, metavar="FILE.png", help="draw a PNG, PDF or SVG file")
