"""Cheap jobs run in batches, one worker process to a batch, before Snakemake starts.

Starting a job through Snakemake can take longer than computing it. So ``launch`` computes such
results here, and Snakemake then finds them up to date. A job that fails here is left for Snakemake
to run again and report.

Snakemake's own job groups apply only on clusters. A single rule with many outputs would recompute
all of them whenever one was added.
"""

import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from dtrw.workflow.job import WORKER_MODULE, Job

_MIN_BATCH_SIZE = 4


def run_in_batches(jobs: Sequence[Job], out: Path, cores: int) -> None:
    """Run the jobs whose results are missing, if there are enough of them to fill two batches.

    Args:
        jobs: Jobs without input files, which can therefore run in any order.
        out: The run's output folder.
        cores: The largest number of batches, all of which run at once.
    """
    missing = [job for job in jobs if not (out / job.outputs[0]).exists()]
    if len(missing) < 2 * _MIN_BATCH_SIZE:
        return
    print(f"Computing {len(missing)} quick results together", file=sys.stderr)
    for folder in {Path(path).parent for job in missing for path in (job.log, *job.outputs)}:
        (out / folder).mkdir(parents=True, exist_ok=True)

    def run_batch(batch: Sequence[Job]) -> None:
        descriptions = "\n".join(job.description for job in batch).encode()
        worker = [sys.executable, "-P", "-m", WORKER_MODULE]
        subprocess.run(worker, input=descriptions, cwd=out, capture_output=True, check=False)

    batches = min(cores, len(missing) // _MIN_BATCH_SIZE)
    with ThreadPoolExecutor(batches) as executor:
        list(executor.map(run_batch, (missing[first::batches] for first in range(batches))))
