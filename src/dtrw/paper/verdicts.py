"""Reading a finished audit: loading, sorting and wording its entries, and checking it.

``audit.py`` writes ``audit.json``, whose keys ``docs/audit.md`` lists. The command ``dtrw audit``
and both reports present it through these functions. An entry with ``asserted`` false is a remark,
which is a question of our own. The record is the audit that ships in ``config/``.
"""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dtrw.files.bundled import CONFIG
from dtrw.files.results import require_known_format

Audit = dict[str, Any]
"""The contents of ``audit.json``."""
Entry = dict[str, Any]
"""One object within it: a claim, one of its other choices, or a measured value."""

RECORDED = CONFIG / "recorded-audit.json"
MEANINGS = {
    "refuted": "fails",
    "corrected": "fails as printed, and holds with a small correction; both are measured",
    "inconclusive": "this run lacks the power to say",
    "confirmed": "holds as printed",
}
"""The meaning of each verdict, in the order in which the reports list them."""
RULES = (
    "A remark tests a question of our own, which the paper does not assert. It is not counted.",
    "An error is “of order 10^k” if its largest absolute value is below 10^(k+1).",
    "A scaling law is confirmed if the 95% interval of its fitted exponent lies within the stated "
    "margin, refuted if it lies wholly outside, and otherwise inconclusive.",
    "Formulas are evaluated as printed, in rational arithmetic, against their definitions or "
    "against every path of eight steps. They are shown in shortened notation, such as E[k(n)] for "
    "the mean number of jumps.",
    "The number after ± is the half-width of a 95% interval for a fitted or sampled value, half "
    "the range of a repeated timing, and otherwise a bound on the numerical error. For a "
    "crossover, it is the shift if the two methods' times were 30% off in opposite directions.",
)
OUR_CHOICES = (
    "We take n = ⌊t/Δt⌋ steps from the two middle sites, compare with the analytic solution at t, "
    "and call the largest error “of order 10^k” if it is below 10^(k+1). A timing is the median of "
    "its repeats. The paper could be read otherwise, so each verdict of Section 6 is "
    "recomputed with one choice changed at a time, wherever that choice enters."
)
_REMARKS_IN_0_1_0 = ("crossover-equal-accuracy", "any-implementation", "expected-jumps-bound")
"""An audit from release 0.1.0 has no key ``asserted``, so its remarks are known by their ids."""
_ANSWERS = {"confirmed": "Yes", "inconclusive": "This run cannot say"}
"""The answer to a remark's question, by its verdict. Any other verdict means no."""


def read_audit(path: Path) -> Audit:
    """Read an ``audit.json``, and fill in the keys that a file from an older release lacks.

    Args:
        path: The file, such as ``results/audit.json``.

    Returns:
        Its contents. The entry of each claim is in the list under "claims".

    Raises:
        ValueError: If the file is damaged, or has the format of a later release.
    """
    try:
        audit = json.loads(path.read_text(encoding="utf-8"))
        version = int(audit["format_version"])
        audit["claims"] = [_defaults(claim["id"]) | claim for claim in audit["claims"]]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is damaged ({error}); delete it and run again") from None
    require_known_format(path, version)
    return audit


def _defaults(id: str) -> Entry:
    """Return a value for each key of a claim that release 0.1.0 did not write."""
    defaults = {"title": id.replace("-", " "), "asserted": id not in _REMARKS_IN_0_1_0}
    defaults |= {"central": False, "choices": []}
    return defaults | dict.fromkeys(("source", "gist", "explanation", "picture"), "")


def remarks(audit: Audit) -> list[Entry]:
    """Return the entries that are our own questions, and not claims of the paper."""
    return [claim for claim in audit["claims"] if not claim["asserted"]]


def in_papers_order(audit: Audit) -> list[Entry]:
    """Return the paper's claims, without the remarks, by section and then by equation."""
    claims = [claim for claim in audit["claims"] if claim["asserted"]]
    return sorted(claims, key=lambda claim: (section(claim), _equation(claim)))


def failures_first(audit: Audit) -> list[Entry]:
    """Return the paper's claims by verdict, with wrong results before misprints and timings."""
    order = list(MEANINGS)
    return sorted(
        in_papers_order(audit),
        key=lambda c: (order.index(c["verdict"]), c["machine_dependent"], c["misprint"]),
    )


def section(claim: Entry) -> float:
    """Return the first section that the claim's place names, such as 2.3, or infinity if none."""
    match = re.search(r"§(\d(\.\d)?)", claim["place"])
    return float(match[1]) if match else math.inf


def _equation(claim: Entry) -> float:
    """Return a sort key for the claim's first equation. "after Eq. (20)" gives 20.4."""
    match = re.search(r"(before |after |)Eq\. \((\d+)\)", claim["place"].partition(";")[0])
    return int(match[2]) + {"before ": -0.4, "": 0, "after ": 0.4}[match[1]] if match else math.inf


