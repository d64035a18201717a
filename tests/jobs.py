"""The replication's jobs, as its rules give them, to run in this process."""

import json
from copy import deepcopy
from functools import cache

from dtrw.files.bundled import SNAKEFILE
from dtrw.workflow.survey import survey


def jobs_for(targets, **settings):
    """The jobs behind the targets, whose paths are given within `results/` and without `.npz`."""
    return deepcopy(_survey(targets, json.dumps(settings)))


@cache
def _survey(targets, settings):
    paths = {f"results/{target}.npz" for target in targets.split()}
    return survey(SNAKEFILE, json.loads(settings), targets=paths)


def compute(jobs):
    for job in jobs:
        job.run()
    return [job.outputs[0] for job in jobs]
