"""A fork server, which imports the libraries once and forks a child for each job of a run.

The imports take seconds, which is longer than most jobs. Snakemake still starts a process for each
job, but that process is only a client (see ``fork_client``):

1. The client connects to the server's Unix socket, and the server forks.
2. The client sends its three standard file descriptors, the name of a module, and its arguments,
   working directory and environment.
3. The child adopts these, acknowledges the request, and runs the module's ``main``. It exits early
   if the client disconnects.
4. The server reaps the child and sends its exit status to the client.

Where there is no server, as on a cluster, the client does the work itself with the same result.
"""

import gc
import io
import marshal
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path

from dtrw.workflow import environment
from dtrw.workflow.fork_client import ACKNOWLEDGEMENT, SOCKET_VARIABLE

_KERNEL_MODULES = ("ipykernel.kernelapp", "dtrw.figures", "matplotlib.pyplot")
"""What the Jupyter kernel of a notebook's job imports."""


@contextmanager
def running(modules: Sequence[str], *, has_timings: bool) -> Iterator[None]:
    """Run a fork server for the duration of the block, and put its address in the environment.

    Outside Linux no server is started, since the system libraries of macOS are not fork-safe.

    Args:
        modules: The modules that the workflow's jobs import, which the server preloads.
        has_timings: Whether the workflow measures CPU times. If so, the server finishes all its
            preloading before it serves, so that it cannot disturb a measurement. Otherwise it
            preloads what notebooks need while the first jobs run.
    """
    if sys.platform != "linux":
        yield
        return
    with environment.socket_folder() as folder:
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(path := str(Path(folder) / "server"))
            listener.listen(socket.SOMAXCONN)
            descriptor, mode = listener.fileno(), "eager" if has_timings else "deferred"
            command = [sys.executable, "-P", "-m", __name__, str(descriptor), mode, *modules]
            null = subprocess.DEVNULL
            server = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=null, stderr=null, pass_fds=[descriptor]
            )
        os.environ[SOCKET_VARIABLE] = path
        try:
            yield
        finally:
            os.environ.pop(SOCKET_VARIABLE, None)
            server.terminate()
            server.communicate()


def main() -> None:
    """Preload the libraries and serve, with the arguments that ``running`` passes."""
    descriptor, mode, *modules = sys.argv[1:]
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the launcher and the jobs
    gc.disable()
    environment.configure_libraries()
    os.environ["MPLBACKEND"] = environment.INLINE_BACKEND  # Matplotlib reads it on import
    for module in ("dtrw.workflow.worker", *modules, "scipy.fft"):
        _preload(partial(import_module, module))
    _preload(_warm_up_computing)
    deferred: list[Callable[[], object]] = [
        *(partial(import_module, name) for name in ("dtrw.workflow.notebooks", *_KERNEL_MODULES)),
        environment.unblock_imports,
        *(partial(_warm_up_matplotlib, file_format) for file_format in ("png", "pdf")),
    ]
    while mode == "eager" and deferred:
        _preload(deferred.pop(0))
    client = _serve(socket.socket(fileno=int(descriptor)), deferred)

    status = 0  # only a forked child gets this far
    try:
        _handle_request(client)
    except SystemExit as exit:
        status = exit.code if isinstance(exit.code, int) else int(bool(exit.code))
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)  # finalising the interpreter would take longer than many jobs do


def _serve(listener: socket.socket, deferred: list[Callable[[], object]]) -> socket.socket:
    """Accept connections and fork for each, until the launcher closes standard input.

    Args:
        listener: The listening socket.
        deferred: Preloading steps, which are run one at a time whenever the server is idle.

    Returns:
        In a forked child, the connection to its client. The server itself never returns.
    """
    wakeup_reader, wakeup_writer = socket.socketpair()  # turns SIGCHLD into an event for select
    wakeup_writer.setblocking(False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.set_wakeup_fd(wakeup_writer.fileno())
    clients: dict[int, socket.socket] = {}  # by the process id of the child that serves each
    while True:
        timeout = 0 if deferred else None
        ready, _, _ = select.select([sys.stdin, listener, wakeup_reader], [], [], timeout)
        if not ready:
            _preload(deferred.pop(0))
        if sys.stdin in ready:
            os._exit(0)
        if wakeup_reader in ready:
            wakeup_reader.recv(4096)
            _reap_children(clients)
        if listener in ready:
            client, _ = listener.accept()
            gc.freeze()  # so that no child scans the preloaded objects, which copies their pages
            if pid := os.fork():
                clients[pid] = client
                continue
            gc.set_threshold(environment.GC_THRESHOLD)
            gc.enable()
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            for inherited in (listener, wakeup_reader, wakeup_writer, *clients.values()):
                inherited.close()
            return client


def _reap_children(clients: dict[int, socket.socket]) -> None:
    """Send the exit status of each finished child to its client, and close that connection."""
    for pid in list(clients):
        has_exited, status = os.waitpid(pid, os.WNOHANG)
        if has_exited:
            with clients.pop(pid) as client, suppress(OSError):
                client.sendall(str(os.waitstatus_to_exitcode(status)).encode())


def _handle_request(client: socket.socket) -> None:
    """In a child, adopt the client's streams and environment, and run the module that it names."""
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

    def exit_on_disconnect() -> None:
        with suppress(OSError):
            client.recv(1)
        os._exit(1)

    client.sendall(ACKNOWLEDGEMENT)
    threading.Thread(target=exit_on_disconnect, daemon=True).start()
    import_module(module).main()


def _preload(step: Callable[[], object]) -> None:
    """Run one preloading step, and ignore any error, which a job will meet again and report.

    During the step SIGTERM raises an exception, so that the step releases any lock files that it
    holds before the server exits.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(Exception):
            step()
    except KeyboardInterrupt:
        os._exit(0)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _warm_up_computing() -> None:
    """Initialise Numba by calling a compiled function, and cache the versions that jobs record."""
    from dtrw.files.provenance import software
    from dtrw.numerics.bits import new_state

    new_state()
    software()


def _warm_up_matplotlib(file_format: str) -> None:
    """Save a tiny figure, so that Matplotlib loads its fonts and the format's backend."""
    import matplotlib.figure

    figure = matplotlib.figure.Figure(figsize=(1, 1))
    figure.text(0, 0, "$1$")
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(io.BytesIO(), format=file_format)


if __name__ == "__main__":
    main()
