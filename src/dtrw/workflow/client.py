"""Hand this process's work to the run's ``server``. Every job loads this, so it loads little."""

import marshal
import os
import signal
import socket
import sys
from contextlib import suppress

SERVER = "DTRW_SERVER"
"""The path of its socket. It is set only when jobs run on the launcher's own machine."""
BEGUN = b"+"


def delegate(module: str) -> None:
    """Have the server run the module's ``main`` in our place, and end as that does.

    This returns only if there is no server to do it.
    """
    request = module, sys.argv[1:], os.getcwd(), dict(os.environ)  # noqa: PTH109
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[SERVER])
            socket.send_fds(connection, [b"."], [0, 1, 2])
            connection.sendall(marshal.dumps(request))
            if connection.recv(1) != BEGUN:
                return
        except (KeyError, OSError):
            return
        status = int(connection.recv(16) or -signal.SIGKILL)
    if status < 0:
        with suppress(OSError):
            signal.signal(-status, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    os._exit(status)
