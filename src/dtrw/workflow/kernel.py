"""The entry point of the Jupyter kernel that ``notebooks`` starts.

It is the ordinary IPython kernel, run in a child of the fork server if there is one.
"""

import os
import signal
import sys
from pathlib import Path

from dtrw.workflow import environment, supervisor
from dtrw.workflow.fork_client import KERNEL_MODULE, delegate


def main() -> None:
    """Run the kernel until it is shut down, with the notebook's folder on the import path."""
    from ipykernel.kernelapp import launch_new_instance

    environment.unblock_imports()
    # As in Jupyter, the folder comes after the standard library and before installed packages.
    is_installed = [Path(entry).name in ("site-packages", "dist-packages") for entry in sys.path]
    folder = os.environ[environment.NOTEBOOK_FOLDER_VARIABLE]
    sys.path.insert([*is_installed, True].index(True), folder)
    launch_new_instance()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Jupyter interrupts before it shuts down
    delegate(KERNEL_MODULE)
    supervisor.fork()
    main()
