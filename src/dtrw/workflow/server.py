"""A process that loads the libraries once, and forks a copy of itself for each job of a run.

Loading them takes seconds, and most jobs far less. A job still starts as Snakemake's own process,
whose ``client`` passes its streams, folder and environment to a fork, and ends as that does.
Without a server, as on a cluster, the same process does the work itself.
"""

import gc
import marshal
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

from dtrw.workflow import environment, preloads
from dtrw.workflow.client import BEGUN, SERVER


@contextmanager
def serving(modules: Sequence[str], *, times_jobs: bool) -> Iterator[None]:
    """Keep a server that has the ``modules`` loaded.

    It loads what notebooks need while the first jobs run, unless that could disturb a timing.
    Only Linux gets one: on macOS, the system's libraries do not survive a fork.
    """
    if sys.platform != "linux":
        yield
        return
    with environment.socket_folder() as folder:
        with socket.socket(socket.AF_UNIX) as door:
            door.bind(path := str(Path(folder) / "server"))
            door.listen(socket.SOMAXCONN)
            command = [sys.executable, "-P", "-m", __name__, str(door.fileno())]
            command += ["first" if times_jobs else "meanwhile", *modules]
            quiet = subprocess.DEVNULL
            server = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, pass_fds=[door.fileno()]
            )
        os.environ[SERVER] = path
        try:
            yield
        finally:
            os.environ.pop(SERVER, None)
            server.terminate()
            server.communicate()


def _serve(door: socket.socket, chores: list[preloads.Chore]) -> socket.socket:
    """Fork for each client, until the launcher closes standard input. Only a fork returns."""
    wakeup, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.set_wakeup_fd(alarm.fileno())
    clients: dict[int, socket.socket] = {}
    while True:
        ready, _, _ = select.select([sys.stdin, door, wakeup], [], [], 0 if chores else None)
        if not ready:
            _attempt(chores.pop(0))
        if sys.stdin in ready:
            os._exit(0)
        if wakeup in ready:
            wakeup.recv(4096)
            _report_endings(clients)
        if door in ready:
            client, _ = door.accept()
            gc.freeze()  # so that no fork spends time on what is loaded, or copies its pages
            if pid := os.fork():
                clients[pid] = client
                continue
            gc.set_threshold(environment.OBJECTS_BETWEEN_COLLECTIONS)
            gc.enable()
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            for each in (door, wakeup, alarm, *clients.values()):
                each.close()
            return client


def _attempt(chore: preloads.Chore) -> None:
    """A job that meets the same fault will report it. If stopped, a chore first frees its locks."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(Exception):
            chore()
    except KeyboardInterrupt:
        os._exit(0)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _report_endings(clients: dict[int, socket.socket]) -> None:
    for pid in list(clients):
        ended, status = os.waitpid(pid, os.WNOHANG)
        if ended:
            with clients.pop(pid) as client, suppress(OSError):
                client.sendall(str(os.waitstatus_to_exitcode(status)).encode())


def _stand_in_for(client: socket.socket) -> None:
    """Take over the client's place, run its module, and stop if it does."""
    _, streams, _, _ = socket.recv_fds(client, 1, 3)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    with client.makefile("rb") as request:
        module, arguments, folder, variables = marshal.load(request)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    tempfile.tempdir, sys.argv[1:] = None, arguments
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def end_with_the_client() -> None:
        with suppress(OSError):
            client.recv(1)
        os._exit(1)

    client.sendall(BEGUN)
    threading.Thread(target=end_with_the_client, daemon=True).start()
    import_module(module).main()


def main() -> None:
    """Load, and serve."""
    door, when_to_load, *modules = sys.argv[1:]
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the launcher and the jobs
    gc.disable()
    chores, later = preloads.for_computing(modules), preloads.for_drawing()
    if when_to_load == "first":
        chores, later = chores + later, []
    for chore in chores:
        _attempt(chore)
    client, status = _serve(socket.socket(fileno=int(door)), later), 0
    try:
        _stand_in_for(client)
    except SystemExit as exit:
        status = exit.code if isinstance(exit.code, int) else int(bool(exit.code))
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)  # unloading would take longer than many a job


if __name__ == "__main__":
    main()
