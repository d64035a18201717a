"""Running the replication's workflow: ``dtrw reproduce``, and ``dtrw audit ID --run``."""

import json
from argparse import Namespace

from dtrw.cli.parser import out_folder
from dtrw.cli.workflows import command_line_layer, notebook_folder
from dtrw.files import results
from dtrw.files.bundled import CONFIG, SNAKEFILE, figure_names
from dtrw.files.yamlfile import read_yaml
from dtrw.paper.settings import load_settings
from dtrw.paper.verdicts import Audit, read_audit, tally
from dtrw.workflow.launch import launch
from dtrw.workflow.options import SnakemakeOptions

_SAVED_CONFIG = "results/config.json"


def main(arguments: Namespace) -> None:
    """Validate the settings, run the workflow, and print where its outputs are."""
    out = out_folder(arguments)
    options = SnakemakeOptions(SNAKEFILE, out, arguments.snakemake, slurm=arguments.slurm)
    files = [CONFIG / "quick.yaml" if arguments.quick else None, arguments.config]
    layers = [read_yaml(file) for file in files if file]
    settings = load_settings(*layers, *command_line_layer(arguments, options))
    notebooks = notebook_folder(settings.notebooks, arguments.config)
    config = settings.model_dump() | {"notebooks": notebooks}
    if launch(options, config, _SAVED_CONFIG, verbose=arguments.verbose):
        print(f"Figures{' of a quick run' if settings.quick else ''}, each also as PDF and CSV:")
        for name in figure_names():
            print(f"  {out / 'figures' / name}.png")
        print(f"Audit of {tally(read_audit(out / 'results/audit.json'))}")
        print(f"  {out / 'results/report.html'}")


def audit_one_claim(arguments: Namespace) -> Audit | None:
    """Run only the jobs that the claim ``arguments.id`` needs, and return its audit.

    If the output folder holds an earlier run, that run's settings are used, so that its results are
    reused and not replaced.

    Returns:
        An audit with that one claim, or None if Snakemake's options kept it from being computed.
    """
    from dtrw.paper.catalogue import claim_named  # slow to import

    if arguments.id is None:
        raise ValueError("--run needs a claim's ID; dtrw reproduce computes them all")
    out = out_folder(arguments)
    target = f"results/claims/by-id/{claim_named(arguments.id).id}.npz"
    options = SnakemakeOptions(SNAKEFILE, out, [target, *arguments.snakemake], slurm=False)
    files = [out / _SAVED_CONFIG] if (out / _SAVED_CONFIG).exists() else []
    files += [CONFIG / "quick.yaml"] if arguments.quick and not files else []
    settings = load_settings(*map(read_yaml, files), *command_line_layer(arguments, options))
    config_path = "results/claims/by-id/config.json"
    if not launch(options, settings.model_dump(), config_path, verbose=False, goal=target):
        return None
    claims = json.loads(results.load(out / target)["claims"])
    return {"quick": settings.quick, "settings": settings.audited(), "claims": claims}
