"""The entry point of ``python -m dtrw``, which is the same as the ``dtrw`` command."""

from dtrw.cli import main

main()
