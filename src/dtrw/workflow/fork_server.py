"""A fork server, which imports the libraries once and forks a child for each job of a run.

The imports take seconds, which is longer than most jobs. Snakemake still starts a process for each
job, but that process is only a client (see ``fork_client``):

1. The client connects to the server's Unix socket, and the server forks.
2. The client sends its three standard file descriptors, the name of a module, and its arguments,
   working directory and environment.
3. The child adopts these and acknowledges the request. It then becomes the ``supervisor`` of a
   further fork, which runs the module's ``main``.
4. The supervisor sends that fork's exit status to the client, or kills it if the client is gone.

Where there is no server, as on a cluster, the client does the work itself with the same result.
"""

import atexit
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
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path

from dtrw.numerics.sources import read_library
from dtrw.workflow import environment, supervisor
from dtrw.workflow.fork_client import ACKNOWLEDGEMENT, KERNEL_MODULE, SOCKET_VARIABLE
from dtrw.workflow.job import WORKER_MODULE, Job

_NOTEBOOK_JOB = "dtrw.workflow.notebooks"
_JOB_IMPORTS = (WORKER_MODULE, "dtrw.workflow.freshness", "psutil")
_KERNEL_IMPORTS = ("ipykernel.kernelapp", "dtrw.figures", "matplotlib.pyplot")


@contextmanager
def running(jobs: Sequence[Job]) -> Iterator[None]:
    """Run a fork server for the duration of the block, and put its address in the environment.

    No server starts if it is switched off, or if fewer than two processes would use it. None starts
    outside Linux, since the system libraries of macOS are not fork-safe.

    Args:
        jobs: The local jobs that are about to run, whose modules the server preloads. If one of
            them measures CPU times, the server finishes preloading before it serves. Otherwise it
            preloads what notebooks need while the first jobs run.
    """
    os.environ.pop(SOCKET_VARIABLE, None)
    is_off = os.environ.get(environment.NO_FORK_SERVER_VARIABLE, "") not in ("", "0")
    processes = len(jobs) + sum(bool(job.notebook) for job in jobs)
    if is_off or processes < 2 or sys.platform != "linux":
        yield
        return
    modules = sorted({job.function.partition(":")[0] for job in jobs})
    has_timings = any(job.alone for job in jobs)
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
    atexit.register(_exit_at_once, 0)  # first, so that it runs after every other exit handler
    gc.disable()
    environment.configure_libraries()
    os.environ["MPLBACKEND"] = environment.INLINE_BACKEND  # Matplotlib reads it on import
    read_library()
    computing = [module for module in modules if module != _NOTEBOOK_JOB]
    for module in (*_JOB_IMPORTS, *computing):
        _preload(partial(import_module, module))
    if computing:
        _preload(_warm_up_computing)
    deferred = _notebook_steps() if _NOTEBOOK_JOB in modules else []
    while mode == "eager" and deferred:
        _preload(deferred.pop(0))
    client = _serve(socket.socket(fileno=int(descriptor)), deferred)

    module = _accept_request(client)  # only a forked child gets this far
    supervisor.fork(client)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    status = 0
    try:
        import_module(module).main()
    except SystemExit as exit:
        status = exit.code if isinstance(exit.code, int) else int(bool(exit.code))
    except BaseException:
        traceback.print_exc()
        status = 1
    if status or module != KERNEL_MODULE:  # a kernel's exit handlers close its notebook's files
        _exit_at_once(status)


def _exit_at_once(status: int) -> None:
    """Exit without finalising the interpreter, which would take longer than many jobs do."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)


def _notebook_steps() -> list[Callable[[], object]]:
    """Return the steps that preload what a notebook's worker and its kernel need."""
    return [
        *(partial(import_module, name) for name in (_NOTEBOOK_JOB, *_KERNEL_IMPORTS)),
        *(partial(_warm_up_matplotlib, file_format) for file_format in ("png", "pdf")),
    ]


def _serve(listener: socket.socket, deferred: list[Callable[[], object]]) -> socket.socket:
    """Accept connections and fork for each, until the launcher closes standard input.

    Args:
        listener: The listening socket.
        deferred: Preloading steps, which are run one at a time whenever the server is idle.

    Returns:
        In a forked child, the connection to its client. The server itself never returns.
    """
    while True:
        ready, _, _ = select.select([sys.stdin, listener], [], [], 0 if deferred else None)
        if not ready:
            _preload(deferred.pop(0))
        if sys.stdin in ready:
            os._exit(0)
        if listener in ready:
            client, _ = listener.accept()
            gc.freeze()  # so that no child scans the preloaded objects, which copies their pages
            if not os.fork():
                gc.set_threshold(environment.GC_THRESHOLD)
                gc.enable()
                listener.close()
                return client
            client.close()
            with suppress(ChildProcessError):
                while os.waitpid(-1, os.WNOHANG)[0]:  # reaps the children that have finished
                    pass


def _accept_request(client: socket.socket) -> str:
    """In a child, adopt the client's streams and environment. Return the module that it names."""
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
    client.sendall(ACKNOWLEDGEMENT)
    return module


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
    """Load the FFT, initialise Numba by a compiled call, and cache the versions for records."""
    from dtrw.files.provenance import software
    from dtrw.numerics.bits import new_state

    import_module("scipy.fft")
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
