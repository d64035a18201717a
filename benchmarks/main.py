"""Run the benchmarks and print their table. The script ``benchmarks/run`` calls this module."""

import argparse
import re
from pathlib import Path

import accuracy
import exactness
import fits
import paths
import problems
import reactions
import solvers
import tables
import whole_commands
from threadpoolctl import threadpool_limits

from dtrw.files import provenance

ROOT = Path(__file__).resolve().parents[1]
GROUPS = {
    "mc": paths.plain,
    "mc-variants": paths.variants,
    "threads": paths.threads,
    "fd": solvers.fd,
    "fd-direct": solvers.fd_direct,
    "contour": solvers.contour,
    "outputs": problems.outputs,
    "forces": problems.forces,
    "adaptive": problems.adaptive,
    "front": reactions.against_py_pde,
    "checking": solvers.checking,
    "peer": solvers.peer,
    "reactions": reactions.reactions,
    "fits": fits.fits,
    "tables": tables.tables,
    "statistics": exactness.statistics,
    "vectorisation": exactness.vectorisation,
    "commands": whole_commands.commands,
    "sweep": whole_commands.sweep,
    "experiment": whole_commands.experiment,
    "workflow": whole_commands.workflow,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/run", description=__doc__)
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help=f"{', '.join(GROUPS)}; default: all"
    )
    parser.add_argument("--record", action="store_true", help="write the table and plot into docs/")
    arguments = parser.parse_args()
    if set(arguments.groups) - set(GROUPS) or (arguments.groups and arguments.record):
        parser.error(f"choose from {', '.join(GROUPS)}; --record runs them all")

    versions = ", ".join(f"{name} {v}" for name, v in provenance.software()["versions"].items())
    lines = [f"{provenance.describe(provenance.machine())}; {versions}.", ""]
    lines += ["| what | measured | target | met | from |", "|---|--:|---|---|---|"]
    print("\n".join(lines))
    solvers.warm_up()
    with threadpool_limits(1):
        for name in arguments.groups or GROUPS:
            for row in GROUPS[name]():
                lines.append(row.markdown())
                print(lines[-1], flush=True)
        if not arguments.groups:
            plot = ROOT / ("docs/images" if arguments.record else "results") / "error-vs-time.png"
            plot.parent.mkdir(exist_ok=True)
            accuracy.plot(plot)
            print(f"\nError against time: {plot}")
    if arguments.record:
        page = ROOT / "docs" / "performance.md"
        table = re.compile(r"(?<=<!-- measured -->\n).*(?=\n<!-- end -->)", re.DOTALL)
        page.write_text(table.sub(lambda _: "\n".join(lines) + "\n", page.read_text()))


if __name__ == "__main__":
    main()
