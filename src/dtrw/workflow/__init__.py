"""The machinery that runs Snakemake workflows, for the replication, experiments and fits.

The rules themselves are in the repository's ``Snakefile`` and ``workflow/`` folder. The *launcher*
is the ``dtrw`` process, which runs Snakemake within itself. Each job is a *worker* process that
calls one library function.

In the launcher:
    launch: The entry point. It recovers from any earlier crash and runs Snakemake.
    options: Snakemake's command-line options, merged from the user, profiles and dtrw.
    dry_run: The plan of a run, and other commands that must write nothing.
    lock: The exclusive lock on an output folder.
    batching: Many cheap jobs run in a few processes.
    interruption: Ending the jobs at once, on Ctrl-C or SIGTERM.
    events, progress, failures: Snakemake's log events, as a progress bar and as error messages.

In the rules:
    directives: The ``shell:`` command and the ``resources:`` of a rule.
    freshness: Whether a job's outputs are up to date.

In the workers:
    worker, job: The worker's entry point, and the function call that it makes.
    notebooks, kernel: Jobs that execute a notebook, and their Jupyter kernel.
    supervisor: The parent of each worker and kernel, which ends every process that they start.
    fork_server, fork_client: The fork server, which saves each worker from importing the libraries.

``environment`` holds the process set-up that all of these share, and ``snakemake_internals`` every
undocumented use of Snakemake. ``SNAKEFILE`` is the path of the replication's Snakefile, for the
``module`` directive of a Snakefile of your own.
"""

from dtrw.files import bundled

__all__ = ["SNAKEFILE"]

SNAKEFILE = str(bundled.SNAKEFILE)
