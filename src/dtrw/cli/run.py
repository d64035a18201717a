"""``dtrw run``."""

from argparse import Namespace
from pathlib import Path

from dtrw.bundled import ROOT
from dtrw.cli.workflows import command_line_layer, notebook_folder
from dtrw.experiments.plan import plan_experiment
from dtrw.experiments.settings import load_experiment
from dtrw.files.yamlfile import read_yaml
from dtrw.workflow.launch import Launcher


def main(arguments: Namespace) -> None:
    """Check the experiment, run it, and say where its outputs are."""
    out, file = arguments.out or Path(), arguments.experiment
    launcher = Launcher(out, arguments.snakemake, slurm=arguments.slurm)
    experiment = load_experiment(read_yaml(file), *command_line_layer(arguments, launcher))
    notebooks = notebook_folder(experiment.notebooks, file)
    experiment = experiment.model_copy(update={"notebooks": notebooks})
    try:
        plan = plan_experiment(experiment)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    snakefile = ROOT / "workflow" / "experiment.smk"
    config = experiment.model_dump(exclude_none=True)
    if not launcher.run(snakefile, plan, config, f"results/{experiment.folder}/config.json"):
        return
    print("\nFigures, each also as PDF and CSV:")
    for name in experiment.observables:
        print(f"  {out / 'figures' / experiment.folder / name}.png")
