"""Reading a finished audit: its order, its wording, and how it departs from the recorded one."""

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
Entry = dict[str, Any]

RECORDED = CONFIG / "recorded-audit.json"
MEANINGS = {
    "refuted": "fails",
    "corrected": "fails as printed, and holds with a small correction; both are measured",
    "inconclusive": "this run lacks the power to say",
    "confirmed": "holds as printed",
}
"""The verdicts, failures first."""
RULES = (
    "A remark tests a reading of ours, which the paper does not assert. It is in no count.",
    "An error is “of order 10^k” if its largest absolute value is below 10^(k+1).",
    "A scaling law is confirmed if the 95% interval of its fitted exponent lies within the stated "
    "margin, refuted if it lies wholly outside, and otherwise inconclusive.",
    "Formulas are evaluated as printed, in rational arithmetic, against their definitions or "
    "against every path of eight steps. They are shown in shortened notation, such as E[k(n)] for "
    "the mean number of jumps.",
    "After ± stands a 95% interval for a fitted or sampled value, half the range of a repeated "
    "timing, and otherwise a bound on the numerical error. A crossover's is its shift if the two "
    "clocks were 30% off in opposite directions.",
)
OUR_CHOICES = (
    "We take n = ⌊t/Δt⌋ steps from the two middle sites, compare with the analytic solution at t, "
    "and call the largest error “of order 10^k” if it is below 10^(k+1). A timing is the median of "
    "its repeats. The paper could be read otherwise, so each verdict of Section 6 is "
    "recomputed with one choice changed at a time, wherever that choice enters."
)
_REMARKS = ("crossover-equal-accuracy", "any-implementation", "expected-jumps-bound")
"""Release 0.1.0 wrote these without ``asserted``."""
_ANSWERS = {"confirmed": "Yes", "inconclusive": "This run cannot say"}


def read_audit(path: Path) -> Audit:
    """The contents of an ``audit.json``, with the keys that an older one lacks filled in."""
    try:
        audit = json.loads(path.read_text(encoding="utf-8"))
        version = int(audit["format_version"])
        audit["claims"] = [_completed(claim) for claim in audit["claims"]]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is damaged ({error}); delete it and run again") from None
    require_known_format(path, version)
    return audit


def _completed(claim: Entry) -> Entry:
    added = {"title": claim["id"].replace("-", " "), "asserted": claim["id"] not in _REMARKS}
    added |= {"central": False, "choices": []}
    added |= dict.fromkeys(("source", "gist", "explanation", "picture"), "")
    return claim | {name: value for name, value in added.items() if name not in claim}


def asserted(audit: Audit) -> list[Entry]:
    """The paper's own claims, which alone are counted."""
    return [claim for claim in audit["claims"] if claim["asserted"]]


def remarks(audit: Audit) -> list[Entry]:
    """Our own readings."""
    return [claim for claim in audit["claims"] if not claim["asserted"]]


def failures_first(audit: Audit) -> list[Entry]:
    """The paper's claims by verdict, with wrong results before misprints."""
    order = list(MEANINGS)
    return sorted(
        in_papers_order(audit),
        key=lambda c: (order.index(c["verdict"]), c["machine_dependent"], c["misprint"]),
    )


def in_papers_order(audit: Audit) -> list[Entry]:
    """The paper's claims by section, and then by equation."""
    return sorted(asserted(audit), key=lambda claim: (section(claim), _equation(claim)))


def section(claim: Entry) -> float:
    """The first section named in its place, such as 2.3; infinite if none is."""
    named = re.search(r"§(\d(\.\d)?)", claim["place"])
    return float(named[1]) if named else math.inf


def _equation(claim: Entry) -> float:
    named = re.search(r"(before |after |)Eq\. \((\d+)\)", claim["place"].partition(";")[0])
    return int(named[2]) + {"before ": -0.4, "": 0, "after ": 0.4}[named[1]] if named else math.inf


def tally(audit: Audit) -> str:
    """How many of the paper's claims have each verdict."""
    counts = Counter(claim["verdict"] for claim in asserted(audit))
    parts = ", ".join(
        f"{counts[verdict]} {verdict}" for verdict in reversed(MEANINGS) if counts[verdict]
    )
    return f"{counts.total()} claims: {parts}"


def failed(claim: Entry) -> bool:
    """Whether the paper asserts this, and it does not hold as printed."""
    return claim["asserted"] and claim["verdict"] in ("refuted", "corrected")


def label(claim: Entry) -> str:
    """The verdict; but a reading of ours passes none on the paper."""
    return claim["verdict"] if claim["asserted"] else "remark"


def notes(claim: Entry) -> list[tuple[str, str]]:
    """What a reader needs after the statement, as (heading, text)."""
    is_a_remark = not claim["asserted"]
    texts = {
        "Answer": is_a_remark and f"{_ANSWERS.get(claim['verdict'], 'No')}. {claim['gist']}",
        "Finding": failed(claim) and claim["gist"],
        "Correction": claim["verdict"] == "corrected" and claim["correction"],
        "Bearing": (is_a_remark or failed(claim)) and claim["bearing"],
        "Note": claim["explanation"],
    }
    return [(heading, text.strip()) for heading, text in texts.items() if text]


def nature(claim: Entry) -> str:
    """What kind of failure this is, and whether the machine has a say in the verdict."""
    if claim["machine_dependent"]:
        return "machine-dependent"
    if not failed(claim):
        return ""
    return "misprint" if claim["misprint"] and claim["verdict"] == "corrected" else "wrong result"


def is_retried(claim: Entry) -> bool:
    """Whether the claim has a verdict that was put to other choices."""
    return bool(claim["choices"]) and claim["verdict"] != "inconclusive"


def upsets(claim: Entry) -> list[Entry]:
    """The other choices under which the verdict is not the same."""
    others = claim["choices"] if is_retried(claim) else []
    return [choice for choice in others if choice["verdict"] != claim["verdict"]]


def gist(outcome: Entry) -> str:
    """What a claim measured, as it stands or under another choice, in a sentence."""
    listed = "; ".join(f"{each['name']}: {quantity(each)}" for each in outcome["measured"])
    return outcome["gist"] or (listed and f"{capitalised(listed)}.")


def capitalised(words: str) -> str:
    """The words with a capital to begin; but a formula, or a method's name, stays as it is."""
    return re.sub(r"^[a-z](?=[a-z]* )", lambda first: first[0].upper(), words)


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
