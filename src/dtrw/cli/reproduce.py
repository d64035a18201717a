"""``dtrw reproduce``."""

from argparse import Namespace

from dtrw.cli.parser import out_folder
from dtrw.cli.workflows import command_line_layer, notebook_folder
from dtrw.files.bundled import CONFIG, SNAKEFILE, figure_names
from dtrw.files.yamlfile import read_yaml
from dtrw.paper.settings import load_settings
from dtrw.paper.verdicts import read_audit, tally
from dtrw.workflow.launch import launch
from dtrw.workflow.options import SnakemakeOptions


def main(arguments: Namespace) -> None:
    """Check the settings, run the workflow, and say where its outputs are."""
    out = out_folder(arguments)
    options = SnakemakeOptions(SNAKEFILE, out, arguments.snakemake, slurm=arguments.slurm)
    files = [CONFIG / "quick.yaml" if arguments.quick else None, arguments.config]
    layers = [read_yaml(file) for file in files if file]
    settings = load_settings(*layers, *command_line_layer(arguments, options))
    notebooks = notebook_folder(settings.notebooks, arguments.config)
    config = settings.model_dump() | {"notebooks": notebooks}
    if not launch(options, config, "results/config.json", verbose=arguments.verbose):
        return
    print(f"Figures{' of a quick run' if settings.quick else ''}, each also as PDF and CSV:")
    for name in figure_names():
        print(f"  {out / 'figures' / name}.png")
    print(f"Audit of {tally(read_audit(out / 'results/audit.json'))}")
    print(f"  {out / 'results/report.html'}")
