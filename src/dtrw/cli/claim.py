"""``dtrw audit ID --run``."""

import json
from argparse import Namespace

from dtrw.cli.parser import out_folder
from dtrw.files import results
from dtrw.files.bundled import CONFIG, SNAKEFILE
from dtrw.files.yamlfile import read_yaml
from dtrw.paper.catalogue import claim_named
from dtrw.paper.settings import load_settings
from dtrw.paper.verdicts import Audit
from dtrw.workflow.launch import launch
from dtrw.workflow.options import SnakemakeOptions

_LAST_RUN = "results/config.json"


def compute(arguments: Namespace) -> Audit | None:
    """The audit of one claim; or None, if Snakemake was asked not to run its jobs.

    A folder that holds a run keeps that run's settings, so that its results are not replaced.
    """
    if arguments.id is None:
        raise ValueError("--run needs a claim's ID; dtrw reproduce computes them all")
    out = out_folder(arguments)
    target = f"results/claims/by-id/{claim_named(arguments.id).id}.npz"
    options = SnakemakeOptions(SNAKEFILE, out, [target, *arguments.snakemake], slurm=False)
    files = [out / _LAST_RUN] if (out / _LAST_RUN).exists() else []
    files += [CONFIG / "quick.yaml"] if arguments.quick and not files else []
    given = options.settings()
    settings = load_settings(*map(read_yaml, files), *([given] if given.data else []))
    launch(options, settings.model_dump(), "results/claims/by-id/config.json", verbose=False)
    if not (options.runs_jobs and (out / target).exists()):
        return None
    claims = json.loads(results.load(out / target)["claims"])
    return {"quick": settings.quick, "settings": settings.audited(), "claims": claims}
