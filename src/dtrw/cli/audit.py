"""``dtrw audit``: show the verdicts on the paper's claims, in the terminal.

The verdicts are read from the ``audit.json`` that ``dtrw reproduce`` has written. With ``--run``,
one claim is computed first.
"""

import sys
from argparse import Namespace
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dtrw.cli.parser import QUICK_FOLDER
from dtrw.numerics import checks
from dtrw.paper import verdicts

_COLOURS = {"refuted": "red", "corrected": "yellow", "inconclusive": "dim", "confirmed": "green"}


def main(arguments: Namespace) -> None:
    """Print all the verdicts or one claim's evidence, and with ``--check`` test the audit."""
    console = Console(markup=False, highlight=False)
    if arguments.run:
        from dtrw.cli.reproduce import audit_one_claim
        from dtrw.paper.summary import other_set_up

        if (audit := audit_one_claim(arguments)) is None:
            return
        for line in ["Quick run."] * audit["quick"] + list(other_set_up(audit)):
            console.print(line)
    else:
        path = _find_audit(arguments.out, arguments.quick)
        audit = verdicts.read_audit(path)
        console.print(f"{'Quick run, ' if audit['quick'] else ''}{path}", soft_wrap=True)
    if arguments.id:
        claims = {claim["id"]: claim for claim in audit["claims"]}
        console.print(_evidence_table(claims[checks.choice("claim", arguments.id, claims)]))
    elif not arguments.check:
        console.print(_verdict_table(audit))
        console.print(f"{verdicts.tally(audit)}. For the evidence: dtrw audit ID")
    if arguments.check:
        _check_against_record(audit, only=arguments.id if arguments.run else None)


def _check_against_record(audit: verdicts.Audit, only: str | None) -> None:
    """Exit with an error if the audit, or the claim ``only``, departs from the recorded one."""
    recorded = verdicts.read_audit(verdicts.RECORDED)
    if only:
        recorded["claims"] = [claim for claim in recorded["claims"] if claim["id"] == only]
        if all(claim["machine_dependent"] for claim in recorded["claims"]):
            print("This claim has no machine-independent verdict in the record to check against.")
            return
    if differences := list(verdicts.departures(audit, recorded)):
        sys.exit("\n  ".join(["This run departs from the recorded replication:", *differences]))
    print("This run agrees with the recorded replication.")


def _find_audit(out: Path | None, quick: bool) -> Path:
    """Return the path of the audit. By default it is the full run's, or else the quick run's."""
    folders = [out or QUICK_FOLDER] if out or quick else [Path(), QUICK_FOLDER]
    paths = [folder / "results" / "audit.json" for folder in folders]
    for path in paths:
        if path.exists():
            return path
    raise ValueError(
        f"there is no {paths[0]}; make it with dtrw reproduce, or dtrw reproduce --quick; "
        "or compute one claim with dtrw audit ID --run"
    )


def _verdict_table(audit: verdicts.Audit) -> Table:
    """Return a table with a row for each claim, failures first, and then for each remark."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1))
    for heading in ("claim", "verdict", "place", "note"):
        table.add_column(heading, no_wrap=heading in ("claim", "verdict"))
    for claim in [*verdicts.failures_first(audit), *verdicts.remarks(audit)]:
        label = verdicts.label(claim)
        note = verdicts.nature(claim) if claim["asserted"] else "our reading; not counted"
        table.add_row(claim["id"], Text(label, _COLOURS.get(label, "")), claim["place"], note)
    return table


def _evidence_table(claim: verdicts.Entry) -> Table:
    """Return a two-column table of a claim's statement, measurements and verdict."""
    measured = (f"{m['name']}: {verdicts.quantity(m)}" for m in claim["measured"])
    choices = (f"{c['choice']}: {c['verdict']}. {verdicts.gist(c)}" for c in claim["choices"])
    notes = {heading.lower(): text for heading, text in verdicts.notes(claim)}
    rows = {
        "claim": f"{claim['id']}, {claim['place']}",
        "statement": claim["statement"],
        "formula": claim["formula"],
        "criterion": claim["criterion"],
        "measured": "\n".join(measured),
        "verdict": "; ".join(filter(None, [verdicts.label(claim), verdicts.nature(claim)])),
        **notes,
        "choices": "\n".join(f"- {line}" for line in choices),
        "files": "\n".join(claim["files"]),
        "code": claim["source"] or _current_source(claim["id"]),
    }
    table = Table.grid(padding=(0, 2))
    for name, text in rows.items():
        if text:
            table.add_row(Text(name, "bold"), text)
    return table


def _current_source(id: str) -> str:
    """Return the file and line of a claim's test, which audits of release 0.1.0 do not record."""
    from dtrw.paper.catalogue import every_claim, source_of

    claim = every_claim().get(id)
    return f"{source_of(claim.test)}, in this version" if claim else ""