def tally(audit: Audit) -> str:
    """Count the paper's claims by verdict, as in "51 claims: 39 confirmed, 10 corrected, ..."."""
    counts = Counter(claim["verdict"] for claim in audit["claims"] if claim["asserted"])
    parts = [f"{counts[verdict]} {verdict}" for verdict in reversed(MEANINGS) if counts[verdict]]
    return f"{counts.total()} claims: {', '.join(parts)}"


def failed(claim: Entry) -> bool:
    """Return whether the paper asserts the claim and it does not hold as printed."""
    return claim["asserted"] and claim["verdict"] in ("refuted", "corrected")


def label(claim: Entry) -> str:
    """Return the verdict to display, which is "remark" if the paper does not assert the claim."""
    return claim["verdict"] if claim["asserted"] else "remark"


def notes(claim: Entry) -> list[tuple[str, str]]:
    """Return the paragraphs that follow the claim's statement, as pairs of heading and text."""
    is_remark = not claim["asserted"]
    texts = {
        "Answer": is_remark and f"{_ANSWERS.get(claim['verdict'], 'No')}. {claim['gist']}",
        "Finding": failed(claim) and claim["gist"],
        "Correction": claim["verdict"] == "corrected" and claim["correction"],
        "Bearing": (is_remark or failed(claim)) and claim["bearing"],
        "Note": claim["explanation"],
    }
    return [(heading, text.strip()) for heading, text in texts.items() if text]


def nature(claim: Entry) -> str:
    """Return the note that is shown beside a verdict.

    It is "machine-dependent" for any claim on CPU time. For another claim, it is "misprint" or
    "wrong result" if the claim fails, and empty if not.
    """
    if claim["machine_dependent"]:
        return "machine-dependent"
    if not failed(claim):
        return ""
    return "misprint" if claim["misprint"] and claim["verdict"] == "corrected" else "wrong result"


def recomputed(audit: Audit) -> list[Entry]:
    """Return the paper's claims that were judged under other choices, unless inconclusive."""
    return [c for c in in_papers_order(audit) if c["choices"] and c["verdict"] != "inconclusive"]


def disagreeing_choices(claim: Entry) -> list[Entry]:
    """Return the other choices under which the claim has a different verdict."""
    return [choice for choice in claim["choices"] if choice["verdict"] != claim["verdict"]]


def gist(outcome: Entry) -> str:
    """Return the gist of a claim or of another choice, or else a list of its measured values."""
    listed = "; ".join(f"{each['name']}: {quantity(each)}" for each in outcome["measured"])
    return outcome["gist"] or (listed and f"{capitalised(listed)}.")


def capitalised(words: str) -> str:
    """Capitalise the first word, unless it is a formula or a name such as "fd-direct"."""
    return re.sub(r"^[a-z](?=[a-z]* )", lambda first: first[0].upper(), words)


def quantity(measure: Entry) -> str:
    """Format a measured value, with its uncertainty if it has one."""
    value, uncertainty = measure["value"], measure["uncertainty"]
    if value is None:
        return "undefined"
    text = f"{value:.0f}" if value == round(value) and abs(value) < 1e7 else f"{value:.4g}"
    return f"{text} ± {uncertainty:.1g}" if uncertainty else text


def departures(audit: Audit, recorded: Audit) -> Iterator[str]:
    """Compare an audit with the record, for ``dtrw audit --check``.

    Claims that depend on the machine are ignored. A run with fewer paths than the record may be
    inconclusive where the record is not.

    Yields:
        A line for each recorded claim that is missing or has another verdict, and for each headline
        value that is missing or differs by more than one part in 1e5.
    """
    claims = {claim["id"]: claim for claim in audit["claims"]}
    fewer_paths = audit["settings"]["paths"] < recorded["settings"]["paths"]
    for old in recorded["claims"]:
        if old["machine_dependent"]:
            continue
        if (new := claims.get(old["id"])) is None:
            yield f"{old['id']}: missing"
            continue
        excused = fewer_paths and new["verdict"] == "inconclusive"
        if new["verdict"] != old["verdict"] and not excused:
            yield f"{old['id']}: {new['verdict']}, recorded as {old['verdict']}"
        values = {measure["name"]: measure["value"] for measure in new["measured"]}
        for name, expected in ((m["name"], m["value"]) for m in old["measured"] if m["headline"]):
            value = values.get(name)
            if value is None or not math.isclose(value, expected, rel_tol=1e-5):
                shown = "absent" if value is None else f"{value:.6g}"
                yield f"{old['id']}: {name} is {shown}, recorded as {expected:.6g}"
