"""``dtrw copy``."""

from argparse import Namespace
from pathlib import Path

from dtrw.files.atomic import replacing
from dtrw.files.bundled import CONFIG, EXAMPLES, NOTEBOOKS
from dtrw.numerics import checks


def main(arguments: Namespace) -> None:
    """Copy bundled files into a folder, never over an existing file."""
    offered: dict[str, dict[Path, Path]] = {
        example.stem: {Path(file.name): file for file in sorted(EXAMPLES.glob(f"{example.stem}.*"))}
        for example in sorted(EXAMPLES.glob("*.yaml"))
    }
    offered["notebooks"] = {Path("notebooks", f.name): f for f in sorted(NOTEBOOKS.glob("*.ipynb"))}
    for name in ("paper", "cluster"):
        offered[name] = {Path(f"{name}.yaml"): CONFIG / f"{name}.yaml"}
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
