"""The entry point of the Jupyter kernel that ``notebooks`` starts.

It is the ordinary IPython kernel, run in a child of the fork server if there is one.
"""

import atexit
import os
import signal

from dtrw.workflow import environment
from dtrw.workflow.fork_client import delegate


def main() -> None:
    """Run the kernel until it is shut down, or until the worker that started it is gone."""
    from ipykernel.kernelapp import launch_new_instance

    # The kernel's own check watches its parent process, which may be the fork server.
    environment.exit_with_process(int(os.environ["JPY_PARENT_PID"]))
    try:
        launch_new_instance()
    finally:
        atexit._run_exitfuncs()  # a forked child would skip them, and leave open files unflushed


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Jupyter interrupts before it shuts down
    delegate("dtrw.workflow.kernel")
    main()
