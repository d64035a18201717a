"""The client of the fork server, through which a worker or a Jupyter kernel hands over its work.

Every job imports this module first, so it imports little. ``fork_server`` describes the protocol.
"""

import marshal
import os
import signal
import socket
import sys

from dtrw.workflow.supervisor import exit_as

SOCKET_VARIABLE = "DTRW_SERVER"
"""The environment variable with the path of the server's socket. Only local jobs have it."""
ACKNOWLEDGEMENT = b"+"
KERNEL_MODULE = "dtrw.workflow.kernel"


def delegate(module: str) -> None:
    """Have a fork of the server run ``module.main()`` in place of this process.

    This process then exits with the fork's exit status, or dies of the same signal. The function
    returns only if no server takes the request, in which case the caller does the work itself.
    """
    request = module, sys.argv[1:], os.getcwd(), dict(os.environ)  # noqa: PTH109
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[SOCKET_VARIABLE])
            socket.send_fds(connection, [b"."], [0, 1, 2])
            connection.sendall(marshal.dumps(request))
            if connection.recv(1) != ACKNOWLEDGEMENT:
                return
        except (KeyError, OSError):
            return
        status = int(connection.recv(16) or -signal.SIGKILL)  # empty if the supervisor has died
    exit_as(status)
