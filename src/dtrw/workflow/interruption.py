"""Stopping a run at once when the launcher receives SIGINT, SIGTERM or SIGHUP.

By itself, Snakemake waits for its running local jobs, which may take hours. And on SIGTERM it waits
for those on a cluster too, where it would cancel them on Ctrl-C.
"""

import signal
import threading
from contextlib import suppress
from typing import Any, Self

import psutil

from dtrw.workflow.job import WORKER_MODULE

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_SWEEP_SECONDS = 0.2


class Interruption:
    """A context in which each of those signals acts like Ctrl-C, and ends the local workers.

    Subscribe ``handle_event`` to Snakemake's events.

    Attributes:
        has_occurred: Whether a signal has come.
    """

    def __init__(self) -> None:
        self.has_occurred = False
        self._is_over = threading.Event()
        can_handle = threading.current_thread() is threading.main_thread()
        handlers = {number: signal.getsignal(number) for number in _SIGNALS if can_handle}
        self._previous = {n: old for n, old in handlers.items() if old != signal.SIG_IGN}  # nohup

    def __enter__(self) -> Self:
        self._install()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        self._is_over.set()
        for number, handler in self._previous.items():
            signal.signal(number, handler)
        return kind is KeyboardInterrupt and self.has_occurred

    def handle_event(self, event: str, _: dict[str, Any]) -> None:
        """Take SIGTERM back from Snakemake's scheduler, which claims it just before this event."""
        if event == "RUN_INFO":
            self._install()

    def _install(self) -> None:
        for number in self._previous:
            signal.signal(number, self._interrupt)

    def _interrupt(self, *_: object) -> None:
        if not self.has_occurred:
            self.has_occurred = True
            threading.Thread(target=self._end_workers, daemon=True).start()
        raise KeyboardInterrupt

    def _end_workers(self) -> None:
        """Terminate the workers, repeatedly, since Snakemake may just be starting another."""
        while True:
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    if any(WORKER_MODULE in word for word in process.cmdline()):
                        process.terminate()
            if self._is_over.wait(_SWEEP_SECONDS):
                return
