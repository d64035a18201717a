"""``dtrw reproduce``."""

from argparse import Namespace
from pathlib import Path

from dtrw.bundled import CONFIG, ROOT
from dtrw.cli.workflows import command_line_layer, notebook_folder
from dtrw.files.yamlfile import read_yaml
from dtrw.paper.plan import FIGURES, plan_paper
from dtrw.paper.settings import load_settings
from dtrw.paper.verdicts import QUICK_FOLDER, read_audit, tally
from dtrw.workflow.launch import Launcher


def main(arguments: Namespace) -> None:
    """Check the settings, run the workflow, and say where its outputs are."""
    out = arguments.out or (QUICK_FOLDER if arguments.quick else Path())
    launcher = Launcher(out, arguments.snakemake, slurm=arguments.slurm)
    files = [CONFIG / "quick.yaml" if arguments.quick else None, arguments.config]
    layers = [read_yaml(file) for file in files if file]
    settings = load_settings(*layers, *command_line_layer(arguments, launcher))
    notebooks = notebook_folder(settings.notebooks, arguments.config)
    settings = settings.model_copy(update={"notebooks": notebooks})
    plan = plan_paper(settings)
    if not launcher.run(ROOT / "Snakefile", plan, settings.model_dump(), "results/config.json"):
        return
    print(f"\nFigures{' of a quick run' if settings.quick else ''}, each also as PDF and CSV:")
    for name in FIGURES:
        print(f"  {out / 'figures' / name}.png")
    print(f"Audit of {tally(read_audit(out / 'results/audit.json'))}")
    print(f"  {out / 'results/report.html'}")
