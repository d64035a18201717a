"""Where the Snakefile, rules, notebooks and config are: in the package, or else in the checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
ROOT = PACKAGE / "bundle" if (PACKAGE / "bundle").is_dir() else PACKAGE.parents[1]
CONFIG = ROOT / "config"
EXAMPLES = CONFIG / "examples"
NOTEBOOKS = ROOT / "notebooks"
