"""The audit as a page of Markdown.

``audit.collect`` writes it to ``results/verdicts.md``. ``docs/verdicts.md`` is the same page for
the recorded audit, and a test checks that the two agree.
"""

from collections.abc import Iterable

from dtrw.paper import summary, verdicts
from dtrw.paper.verdicts import Audit, Entry

Row = list[list[str]]
"""The cells of one row of a table. Each cell is a list of lines."""
_CLAIM_HEADINGS = ("claim", "statement", "measured")


def as_markdown(audit: Audit) -> str:
    """Return the page: the summary, the rules, a table for each verdict, and the other choices."""
    quick = "Quick run. " if audit["quick"] else ""
    blocks = [
        "# Verdicts",
        f"Generated from the audit of [the paper]({summary.PAPER_URL}); "
        "[the audit's page](audit.md) says how to read and renew it.",
        *summary.opening(audit),
        f"{quick}{verdicts.tally(audit)}. Timed on {audit['machine']}.",
        "\n".join(f"- {rule}" for rule in verdicts.RULES),
    ]
    claims = verdicts.failures_first(audit)
    for verdict, meaning in verdicts.MEANINGS.items():
        if rows := [_claim_row(claim) for claim in claims if claim["verdict"] == verdict]:
            blocks += [f"## {verdict.capitalize()}: {meaning}", _table(_CLAIM_HEADINGS, rows)]
    if rows := [_claim_row(remark) for remark in verdicts.remarks(audit)]:
        blocks += ["## Remarks: our own questions, not counted", _table(_CLAIM_HEADINGS, rows)]
    if rows := [_choices_row(claim) for claim in verdicts.recomputed(audit)]:
        table = _table(("claim", "verdict", "survives", "changes"), rows)
        blocks += ["## Under other choices", verdicts.OUR_CHOICES, table]
    return "\n\n".join(blocks) + "\n"


def _table(headings: tuple[str, ...], rows: Iterable[Row]) -> str:
    lines = [headings, ["---"] * len(headings), *([*map("<br>".join, row)] for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _claim_row(claim: Entry) -> Row:
    nature = verdicts.nature(claim)
    where = [f"`{claim['id']}`", claim["place"], *([f"*{nature}*"] if nature else [])]
    what = [claim["statement"], *(f"**{name}:** {text}" for name, text in verdicts.notes(claim))]
    measured = [f"{each['name']}: {verdicts.quantity(each)}" for each in claim["measured"]]
    return [where, what, measured]


def _choices_row(claim: Entry) -> Row:
    disagreeing = verdicts.disagreeing_choices(claim)
    survives = [each["choice"] for each in claim["choices"] if each not in disagreeing]
    changes = [f"{c['choice']}: **{c['verdict']}**. {verdicts.gist(c)}" for c in disagreeing]
    return [[f"`{claim['id']}`"], [claim["verdict"]], survives, changes]
