"""Why a run stopped, gathered from Snakemake's events and from what its jobs print."""

import re
import signal
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from dtrw.workflow.display import label

_OUR_PREFIX = "dtrw: "
_INTERRUPTED = re.compile("on user request|Will exit after finishing")
_EXIT = re.compile(r"returned non-zero exit status (\d+)|died with <Signals\.\w+: (\d+)>")
_SLURM_STATE = re.compile(r"SLURM status is: '(\w+)'")
_SBATCH = re.compile(r"The error message was '(.*)'\.\n\s+sbatch call", re.DOTALL)
_SLURM_ADVICE = {
    "TIMEOUT": "ran out of time; allow more with: -- --set-resources {rule}:runtime=MINUTES",
    "OUT_OF_MEMORY": "ran out of memory; allow more with: -- --set-resources {rule}:mem_mb=MB",
}
_NOT_THE_JOBS_FAULT = ("CANCELLED", "NODE_FAIL", "BOOT_FAIL", "PREEMPTED")
_BOILERPLATE = re.compile("Exiting because a job|At least one job did not complete")


class Failures:
    """Tells each cause once, as soon as it is known.

    Attributes:
        interrupted: Whether the user stopped the run.
    """

    def __init__(self, say: Callable[[str], None]) -> None:
        self.interrupted = False
        self._say = say
        self._told: set[str] = set()
        self._labels: dict[int, str] = {}
        self._can_recur: dict[int, bool] = {}
        """For each job whose last try failed, whether the next would fail as well."""
        self._errors: list[str] = []
        self._last_output: deque[str] = deque(maxlen=15)
        self._exit_status = 0

    @property
    def resumable(self) -> bool:
        """Whether the same command can be expected to get further."""
        return self.interrupted or (bool(self._can_recur) and not any(self._can_recur.values()))

    def read(self, line: str) -> None:
        """Take a line that Snakemake or a job has printed. A failing job prints its own cause."""
        if line.startswith(_OUR_PREFIX):
            self._tell(line.removeprefix(_OUR_PREFIX))
        else:
            self._last_output.append(line)

    def hear(self, event: str, fields: dict[str, Any]) -> None:
        """Follow one of Snakemake's events."""
        message = str(fields["msg"])
        if event == "JOB_INFO":
            self._labels[fields["jobid"]] = label(fields)
        elif event == "JOB_FINISHED":
            self._can_recur.pop(fields["job_id"], None)
        elif event == "JOB_ERROR":
            self._explain(fields)
        elif event == "ERROR" and (ending := _EXIT.search(message)):
            self._exit_status = int(ending[1]) if ending[1] else 128 + int(ending[2])
        elif fields["levelname"] == "ERROR" and not _BOILERPLATE.search(message):
            self._errors.append(message.strip())
        elif _INTERRUPTED.search(message):
            self.interrupted = True

    def conclude(self) -> None:
        """After a failed run, tell Snakemake's own errors; or failing all else, its last words."""
        if self.interrupted:
            return
        for error in self._errors:
            self._tell(error)
        if not self._told:
            self._tell("\n".join(["the run failed; its last output was:", *self._last_output]))

    def _explain(self, job: dict[str, Any]) -> None:
        """Give the cause of a failure that the job itself had no chance to print."""
        name, report = self._labels.get(job["jobid"], job["rule_name"]), job["rule_msg"] or ""
        status, self._exit_status = self._exit_status, 0
        self._can_recur[job["jobid"]] = True
        if refusal := _SBATCH.search(report):
            self._tell(f"Slurm refused a job: {'; '.join(refusal[1].splitlines())}")
        elif state := _SLURM_STATE.search(report):
            self._can_recur[job["jobid"]] = state[1] not in _NOT_THE_JOBS_FAULT
            self._explain_slurm(name, state[1], job)
        elif status - 128 in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            self._can_recur[job["jobid"]] = False
            if status - 128 != signal.SIGINT:  # Ctrl-C reaches every job, and needs no telling
                self._tell(f"{name} was stopped from outside")
        elif status > 128:
            hint = ", as when memory runs out" if status - 128 == signal.SIGKILL else ""
            self._tell(f"{name} was ended by signal {status - 128}{hint}")
        elif report:
            self._tell(f"{name} failed: {report.strip()}")

    def _explain_slurm(self, name: str, state: str, job: dict[str, Any]) -> None:
        slurm_log, lines = job["log"][-1], []
        with suppress(OSError):
            lines = Path(slurm_log).read_text(errors="replace").splitlines()
        if any("oom" in line.lower() or "memory limit" in line for line in _from_slurm(lines)):
            state = "OUT_OF_MEMORY"  # some set-ups record it as a plain failure
            self._can_recur[job["jobid"]] = True
        if state in _SLURM_ADVICE:
            self._tell(f"{name} {_SLURM_ADVICE[state].format(rule=job['rule_name'])}")
        elif own := [line for line in lines if line.startswith(_OUR_PREFIX)]:
            self.read(own[-1])
        else:
            last_words = "".join(f": {line}" for line in (_from_slurm(lines) or lines)[-1:])
            self._tell(f"{name} ended on Slurm as {state}{last_words} (log: {slurm_log})")

    def _tell(self, cause: str) -> None:
        if cause not in self._told:
            self._told.add(cause)
            self._say(_OUR_PREFIX + cause)


def _from_slurm(lines: list[str]) -> list[str]:
    return [line for line in lines if re.match(r"(\[.*\] )?(slurmstepd|srun|error)\b", line)]
