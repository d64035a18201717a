"""``dtrw copy``: copy a bundled example, the notebooks or the settings, for the user to edit."""

from argparse import Namespace

from dtrw.files.atomic import replacing
from dtrw.files.bundled import CONFIG, EXAMPLES, NOTEBOOKS
from dtrw.numerics import checks


def main(arguments: Namespace) -> None:
    """Copy the named files, unless that would overwrite any. Without a name, list the names."""
    examples = [path.stem for path in sorted(EXAMPLES.glob("*.yaml"))]
    sources = {name: sorted(EXAMPLES.glob(f"{name}.*")) for name in examples}  # with their tables
    sources["notebooks"] = sorted(NOTEBOOKS.glob("*.ipynb"))
    sources |= {name: [CONFIG / f"{name}.yaml"] for name in ("paper", "cluster")}
    if arguments.name is None:
        print("\n".join(sources))
        return
    name = checks.choice("name", arguments.name.removesuffix(".yaml"), sources)
    folder = arguments.out / "notebooks" if name == "notebooks" else arguments.out
    copies = {folder / source.name: source for source in sources[name]}
    if existing := [str(target) for target in copies if target.exists()]:
        raise ValueError(f"nothing was copied, since this exists already: {', '.join(existing)}")
    for target, source in copies.items():
        with replacing(target) as temporary:
            temporary.write_bytes(source.read_bytes())
        print(target)
