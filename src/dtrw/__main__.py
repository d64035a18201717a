"""``python -m dtrw``."""

from dtrw.cli import main

main()
