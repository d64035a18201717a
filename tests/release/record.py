"""Record a release, so that the tests in this folder hold every later version to it.

Check out the release, run its full ``./reproduce``, and then run this script with its Python:

    CHECKOUT/.venv/bin/python tests/release/record.py v0.2.0 CHECKOUT

That writes the folder ``tests/release/v0.2.0`` and its checksums, ``v0.2.0.sha256``. Commit both;
the tests find them by themselves. A record is never edited or made again, so first add cases for
what is new in the release to ``seeded.py``, ``deterministic.py`` and ``experiments/``.
A new experiment also needs its entry in ``TOLERANCES``, in ``test_workflows.py``.

A record holds only what the release's own code produced or shipped:

    surface.json              public names, with their signatures and members
    command-line.json         the flags of each subcommand, and the names that `dtrw copy` offers
    seeded.json               the results of the cases in seeded.py
    solutions.json            the results of the cases in deterministic.py
    commands/                 the tables that the commands in deterministic.py wrote
    notebooks/, examples/     the files that `dtrw copy` gives
    *.yaml                    the workflow's settings, and the files in experiments/
    results/, figures/        results and tables of the paper's workflow and of those experiments
    notebook-parameters.json  the parameters that each of those experiments gave its notebook
"""

import argparse
import json
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import dtrw

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from release import deterministic, seeded, surface
from release.releases import HERE, Release, checksums

PAPER_FILES = (
    "results/analytic/alpha0.[579].npz",
    "results/fd/alpha0.[579].npz",
    "results/mc/alpha0.[579].npz",
    "results/subordination/alpha0.7.npz",
    "results/shards/alpha0.7/0-*.npz",
    "results/expected_jumps.npz",
    "results/timings/*.npz",
    "results/claims/cost.npz",
    "results/audit.json",
    "figures/fig[134]*.csv",
)
"""These are all that the notebooks read, one of each other kind of result, and the small tables."""
EXPERIMENT_FILES = ("results/experiments/*/*/*.npz", "figures/experiments/*/*.csv")


def copy(source, patterns, destination):
    """Copy the files that match each glob pattern, keeping their relative paths."""
    for pattern in patterns:
        paths = list(source.glob(pattern))
        if not paths:
            sys.exit(f"{source} has no {pattern}; has ./reproduce finished there?")
        for path in paths:
            target = destination / path.relative_to(source)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)


def write_json(path, entries):
    """Write a mapping with one entry on each line."""
    lines = (
        f"{json.dumps(name)}: {json.dumps(entry, default=lambda array: np.array(array).tolist())}"
        for name, entry in entries.items()
    )
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def cells_of(notebook, tag=None):
    """List the source of a notebook's cells, or of those that have a tag."""
    cells = json.loads(notebook.read_text())["cells"]
    tagged = (cell for cell in cells if tag in [None, *cell["metadata"].get("tags", ())])
    return ["".join(cell["source"]) for cell in tagged]


def record_interface(checkout, folder):
    """Record the public names and the command line."""
    sources = [page.read_text() for page in [checkout / "README.md", *checkout.glob("docs/*.md")]]
    sources += [cell for path in checkout.glob("notebooks/*.ipynb") for cell in cells_of(path)]
    outlines = {path: surface.outline(surface.find(path)) for path in surface.public_names(sources)}
    write_json(folder / "surface.json", outlines)
    commands = ["dtrw", *(f"dtrw {name}" for name in surface.subcommands())]
    flags = {command: surface.flags(command) for command in commands}
    offered = surface.printed_by("copy").split()
    write_json(folder / "command-line.json", {"flags": flags, "copy": offered})


def record_numbers(folder):
    """Record the seeded cases, the deterministic cases and the commands' tables."""
    write_json(folder / "seeded.json", {name: case() for name, case in seeded.CASES.items()})
    solutions = {case: deterministic.solution(case) for case in deterministic.CASES}
    write_json(folder / "solutions.json", solutions)
    for name, command in deterministic.COMMANDS.items():
        surface.printed_by(*shlex.split(command), "--output", str(folder / f"commands/{name}.csv"))


def record_experiments(folder):
    """Run the experiments in a copy of the record, and keep their results and tables."""
    copy(HERE / "experiments", ["*.yaml"], folder)
    parameters = {}
    with tempfile.TemporaryDirectory() as scratch:
        work = shutil.copytree(folder, Path(scratch, "work"))
        for file in sorted(HERE.glob("experiments/*.yaml")):
            subprocess.run([sys.executable, "-m", "dtrw", "run", file.name], cwd=work, check=True)
            (notebook,) = work.glob(f"results/experiments/{file.stem}/*.ipynb")
            (cell,), given = cells_of(notebook, "injected-parameters"), {}
            exec(cell, {}, given)
            parameters[file.stem] = {"notebook": notebook.name, "parameters": given}
        copy(work, EXPERIMENT_FILES, folder)
    write_json(folder / "notebook-parameters.json", parameters)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("name", help="the name of the record, such as v0.2.0")
    parser.add_argument("checkout", type=Path, help="the release, after a full ./reproduce")
    arguments = parser.parse_args()
    release, checkout = Release(arguments.name), arguments.checkout.resolve()
    if not (release.name.startswith("v") and release.name[1:2].isdigit()):
        parser.error(f"the name must be v and a version, such as v0.2.0; got {release}")
    if release.folder.exists():
        parser.error(f"{release} is recorded already, and a record is never edited")
    if not Path(dtrw.__file__).resolve().is_relative_to(checkout):
        parser.error(f"this Python imports {dtrw.__file__}; use {checkout}/.venv/bin/python")

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, release.name)
        copy(checkout, [*PAPER_FILES, "notebooks/*.ipynb"], folder)
        copy(checkout / "config", ["*.yaml", "examples/*"], folder)
        record_interface(checkout, folder)
        record_numbers(folder)
        record_experiments(folder)
        shutil.copytree(folder, release.folder)
    release.checksum_file.write_text("\n".join(checksums(release.folder)) + "\n")
    print(f"Recorded {release.folder} and {release.checksum_file.name}")


if __name__ == "__main__":
    main()
