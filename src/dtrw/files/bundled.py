"""The paths of the Snakefile, rules, notebooks and settings that ship with the package.

A wheel carries them in ``dtrw/bundle``. In a checkout they are at the repository's root.
"""

from dtrw.numerics.sources import PACKAGE

ROOT = PACKAGE / "bundle" if (PACKAGE / "bundle").is_dir() else PACKAGE.parents[1]
SNAKEFILE = ROOT / "Snakefile"
CONFIG = ROOT / "config"
EXAMPLES = CONFIG / "examples"
NOTEBOOKS = ROOT / "notebooks"


def figure_names() -> list[str]:
    """Return the names of the replication's figures. Each has a notebook and a rule of its name."""
    return sorted(path.stem for path in NOTEBOOKS.glob("fig*.ipynb"))
