"""The supervisor: a small parent of each worker and Jupyter kernel, which ends all that they start.

A notebook may start processes of its own, which would otherwise outlive a finished or killed run.
On Linux the supervisor is a subreaper, so it finds even those that have detached themselves.
Elsewhere it finds those whose parents are still alive.
"""

import os
import select
import signal
import socket
import sys
from contextlib import suppress
from typing import NoReturn

from dtrw.workflow.environment import OWNER_VARIABLE

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_ENDING_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_POLL_SECONDS = 0.2


def fork(client: socket.socket | None = None) -> None:
    """Fork, and return in the child. The parent supervises the child, and never returns.

    The child's descendants are killed when it exits. They are killed together with the child if the
    supervisor is told to terminate, or if the process that ``OWNER_VARIABLE`` names is gone. The
    supervisor then exits as the child did.

    Args:
        client: The connection to a client of the fork server. The child must not outlive it, and
            its exit status is sent there.
    """
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    if not (child := os.fork()):
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if client:
            client.close()
        return
    # The child stays in the run's process group, which Ctrl-C and Ctrl-Z reach. The supervisor
    # leaves it, so as to survive a kill of the whole group.
    with suppress(PermissionError):
        os.setsid()
    status = _wait(child, client)
    _kill_descendants()
    if client:
        with suppress(OSError):
            client.sendall(str(status).encode())
        os._exit(0)
    exit_as(status)


def exit_as(status: int) -> NoReturn:
    """Exit at once with this status; or if it is negative, die of that signal."""
    if status < 0:
        with suppress(OSError):  # the handler of SIGKILL cannot be set
            signal.signal(-status, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    os._exit(status if status >= 0 else 128 - status)


def _wait(child: int, client: socket.socket | None) -> int:
    """Return the child's exit status, or minus a signal's number once the child has to be ended."""
    signals, wakeup = socket.socketpair()  # turns each signal into a byte for select
    wakeup.setblocking(False)
    signal.set_wakeup_fd(wakeup.fileno())
    for number in (signal.SIGCHLD, *_ENDING_SIGNALS):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda *_: None)
    owner = os.environ.get(OWNER_VARIABLE)
    try:
        while True:
            pid, status = os.waitpid(-1, os.WNOHANG)
            if pid == child:
                return os.waitstatus_to_exitcode(status)
            if pid:  # an orphan, which this process has adopted
                continue
            ready, _, _ = select.select(
                list(filter(None, [signals, client])), [], [], _POLL_SECONDS
            )
            if signals in ready and (received := signals.recv(1)[0]) != signal.SIGCHLD:
                return -received
            if client in ready or (not ready and owner and not _is_alive(int(owner))):
                return -signal.SIGTERM
    finally:
        signal.set_wakeup_fd(-1)


def _is_alive(pid: int) -> bool:
    import psutil  # not in a client of the fork server, which imports this module

    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def _kill_descendants() -> None:
    """Kill and reap processes until this one has no children, since one may start another."""
    import psutil

    with suppress(ChildProcessError, psutil.AccessDenied):
        while True:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                for process in psutil.Process().children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
                os.waitpid(-1, 0)


def _prctl(option: int, value: int) -> None:
    """Set one of Linux's attributes of this process. Other systems have no such call."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))
