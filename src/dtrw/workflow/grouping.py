"""Many cheap jobs in a few processes, ahead of Snakemake, which then finds their results there.

Snakemake's own groups are for clusters alone; and one rule with many outputs would compute them all
again whenever one was added. A job that fails here is left for Snakemake to run and report.
"""

import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from dtrw.workflow.job import Job

_LEAST_GROUP = 4


def compute_together(jobs: Sequence[Job], out: Path, cores: int) -> None:
    """Run those of the jobs whose results are missing, if they are many. They have no inputs."""
    missing = [job for job in jobs if not (out / job.outputs[0]).exists()]
    if len(missing) < 2 * _LEAST_GROUP:
        return
    print(f"Computing {len(missing)} quick results together", file=sys.stderr)
    for folder in {Path(path).parent for job in missing for path in (job.log, *job.outputs)}:
        (out / folder).mkdir(parents=True, exist_ok=True)

    def compute(group: Sequence[Job]) -> None:
        descriptions = "\n".join(job.description for job in group).encode()
        worker = [sys.executable, "-P", "-m", "dtrw.workflow.worker"]
        subprocess.run(worker, input=descriptions, cwd=out, capture_output=True, check=False)

    count = min(cores, len(missing) // _LEAST_GROUP)
    with ThreadPoolExecutor(count) as pool:
        list(pool.map(compute, (missing[first::count] for first in range(count))))
