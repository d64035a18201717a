"""Error messages for a failed run, gathered from Snakemake's events and from the jobs' output.

``launch`` hides Snakemake's own output, and shows these one-line causes instead. A worker that
catches an exception prints its own cause. This module relays that, and explains the failures that a
worker cannot report, such as a fatal signal or a Slurm time limit.
"""

import re
import signal
import subprocess
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from dtrw.workflow.events import find_cause, job_label
from dtrw.workflow.snakemake_internals import SBATCH_ERROR, SLURM_STATE

_PREFIX = "dtrw: "
_SLURM_LOG_LINE = re.compile(r"(\[.*\] )?(slurmstepd|srun|error)\b")
_SLURM_ADVICE = {
    "TIMEOUT": "ran out of time; allow more with: -- --set-resources {rule}:runtime=MINUTES",
    "OUT_OF_MEMORY": "ran out of memory; allow more with: -- --set-resources {rule}:mem_mb=MB",
}
_TRANSIENT_SLURM_STATES = ("CANCELLED", "NODE_FAIL", "BOOT_FAIL", "PREEMPTED")


class FailureReporter:
    """A reporter that prints each cause of failure once, as soon as it is known.

    Args:
        print_line: The function that shows a line to the user.
    """

    def __init__(self, print_line: Callable[[str], None]) -> None:
        self._print_line = print_line
        self._reported: set[str] = set()
        self._labels: dict[int, str] = {}
        self._is_transient: dict[int, bool] = {}
        """For each job whose last attempt failed, whether another attempt could succeed."""
        self._snakemake_errors: list[str] = []
        self._last_output: deque[str] = deque(maxlen=15)

    @property
    def resumable(self) -> bool:
        """Whether repeating the same command can be expected to get further."""
        return bool(self._is_transient) and all(self._is_transient.values())

    def handle_line(self, line: str) -> None:
        """Take a line of standard error, and report it if it is a worker's own error message."""
        if line.startswith(_PREFIX):
            self._report(line.removeprefix(_PREFIX))
        else:
            self._last_output.append(line)

    def handle_event(self, event: str, fields: dict[str, Any]) -> None:
        """Take one of Snakemake's events, and report any job failure that it announces."""
        if event == "JOB_INFO":
            self._labels[fields["jobid"]] = job_label(fields)
        elif event == "JOB_FINISHED":
            self._is_transient.pop(fields["job_id"], None)
        elif event == "JOB_ERROR":
            self._explain_job_error(fields)
        elif fields["levelname"] == "ERROR" and _exit_status(fields) is None:
            self._snakemake_errors.append(str(fields["msg"]).strip())

    def report_remaining(self) -> None:
        """If a failed run has no cause yet, report Snakemake's first error or its last output.

        Snakemake's later errors only say that the run has failed.
        """
        if not self._reported:
            last_output = "\n".join(["the run failed; its last output was:", *self._last_output])
            self._report(next(iter(self._snakemake_errors), last_output))

    def _explain_job_error(self, job: dict[str, Any]) -> None:
        """Report the cause in a JOB_ERROR event, if it is one that the worker could not print."""
        label, message = self._labels.get(job["jobid"], job["rule_name"]), job["rule_msg"] or ""
        signal_number = (_exit_status(job) or 0) - 128
        is_transient = False
        if match := SBATCH_ERROR.search(message):
            self._report(f"Slurm refused a job: {'; '.join(match[1].splitlines())}")
        elif match := SLURM_STATE.search(message):
            is_transient = self._explain_slurm_state(label, match[1], job)
        elif signal_number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            is_transient = True
            self._report(f"{label} was stopped from outside")
        elif signal_number > 0:
            hint = ", as when memory runs out" if signal_number == signal.SIGKILL else ""
            self._report(f"{label} was ended by signal {signal_number}{hint}")
        elif message:
            self._report(f"{label} failed: {message.strip()}")
        self._is_transient[job["jobid"]] = is_transient

    def _explain_slurm_state(self, label: str, state: str, job: dict[str, Any]) -> bool:
        """Report why a Slurm job ended in ``state``, and return whether the cause is transient."""
        log, lines = job["log"][-1], []
        with suppress(OSError):
            lines = Path(log).read_text(errors="replace").splitlines()
        slurm_lines = list(filter(_SLURM_LOG_LINE.match, lines))
        if any("oom" in line.lower() or "memory limit" in line for line in slurm_lines):
            state = "OUT_OF_MEMORY"  # some clusters record it as a plain failure
        if state in _SLURM_ADVICE:
            self._report(f"{label} {_SLURM_ADVICE[state].format(rule=job['rule_name'])}")
        elif worker_lines := [line for line in lines if line.startswith(_PREFIX)]:
            self.handle_line(worker_lines[-1])
        else:
            last_line = "".join(f": {line}" for line in (slurm_lines or lines)[-1:])
            self._report(f"{label} ended on Slurm as {state}{last_line} (log: {log})")
        return state in _TRANSIENT_SLURM_STATES

    def _report(self, cause: str) -> None:
        if cause not in self._reported:
            self._reported.add(cause)
            self._print_line(_PREFIX + cause)


def _exit_status(fields: dict[str, Any]) -> int | None:
    """Return the status of the command behind an event, or None. Signal n gives 128 + n."""
    if failure := find_cause(fields.get("exception"), subprocess.CalledProcessError):
        return failure.returncode if failure.returncode > 0 else 128 - failure.returncode
    return None
