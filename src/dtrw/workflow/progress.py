"""The progress display that ``launch`` shows in place of Snakemake's own output."""

import threading
import time
from typing import IO, Any, Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column

from dtrw.numerics.progress import seconds_until_next_line
from dtrw.workflow.events import job_label

_MILESTONES = 5
"""Without a terminal, a line is printed for each fifth of the jobs, and after a long silence."""
_MAX_LABELS_SHOWN = 3


class ProgressDisplay:
    """A display of how many jobs are done and which are running.

    It is a progress bar on a terminal, and a few plain lines on any other stream. Use it as a
    context manager, and subscribe ``handle_event`` to Snakemake's events.
    """

    def __init__(self, stream: IO[str]) -> None:
        self._console = Console(file=stream, markup=False, highlight=False, emoji=False)
        labels = Column(no_wrap=True, overflow="ellipsis", ratio=1)
        self._bar = Progress(
            BarColumn(bar_width=16),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False, table_column=labels),
            console=self._console,
            disable=not self._console.is_interactive,
            expand=True,
            refresh_per_second=2,  # rarely, since a job may be measuring CPU times
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", visible=False)
        self._running: dict[int, str] = {}
        self._done = self._total = 0
        self._last_milestone, self._last_line_time = -1, time.monotonic()
        self._has_ended = threading.Event()
        self._watcher = threading.Thread(target=self._break_silences, daemon=True)

    def __enter__(self) -> Self:
        if self._bar.disable:
            self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._has_ended.set()
        if self._watcher.is_alive():
            self._watcher.join()
        if self._total and not self._bar.disable:
            self._bar.update(self._task, description="")
            self._bar.stop()

    def print(self, line: str) -> None:
        """Print a line above the bar."""
        self._console.print(line, soft_wrap=True)

    def handle_event(self, event: str, fields: dict[str, Any]) -> None:
        """Update the display from one of Snakemake's events."""
        if event == "RUN_INFO" and not self._total:
            self._total = fields["stats"]["total"] - fields["stats"].get("all", 0)
            self._bar.update(self._task, total=self._total, visible=True)
            self._bar.start()
        elif event == "JOB_INFO" and fields["shellcmd"]:
            self._running[fields["jobid"]] = job_label(fields)
            self._print_line_if_due()
        elif event == "JOB_FINISHED":
            self._done += self._running.pop(fields["job_id"], None) is not None
        elif event == "JOB_ERROR":
            self._running.pop(fields["jobid"], None)
        else:
            return
        self._bar.update(self._task, completed=self._done, description=self._running_jobs())

    def _running_jobs(self) -> str:
        labels = list(dict.fromkeys(self._running.copy().values()))  # two threads read it
        hidden = len(labels) - _MAX_LABELS_SHOWN
        return "; ".join(labels[:_MAX_LABELS_SHOWN]) + (f" and {hidden} more" if hidden > 0 else "")

    def _print_line_if_due(self) -> None:
        milestone = _MILESTONES * self._done // self._total
        if self._bar.disable and milestone > self._last_milestone:
            self._last_milestone = milestone
            self._print_line()

    def _break_silences(self) -> None:
        """Print a line whenever a wait passes without one, as it does during a long job."""
        start = wait_began = time.monotonic()
        while not self._has_ended.wait(seconds_until_next_line(wait_began - start)):
            if self._running and self._last_line_time < (wait_began + time.monotonic()) / 2:
                self._print_line(f" after {time.monotonic() - start:.0f} s")
            wait_began = time.monotonic()

    def _print_line(self, when: str = "") -> None:
        self._last_line_time = time.monotonic()
        self.print(f"{self._done} of {self._total} jobs done{when}; running {self._running_jobs()}")
