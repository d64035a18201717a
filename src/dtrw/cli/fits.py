"""Fits through the workflow: ``dtrw fit --by``, and ``dtrw run`` with ``data``."""

import sys
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dtrw.cli.options import is_json, limits_in
from dtrw.cli.parser import out_folder
from dtrw.cli.workflows import command_line_layer, notebook_folder
from dtrw.experiments.fits import Outcome, load_outcomes
from dtrw.experiments.groups import plan_groups
from dtrw.experiments.settings import Experiment, load_experiment
from dtrw.files.atomic import replacing
from dtrw.files.bundled import ROOT
from dtrw.files.yamlfile import Document
from dtrw.workflow.launch import launch
from dtrw.workflow.options import SnakemakeOptions


def fit_by(problem: dict[str, Any], request: dict[str, Any], arguments: Namespace) -> None:
    """Run the experiment that the options describe, and copy out the files that they name."""
    if arguments.plot and arguments.plot.suffix.lower() == ".svg":
        raise ValueError("with --by, --plot must end in .png or .pdf")
    settings = {
        "name": arguments.data.stem,
        "problem": problem,
        "data": str(arguments.data),
        "fit": request | {"by": arguments.by},
        "limits": asdict(limits_in(arguments)),
    }
    overrides = command_line_layer(arguments, _options(arguments))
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
    """Fit each group and give a summary. Only if none can be fitted is that a failure."""
    groups, options = plan_groups(experiment), _options(arguments)
    config_path = f"results/{experiment.folder}/config.json"
    if not launch(options, experiment.config(), config_path, verbose=arguments.verbose):
        return
    results, figures = (options.out / kind / experiment.folder for kind in ("results", "figures"))
    for target, name in (copies or {}).items():
        with replacing(target) as scratch:
            scratch.write_bytes((figures / name).read_bytes())
    outcomes = load_outcomes([results / "fits" / f"{group.name}.npz" for group in groups])
    print(*map(_summary, outcomes), sep="\n\n", end="\n\n")
    print(f"In {figures}: estimates.csv, estimates.json and fit.png")
    if failed := [outcome for outcome in outcomes if outcome.estimates is None]:
        print(f"dtrw: {len(failed)} of {len(outcomes)} could not be fitted", file=sys.stderr)
    if len(failed) == len(outcomes):
        sys.exit(1)


def _options(arguments: Namespace) -> SnakemakeOptions:
    snakefile, out = ROOT / "workflow" / "fit.smk", out_folder(arguments)
    return SnakemakeOptions(snakefile, out, arguments.snakemake, slurm=arguments.slurm)


def _summary(outcome: Outcome) -> str:
    text = str(outcome.estimates or f"not fitted: {outcome.error}")
    return f"{outcome.title}: {text}" if outcome.title else text
