"""Run fits through the workflow, for ``dtrw fit --by`` and for ``dtrw run`` with ``data``.

Both commands launch ``workflow/fit.smk`` on an ``Experiment``, and print an overview of the groups.
"""

import sys
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dtrw.cli.options import is_json, parse_limits
from dtrw.cli.parser import out_folder
from dtrw.cli.workflows import command_line_layer, notebook_folder
from dtrw.experiments.fits import load_outcomes, overview
from dtrw.experiments.groups import plan_groups
from dtrw.experiments.settings import Experiment, load_experiment
from dtrw.files.atomic import replacing
from dtrw.files.bundled import ROOT
from dtrw.files.yamlfile import Document
from dtrw.workflow.launch import launch
from dtrw.workflow.options import SnakemakeOptions


def fit_by(problem: dict[str, Any], options: dict[str, Any], arguments: Namespace) -> None:
    """Turn the command line of ``dtrw fit --by`` into an experiment, and run it.

    Args:
        problem: The arguments of the problem.
        options: The arguments of ``dtrw.fit`` that go in the experiment's ``fit`` section.
        arguments: The parsed command line.
    """
    if arguments.plot and arguments.plot.suffix.lower() == ".svg":
        raise ValueError("with --by, --plot must end in .png or .pdf")
    settings = {
        "name": arguments.data.stem,
        "problem": problem,
        "data": str(arguments.data),
        "fit": options | {"by": arguments.by},
        "limits": asdict(parse_limits(arguments)),
    }
    overrides = command_line_layer(arguments, _snakemake_options(arguments))
    experiment = load_experiment(Document("the command line", settings), *overrides)
    notebooks = notebook_folder(experiment.notebooks, None)
    tables = arguments.output or []
    copies = {path: "estimates.json" if is_json(path) else "estimates.csv" for path in tables}
    if arguments.plot:
        copies[arguments.plot] = f"fit{arguments.plot.suffix.lower()}"
    fit_groups(experiment.model_copy(update={"notebooks": notebooks}), arguments, copies)


def fit_groups(
    experiment: Experiment, arguments: Namespace, copies: dict[Path, str] | None = None
) -> None:
    """Fit the groups and print their overview. Exit with status 1 if no group could be fitted.

    Args:
        experiment: An experiment that has ``data``.
        arguments: The parsed command line.
        copies: The output files to copy, as ``{destination: name in the figures folder}``.
    """
    groups, options = plan_groups(experiment), _snakemake_options(arguments)
    config_path = f"results/{experiment.folder}/config.json"
    if not launch(options, experiment.config(), config_path, verbose=arguments.verbose):
        return
    results, figures = (options.out / kind / experiment.folder for kind in ("results", "figures"))
    for target, name in (copies or {}).items():
        with replacing(target) as scratch:
            scratch.write_bytes((figures / name).read_bytes())
    files = [results / "fits" / f"{name}.npz" for name in groups]
    print(overview(files), end="\n\n")
    print(f"The details are in {figures}: estimates.txt, estimates.csv, estimates.json and fit.png")
    outcomes = load_outcomes(files)
    if failed := [outcome for outcome in outcomes if outcome.estimates is None]:
        print(f"dtrw: {len(failed)} of {len(outcomes)} could not be fitted", file=sys.stderr)
    if len(failed) == len(outcomes):
        sys.exit(1)


def _snakemake_options(arguments: Namespace) -> SnakemakeOptions:
    snakefile, out = ROOT / "workflow" / "fit.smk", out_folder(arguments)
    return SnakemakeOptions(snakefile, out, arguments.snakemake, slurm=arguments.slurm)
