"""One display of a run's progress, in place of Snakemake's own output."""

import re
import time
from typing import IO, Any, Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column

_PLAIN_LINES, _SECONDS_BETWEEN_LINES = 5, 60
"""Without a terminal, a line for each fifth of the jobs, and one after any longer silence."""
_MOST_NAMED = 3


class Display:
    """A bar on a terminal, and a few plain lines elsewhere. Both say what is running."""

    def __init__(self, stream: IO[str]) -> None:
        self._console = Console(file=stream, markup=False, highlight=False, emoji=False)
        running = Column(no_wrap=True, overflow="ellipsis", ratio=1)
        self._bar = Progress(
            BarColumn(bar_width=16),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False, table_column=running),
            console=self._console,
            disable=not self._console.is_interactive,
            expand=True,
            refresh_per_second=2,  # rarely, since timings may be running
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", visible=False)
        self._running: dict[int, str] = {}
        self._done = self._total = 0
        self._last_part, self._last_line = -1, time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._total and not self._bar.disable:
            self._bar.update(self._task, description="")
            self._bar.stop()

    def say(self, line: str) -> None:
        """Print a line above the bar."""
        self._console.print(line, soft_wrap=True)

    def hear(self, event: str, fields: dict[str, Any]) -> None:
        """Follow one of Snakemake's events."""
        if event == "RUN_INFO" and not self._total:
            self._total = fields["stats"]["total"] - fields["stats"].get("all", 0)
            self._bar.update(self._task, total=self._total, visible=True)
            self._bar.start()
        elif event == "JOB_INFO" and fields["shellcmd"]:
            self._running[fields["jobid"]] = label(fields)
            self._write_a_line_if_due()
        elif event == "JOB_FINISHED":
            self._done += self._running.pop(fields["job_id"], None) is not None
        elif event == "JOB_ERROR":
            self._running.pop(fields["jobid"], None)
        else:
            return
        self._bar.update(self._task, completed=self._done, description=self._what_is_running())

    def _what_is_running(self) -> str:
        names = list(dict.fromkeys(self._running.values()))
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return "; ".join(names[:_MOST_NAMED]) + more

    def _write_a_line_if_due(self) -> None:
        part, now = _PLAIN_LINES * self._done // self._total, time.monotonic()
        is_due = part > self._last_part or now - self._last_line > _SECONDS_BETWEEN_LINES
        if is_due and self._bar.disable:
            self._last_part, self._last_line = part, now
            self.say(f"{self._done} of {self._total} jobs done; running {self._what_is_running()}")


def label(job: dict[str, Any]) -> str:
    """A job in a few words, such as "fd α = 0.7": its rule's message, or its rule and wildcards."""
    if job["rule_msg"]:
        return job["rule_msg"]
    values = (f"α = {v}" if name == "alpha" else v for name, v in job["wildcards"].items())
    return re.sub(r"\balpha(?=\d)", "α = ", f"{job['rule_name']} {', '.join(values)}".strip())
