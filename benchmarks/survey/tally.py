"""The verdicts on a solution, and their counting. A verdict in capitals is a failure."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

TOLERANCE = 0.02
"""The library promises a warning if a solution is off by more than this."""
_ESTIMATE_FACTOR = 3
"""The true error may be this many times a solution's estimate of it."""
SHARP_FOR_ESTIMATES = 0.3
"""An estimate can be judged if the reference's own error is under this fraction of it."""


def failures(verdicts: Iterable[str]) -> list[str]:
    return [verdict for verdict in verdicts if verdict.isupper()]


def verdict_on_warning(error: float, is_warned: bool) -> str:
    if not is_warned:
        return "right, and quiet" if error <= TOLERANCE else "OFF, AND QUIET"
    if error > TOLERANCE:
        return "off, and warned"
    return "false alarm, " + ("over 1%" if error > TOLERANCE / 2 else "under 1%")


def verdict_on_remedy(error: float | None) -> str:
    """Judge the error after a warning's advice was followed, which is None if that was refused."""
    if error is None:
        return "remedy past the limits of this test"
    return "remedy worked" if error <= TOLERANCE else "REMEDY FELL SHORT"


def verdict_on_accuracy(is_met: bool) -> str:
    return "accuracy met" if is_met else "accuracy not met, and said so"


def verdicts_on_estimate(true_error: float, reference_error: float) -> list[str]:
    """Judge a solution's estimate of its error. Both arguments are in multiples of the estimate."""
    if not true_error - reference_error <= _ESTIMATE_FACTOR:
        return ["ERROR OVER THREE TIMES ITS ESTIMATE"]
    if true_error > _ESTIMATE_FACTOR:
        return ["error past three times its estimate by less than the reference can tell"]
    return []


def print_counts(columns: dict[str, Counter[str]]) -> None:
    """Print a table with a row for each verdict, and a column for each named set of counts."""
    print(*(f"{name:>8}" for name in columns))
    for verdict in sorted(set().union(*columns.values())):
        print(*(f"{counts[verdict]:8}" for counts in columns.values()), "", verdict)


def print_ratios(ratios: Sequence[float]) -> None:
    """Print a summary of the true errors over their estimates, if there are any."""
    if ratios:
        cases = f"in the {len(ratios)} cases with a sharp reference"
        spread = f"median {np.median(ratios):.2f}, largest {max(ratios):.2f}"
        print(f"true error over estimate, {cases}: {spread}")
