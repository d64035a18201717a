"""The audit as a page of Markdown."""

from collections.abc import Iterator, Sequence

from dtrw.paper import summary, verdicts
from dtrw.paper.verdicts import Audit, Entry


def as_markdown(audit: Audit) -> str:
    """The page of verdicts."""
    run = "Quick run. " if audit["quick"] else ""
    blocks = [
        "# Verdicts",
        f"Generated from the audit of [the paper]({summary.PAPER}); "
        "[the audit's page](audit.md) says how to read and renew it.",
        *summary.opening(audit),
        f"{run}{verdicts.tally(audit)}. Timed on {audit['machine']}.",
        "\n".join(f"- {rule}" for rule in verdicts.RULES),
    ]
    ordered = verdicts.failures_first(audit)
    for verdict, meaning in verdicts.MEANINGS.items():
        if claims := [claim for claim in ordered if claim["verdict"] == verdict]:
            blocks += [f"## {verdict.capitalize()}: {meaning}", _claims(claims)]
    if remarks := verdicts.remarks(audit):
        blocks += ["## Remarks: our own questions, in no count", _claims(remarks)]
    if retried := list(filter(verdicts.is_retried, verdicts.in_papers_order(audit))):
        headings = ("claim", "verdict", "survives", "changes")
        blocks += ["## Under other choices", verdicts.OUR_CHOICES]
        blocks += [_table(headings, map(_choices_row, retried))]
    return "\n\n".join(blocks) + "\n"


def _table(headings: Sequence[str], rows: Iterator[list[list[str]]]) -> str:
    """Each cell is a list of lines."""
    cells = [headings, ["---"] * len(headings), *([*map("<br>".join, row)] for row in rows)]
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def _claims(claims: Sequence[Entry]) -> str:
    return _table(("claim", "statement", "measured"), map(_claim_row, claims))


def _claim_row(claim: Entry) -> list[list[str]]:
    nature = verdicts.nature(claim)
    where = [f"`{claim['id']}`", claim["place"], *([f"*{nature}*"] if nature else [])]
    what = [claim["statement"], *(f"**{name}:** {text}" for name, text in verdicts.notes(claim))]
    measured = [f"{each['name']}: {verdicts.quantity(each)}" for each in claim["measured"]]
    return [where, what, measured]


def _choices_row(claim: Entry) -> list[list[str]]:
    upsets = verdicts.upsets(claim)
    survives = [each["choice"] for each in claim["choices"] if each not in upsets]
    changes = [f"{each['choice']}: **{each['verdict']}**. {verdicts.gist(each)}" for each in upsets]
    return [[f"`{claim['id']}`"], [claim["verdict"]], survives, changes]
