"""Functions that plan the replication's jobs from its rules, and run them in this process."""

import json
from copy import deepcopy
from functools import cache

from dtrw.files.bundled import SNAKEFILE
from dtrw.workflow.dry_run import find_jobs


def jobs_for(targets, **settings):
    """Return the jobs that make the targets under these settings, in dependency order.

    The targets are separated by spaces. Each is a path within `results/`, without `.npz`.
    """
    return deepcopy(_plan(targets, json.dumps(settings)))


@cache
def _plan(targets, settings):
    paths = {f"results/{target}.npz" for target in targets.split()}
    return find_jobs(SNAKEFILE, json.loads(settings), targets=paths)


def compute(jobs):
    """Run the jobs in order, and return the path of the first output of each."""
    for job in jobs:
        job.run()
    return [job.outputs[0] for job in jobs]
