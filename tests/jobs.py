"""Functions that plan the replication's jobs from its rules, and run them in this process."""

import json
import tempfile
from copy import deepcopy
from functools import cache
from pathlib import Path

from dtrw.files.bundled import SNAKEFILE
from dtrw.workflow.dry_run import plan_jobs
from dtrw.workflow.options import SnakemakeOptions


def jobs_for(targets, **settings):
    """Return the jobs that make the targets under these settings, in dependency order.

    The targets are separated by spaces. Each is a path within `results/`, without `.npz`.
    """
    return deepcopy(_plan(targets, json.dumps(settings)))


@cache
def _plan(targets, settings):
    paths = [f"results/{target}.npz" for target in targets.split()]
    with tempfile.TemporaryDirectory() as empty:
        options = SnakemakeOptions(SNAKEFILE, Path(empty), paths, slurm=False)
        return plan_jobs(options, json.loads(settings)).pending


def compute(jobs):
    """Run the jobs in order, and return the path of the first output of each."""
    for job in jobs:
        job.run()
    return [job.outputs[0] for job in jobs]
