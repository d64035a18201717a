"""``dtrw copy``."""

from argparse import Namespace
from pathlib import Path

from dtrw.files.atomic import replacing
from dtrw.files.bundled import CONFIG, EXAMPLES, NOTEBOOKS
from dtrw.numerics import checks


def main(arguments: Namespace) -> None:
    """Copy bundled files into a folder, never over an existing file."""
    offered = _offered()
    if arguments.name is None:
        print("\n".join(offered))
        return
    name = checks.choice("name", arguments.name.removesuffix(".yaml"), offered)
    copies = {arguments.out / target: source for target, source in offered[name].items()}
    if taken := [str(target) for target in copies if target.exists()]:
        raise ValueError(f"nothing was copied, since this exists already: {', '.join(taken)}")
    for target, source in copies.items():
        with replacing(target) as scratch:
            scratch.write_bytes(source.read_bytes())
        print(target)


def _offered() -> dict[str, dict[Path, Path]]:
    """For each name, where its copies go and where each comes from."""
    offered = {}
    for example in sorted(EXAMPLES.glob("*.yaml")):
        with_its_tables = sorted(EXAMPLES.glob(f"{example.stem}.*"))
        offered[example.stem] = {Path(file.name): file for file in with_its_tables}
    notebooks = sorted(NOTEBOOKS.glob("*.ipynb"))
    offered["notebooks"] = {Path("notebooks", file.name): file for file in notebooks}
    for name in ("paper", "cluster"):
        offered[name] = {Path(f"{name}.yaml"): CONFIG / f"{name}.yaml"}
    return offered
