"""``dtrw run``: run an experiment file as a workflow. ``dtrw.experiments`` plans its jobs."""

from argparse import Namespace

from dtrw.cli.parser import out_folder
from dtrw.cli.workflows import command_line_layer, notebook_folder
from dtrw.experiments.planning import plan_runs
from dtrw.experiments.settings import load_experiment
from dtrw.files.bundled import ROOT
from dtrw.files.yamlfile import read_yaml
from dtrw.workflow.launch import launch
from dtrw.workflow.options import SnakemakeOptions

_CHEAP_SECONDS = 0.1
"""Jobs that are estimated at less CPU time than this are run in batches."""


def main(arguments: Namespace) -> None:
    """Validate the experiment, run it, and print where its figures are."""
    out, file = out_folder(arguments), arguments.experiment
    snakefile = ROOT / "workflow" / "experiment.smk"
    options = SnakemakeOptions(snakefile, out, arguments.snakemake, slurm=arguments.slurm)
    experiment = load_experiment(read_yaml(file), *command_line_layer(arguments, options))
    notebooks = notebook_folder(experiment.notebooks, file)
    experiment = experiment.model_copy(update={"notebooks": notebooks})
    if experiment.data is not None:
        from dtrw.cli.fits import fit_groups

        fit_groups(experiment, arguments)
        return
    try:
        runs = plan_runs(experiment)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    folder, config = f"results/{experiment.folder}", experiment.config()
    cheap = {f"{folder}/runs/{run.name}.npz" for run in runs if run.cost.seconds < _CHEAP_SECONDS}
    if launch(options, config, f"{folder}/config.json", verbose=arguments.verbose, cheap=cheap):
        print("Figures, each also as PDF and CSV:")
        for name in experiment.observables:
            print(f"  {out / 'figures' / experiment.folder / name}.png")
