"""Lay out the text of a summary, and merge the sentences of many curves into a few."""

import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

Sentences = Mapping[str, Sequence[str]]
"""Some lines of each curve's summary, keyed by the curve's label."""

_WIDTH = 100
_MAX_LABELS = 12
_NUMBER = re.compile(r"(?<![\w.])-?\d[\d.]*(e[-+]\d+)?")


def significant_digits(value: float, stderr: float) -> int:
    """Return the number of digits, from 3 to 8, that reaches the second digit of the error."""
    if not (value and 0 < stderr < math.inf):
        return 3
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(stderr)) + 2, 3), 8)


def common_units(units: Sequence[str]) -> str:
    """Return the units of a parameter in all the curves, with "alpha" for a power that differs."""
    return units[0] if len(set(units)) == 1 else f"{units[0].split('/')[0]}/time^alpha"


def paragraphs(texts: Iterable[str]) -> list[str]:
    """Wrap each text, with a hanging indent."""
    return [textwrap.fill(text, _WIDTH, subsequent_indent="  ") for text in texts]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return the lines of a table, with its first column flush left and the others flush right."""
    cells = [[" ".join(cell.split()) for cell in row] for row in rows]
    first, *others = (max(map(len, column)) for column in zip(*cells, strict=True))
    lines = ([label.ljust(first), *map(str.rjust, rest, others)] for label, *rest in cells)
    return ["  ".join(line).rstrip() for line in lines]


def merged_model(by: str, models: Sentences) -> list[str]:
    """Return the first curve's description of the model, marking the lines that others lack."""
    label, lines = next(iter(models.items()))
    remark = f" (for {by} {label}; the curves differ)"
    is_common = [all(line in model for model in models.values()) for line in lines]
    return [line + remark * (not common) for line, common in zip(lines, is_common, strict=True)]


def merged_notes(by: str, notes: Sentences) -> list[str]:
    """Return once each note that all the curves have, and merge the others as warnings are.

    Equivalent diffusivities are left to the curves' own summaries, since each has its own.
    """
    kept = {k: [t for t in texts if not t.startswith("equivalent")] for k, texts in notes.items()}
    common = [text for text in next(iter(kept.values())) if all(text in v for v in kept.values())]
    others = {
        label: [text for text in texts if text not in common] for label, texts in kept.items()
    }
    return [*(f"{text} (each curve)" for text in common), *merged_warnings(by, others)]


def merged_warnings(by: str, warnings: Sentences) -> list[str]:
    """Return the first of the warnings that differ only in numbers, and name their curves."""
    alike: dict[str, dict[str, str]] = defaultdict(dict)
    for label, texts in warnings.items():
        for text in texts:
            alike[_NUMBER.sub("", text)].setdefault(label, text)
    merged = []
    for by_label in alike.values():
        first, *others = by_label
        likewise = f"; likewise {_listed(by, others)}" if others else ""
        merged.append(f"{by_label[first]} ({by} {first}{likewise})")
    return merged


def _listed(by: str, labels: Sequence[str]) -> str:
    more = f" and {len(labels) - _MAX_LABELS} more" if len(labels) > _MAX_LABELS else ""
    return f"{by} {', '.join(labels[:_MAX_LABELS])}{more}"
