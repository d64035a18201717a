"""What the name of a function's argument says that the argument stands for.

A name is judged by its words, in any letter case, so ``t_s``, ``elapsedTime`` and ``T0`` are all
times. The first word that is known decides. ``signatures`` matches the arguments by these kinds.
"""

import re
from enum import Enum


class Kind(Enum):
    """The quantity that a name stands for."""

    TIME = "a time"
    CONCENTRATION = "a concentration"
    POSITION = "a position"
    UNKNOWN = "anything"


_UNITS_OF_TIME = "ms|sec|min|hr|hour|day|week|month|yr|year|(?:milli|micro|nano)?second|minute"
_SUFFIX = "(?:s|val|vals|value|values|arr|array|vec|grid|now|new|in|out|ext)?"
"""What may be joined to a word without an underscore, as in ``ts`` and ``xvals``."""
_WORDS = {
    Kind.TIME: rf"t+[hijkn]?|tau|τ|time\w*|\w+time|t?(?:{_UNITS_OF_TIME})|elapsed|duration|age"
    "|clock|instant|moment|now|when|epoch|date|zeit|temps|tiempo|tempo",
    Kind.CONCENTRATION: r"u+[abisw]?|c+[abisw]?|n|rho|ρ|conc\w*|dens\w*|amount|mass|molarity"
    "|pop|population|occupancy|saturation|substrate|solute",
    Kind.POSITION: "x+|y+|z+|r+|xi|ξ|pos|position|place|point|site|loc|location|coord|coordinate"
    "|depth|height|dist|distance|radius|radii",
}


def kind_of(name: str) -> Kind:
    """Return the quantity that an argument with this name stands for."""
    for word in _words(name):
        for kind, pattern in _WORDS.items():
            if re.fullmatch(f"(?:{pattern}){_SUFFIX}", word):
                return kind
    return Kind.UNKNOWN


def axis_of(name: str) -> str | None:
    """Return the coordinate that a name such as ``Y``, ``xs`` or ``z_mm`` specifies, if any.

    Numbered names, such as ``x1`` and ``x2``, specify none.
    """
    match = re.fullmatch(rf"([xyz])\1*{_SUFFIX}", next(iter(_words(name)), ""))
    return match[1] if match and not re.search(r"\d", name) else None


def _words(name: str) -> list[str]:
    """Split a name at underscores, digits and inner capitals, into words in lower case."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower())
