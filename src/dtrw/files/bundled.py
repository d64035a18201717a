"""Where the Snakefile, rules, notebooks and config are: in the package, or else in the checkout."""

from dtrw.numerics.sources import PACKAGE

ROOT = PACKAGE / "bundle" if (PACKAGE / "bundle").is_dir() else PACKAGE.parents[1]
SNAKEFILE = ROOT / "Snakefile"
CONFIG = ROOT / "config"
EXAMPLES = CONFIG / "examples"
NOTEBOOKS = ROOT / "notebooks"


def figure_names() -> list[str]:
    """The replication's figures. Each has a notebook and a rule of its name."""
    return sorted(path.stem for path in NOTEBOOKS.glob("fig*.ipynb"))
