"""``dtrw audit``."""

import sys
from argparse import Namespace
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dtrw.numerics import checks
from dtrw.paper import verdicts

_COLOURS = {"refuted": "red", "corrected": "yellow", "inconclusive": "dim", "confirmed": "green"}


def main(arguments: Namespace) -> None:
    """Print the table, one claim, or the departures from the recorded replication."""
    path = _find(arguments.out, arguments.quick)
    audit, console = verdicts.read_audit(path), Console(markup=False, highlight=False)
    console.print(f"{'Quick run, ' if audit['quick'] else ''}{path}", soft_wrap=True)
    if arguments.id:
        claims = {claim["id"]: claim for claim in audit["claims"]}
        console.print(_evidence(claims[checks.choice("claim", arguments.id, claims)]))
    elif not arguments.check:
        console.print(_table(audit))
        console.print(f"{verdicts.tally(audit)}. For the evidence: dtrw audit ID")
    if arguments.check:
        if found := list(verdicts.departures(audit, verdicts.read_audit(verdicts.RECORDED))):
            sys.exit("\n  ".join(["This run departs from the recorded replication:", *found]))
        console.print("This run agrees with the recorded replication.")


def _find(out: Path | None, quick: bool) -> Path:
    """The audit of the run asked for; by default the full one, or else the quick one."""
    folders = [Path(), verdicts.QUICK_FOLDER]
    if out or quick:
        folders = [out or verdicts.QUICK_FOLDER]
    paths = [folder / "results" / "audit.json" for folder in folders]
    for path in paths:
        if path.exists():
            return path
    raise ValueError(
        f"there is no {paths[0]}; make it with dtrw reproduce, or dtrw reproduce --quick"
    )


def _table(audit: verdicts.Audit) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1))
    for heading in ("claim", "verdict", "place", "note"):
        table.add_column(heading, no_wrap=heading in ("claim", "verdict"))
    for claim in verdicts.failures_first(audit):
        verdict = Text(claim["verdict"], _COLOURS[claim["verdict"]])
        table.add_row(claim["id"], verdict, claim["place"], verdicts.nature(claim))
    return table


def _evidence(claim: verdicts.Entry) -> Table:
    measured = (f"{m['name']}: {verdicts.quantity(m)}" for m in claim["measured"])
    rows = {
        "claim": f"{claim['id']}, {claim['place']}",
        "statement": claim["statement"],
        "formula": claim["formula"],
        "criterion": claim["criterion"],
        "measured": "\n".join(measured),
        "verdict": "; ".join(filter(None, [claim["verdict"], verdicts.nature(claim)])),
        "correction": claim["correction"] if claim["verdict"] == "corrected" else "",
        "bearing": claim["bearing"] if verdicts.failed(claim) else "",
        "files": "\n".join(claim["files"]),
    }
    table = Table.grid(padding=(0, 2))
    for name, text in rows.items():
        if text:
            table.add_row(Text(name, "bold"), text)
    return table
