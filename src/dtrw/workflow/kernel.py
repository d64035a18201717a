"""The Jupyter kernel of a notebook's job: ipykernel's, from the run's server if there is one."""

import atexit
import os
import signal

from dtrw.workflow import environment
from dtrw.workflow.client import delegate


def main() -> None:
    """Serve the notebook until it shuts the kernel down."""
    from ipykernel.kernelapp import launch_new_instance

    environment.end_with(int(os.environ["JPY_PARENT_PID"]))  # a fork is not the job's child
    try:
        launch_new_instance()
    finally:
        atexit._run_exitfuncs()  # a fork would skip them, and lose the notebook's open files


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Jupyter interrupts before it shuts down
    delegate("dtrw.workflow.kernel")
    main()
