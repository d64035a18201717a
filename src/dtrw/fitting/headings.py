"""What the headings of a table of measurements say about its columns.

``docs/tables.md`` lists the headings that are recognised.
"""

import re
from collections.abc import Sequence

from dtrw.files.headers import SPREAD, Aliases, best_matches, says_percent
from dtrw.files.profiles import PROFILE_COLUMNS, VARIABLES

RELEASES = ("released", "fraction_released")
"""The observables of a release curve."""

_RATIO_TO_FINAL = r"\b[mq][ _]?\(?t?\)? ?/ ?[mq][ _]?\(?(?:inf|∞|oo|0|max|tot|eq)"
_RELEASE = re.compile(
    rf"^(?!.*(?:{SPREAD.pattern}|(?<![a-z])(?:rate|time|medium|flux|not|per (?!cent))(?![a-z])))"
    rf".*(?:(?<![a-z])(?:released?|dissolved|dissolution|cdr)(?![a-z])|{_RATIO_TO_FINAL})",
    re.IGNORECASE,
)
"""A heading such as "BSA released (%)" or "Mt/Minf", but not "release rate" or "release SD"."""
_FRACTION = re.compile(rf"(?<![a-z])frac|{_RATIO_TO_FINAL}", re.IGNORECASE)
_RELEASE_ALIASES = ("released", "release", "fraction released", "cumulative release", _RELEASE)

ALIASES: dict[str, Aliases] = {
    **VARIABLES,
    "density": PROFILE_COLUMNS["density"],
    "average": (*PROFILE_COLUMNS["density"], "density", "fluorescence", "recovery"),
    **dict.fromkeys(RELEASES, _RELEASE_ALIASES),
    "amount": ("mass", "uptake"),
    "outflow": ("flux",),
    "stderr": ("se", "sem", "std err", "std error", "standard error", "uncertainty"),
}
"""The other headings by which each column is recognised."""
_TELLING = ("released", "amount", "survival", "outflow", "variance")
"""The observables that a heading can tell. "Mean" and "Average" usually head a mean of repeats."""


def says_fraction(heading: str) -> bool:
    """Return whether a heading says that a release is a share of the whole, and not an amount."""
    return says_percent(heading) or _FRACTION.search(heading) is not None


def observables_named(headings: Sequence[str]) -> dict[str, str]:
    """Return each observable that one of the headings names, with the first such heading."""
    found = {}
    for name in ("density", *_TELLING):
        if matches := best_matches(headings, name, ALIASES.get(name, ())):
            found[name] = headings[matches[0]]
    if found.get("amount") == found.get("released"):  # "Mass (released)"
        found.pop("amount", None)
    return found
