"""Reading a finished audit: its order, its wording, and how it departs from the recorded one."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dtrw.files.bundled import CONFIG
from dtrw.files.results import require_known_format

Audit = dict[str, Any]
Entry = dict[str, Any]

RECORDED = CONFIG / "recorded-audit.json"
QUICK_FOLDER = Path("results/quick")
MEANINGS = {
    "refuted": "fails",
    "corrected": "fails as printed, and holds with a small correction; both are measured",
    "inconclusive": "this run lacks the power to say",
    "confirmed": "holds as printed",
}
"""The verdicts, failures first."""
RULES = (
    "An error is “of order 10^k” if its largest absolute value is below 10^(k+1).",
    "A scaling law is confirmed if the 95% interval of its fitted exponent lies within the stated "
    "margin, refuted if it lies wholly outside, and otherwise inconclusive.",
    "Formulas are evaluated as printed, in rational arithmetic, against their definitions or "
    "against every path of eight steps.",
    "After ± stands a 95% interval for a fitted or sampled value, half the range of a repeated "
    "timing, and otherwise a bound on the numerical error. A crossover's is its shift if the two "
    "clocks were 30% off in opposite directions.",
)


def read_audit(path: Path) -> Audit:
    """The contents of an ``audit.json``."""
    try:
        audit = json.loads(path.read_text(encoding="utf-8"))
        version, _ = int(audit["format_version"]), audit["claims"]
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged ({error}); delete it and run again") from None
    require_known_format(path, version)
    return audit


def failures_first(audit: Audit) -> list[Entry]:
    """The claims by verdict, with wrong results before misprints."""
    order = list(MEANINGS)
    return sorted(
        audit["claims"],
        key=lambda c: (order.index(c["verdict"]), c["machine_dependent"], c["misprint"]),
    )


def tally(audit: Audit) -> str:
    """How many claims have each verdict."""
    counts = Counter(claim["verdict"] for claim in audit["claims"])
    parts = ", ".join(
        f"{counts[verdict]} {verdict}" for verdict in reversed(MEANINGS) if counts[verdict]
    )
    return f"{len(audit['claims'])} claims: {parts}"


def failed(claim: Entry) -> bool:
    """Whether the claim does not hold as printed."""
    return claim["verdict"] in ("refuted", "corrected")


def nature(claim: Entry) -> str:
    """What kind of failure this is, and whether the machine has a say in the verdict."""
    if claim["machine_dependent"]:
        return "machine-dependent"
    if not failed(claim):
        return ""
    return "misprint" if claim["misprint"] and claim["verdict"] == "corrected" else "wrong result"


def quantity(measure: Entry) -> str:
    """A measured value with its uncertainty."""
    value, uncertainty = measure["value"], measure["uncertainty"]
    if value is None:
        return "undefined"
    text = f"{value:.0f}" if value == round(value) and abs(value) < 1e7 else f"{value:.4g}"
    return f"{text} ± {uncertainty:.1g}" if uncertainty else text


def departures(audit: Audit, recorded: Audit) -> Iterator[str]:
    """Each machine-independent verdict or headline value that differs from the record.

    A run with fewer paths than the record may be inconclusive where the record is not.
    """
    found = {claim["id"]: claim for claim in audit["claims"]}
    smaller = audit["settings"]["paths"] < recorded["settings"]["paths"]
    for old in recorded["claims"]:
        if old["machine_dependent"]:
            continue
        if (new := found.get(old["id"])) is None:
            yield f"{old['id']}: missing"
            continue
        if new["verdict"] != old["verdict"] and not (smaller and new["verdict"] == "inconclusive"):
            yield f"{old['id']}: {new['verdict']}, recorded as {old['verdict']}"
        values = {measure["name"]: measure["value"] for measure in new["measured"]}
        for measure in (each for each in old["measured"] if each["headline"]):
            value = values.get(measure["name"])
            if value is None or not math.isclose(value, measure["value"], rel_tol=1e-5):
                now = "absent" if value is None else f"{value:.6g}"
                yield f"{old['id']}: {measure['name']} is {now}, recorded as {measure['value']:.6g}"


def as_markdown(audit: Audit) -> str:
    """The page of verdicts."""
    lines = [
        "# Verdicts",
        "",
        "Generated from the audit; [the audit's page](audit.md) says how to read and renew it.",
        "",
        f"{'Quick run. ' if audit['quick'] else ''}{tally(audit)}. Timed on {audit['machine']}.",
        "",
        *(f"- {rule}" for rule in RULES),
    ]
    for verdict, meaning in MEANINGS.items():
        if claims := [claim for claim in failures_first(audit) if claim["verdict"] == verdict]:
            lines += ["", f"## {verdict.capitalize()}: {meaning}", ""]
            lines += ["| claim | statement | measured |", "|---|---|---|", *map(_row, claims)]
    return "\n".join(lines) + "\n"


def _row(claim: Entry) -> str:
    where = filter(
        None, [f"`{claim['id']}`", claim["place"], nature(claim) and f"*{nature(claim)}*"]
    )
    what = [claim["statement"]]
    what += [f"**Correction:** {claim['correction']}"] if claim["verdict"] == "corrected" else []
    what += [f"**Bearing:** {claim['bearing']}"] if failed(claim) else []
    measured = (f"{measure['name']}: {quantity(measure)}" for measure in claim["measured"])
    return "| " + " | ".join("<br>".join(cell) for cell in (where, what, measured)) + " |"
