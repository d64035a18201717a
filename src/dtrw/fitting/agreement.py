"""Test whether the curves of a joint fit agree about the parameters that they share.

It is a likelihood-ratio test against the separate fits. The noise is estimated from those, since in
the joint fit a disagreement would itself pass for correlated noise.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from dtrw.fitting.joint import JointCandidate
from dtrw.fitting.linear_algebra import orthonormal_basis
from dtrw.fitting.objective import CurveCandidate
from dtrw.fitting.parameters import Parameter
from dtrw.fitting.residuals import SIGNIFICANCE_LEVEL
from dtrw.fitting.uncertainty import JointUncertainty


def can_test_agreement(best: JointCandidate) -> bool:
    """Return whether the separate fits leave anything from which to estimate the noise."""
    curves = best.curves.values()
    spare = (len(c.residuals) - len(c.values) for c in curves)
    return any(count > 0 for count in spare) or any(c.data.known_variance[1] for c in curves)


def check_agreement(
    joint: JointUncertainty, guesses: Mapping[str, CurveCandidate], by: str
) -> Iterator[str]:
    """Yield a warning if the curves fit significantly better apart.

    Args:
        joint: The statistics of the joint minimum.
        guesses: The minimum of each curve apart from the others, on any grid.
        by: The heading of the curves' labels.
    """
    best, others = joint.best, len(joint.groups) - 1
    if not (others and can_test_agreement(best)):
        return
    released = {label: replace(curve, held=frozenset()) for label, curve in best.curves.items()}
    starts = {label: min(each, each.at(guesses[label].values)) for label, each in released.items()}
    apart = JointUncertainty(JointCandidate({}, starts))
    if chdtrc(others * len(best.parameters), _statistic(joint, apart)) >= SIGNIFICANCE_LEVEL:
        return
    p_values = {each.name: chdtrc(others, _scatter(each, best, apart)) for each in best.parameters}
    names = [name for name, p in p_values.items() if p < SIGNIFICANCE_LEVEL]
    ranges = []
    for name in names or p_values:
        values = sorted((curve.values[name], label) for label, curve in apart.best.curves.items())
        low, high = (f"{value:.3g} ({by} {label})" for value, label in (values[0], values[-1]))
        ranges.append(f"{name} from {low} to {high}")
    yield (
        f"the curves disagree about {' and '.join(names) or ' or '.join(p_values)}: fitted apart, "
        f"they give {', and '.join(ranges)}. The joint estimates are then a compromise, and their "
        "intervals too narrow; leave what differs out of shared"
    )


def _statistic(joint: JointUncertainty, apart: JointUncertainty) -> float:
    """Return the chi-squared statistic: the sum of the curves' rises, each over its own noise.

    The joint estimates do not weight the curves by their noise. What such weights would remove from
    the sum is no disagreement, and is subtracted by a linear step.
    """
    total, changes, columns = 0.0, [], []
    for label, group in apart.groups.items():
        together, alone = joint.best.curves[label], group.best
        change = together.residuals - alone.residuals
        precision = group.noise.precision_along(change)
        total += precision * max(together.sum_of_squares - alone.sum_of_squares, 0)
        changes.append(math.sqrt(precision) * change)
        columns.append(math.sqrt(precision) * joint.shared_columns[label])
    removable = orthonormal_basis(np.concatenate(columns)).T @ np.concatenate(changes)
    return max(total - float(removable @ removable), 0.0)


def _scatter(parameter: Parameter, best: JointCandidate, apart: JointUncertainty) -> float:
    """Return Cochran's Q: the weighted scatter of the separate estimates about their mean."""
    offsets, weights = [], []
    for group in apart.groups.values():
        values, joint = group.best.values, best.values
        target = values[parameter.name] / parameter.coupling(joint, values)
        offsets.append(parameter.offset(joint[parameter.name], target))
        stderr = group.offset_stderr(list(values).index(parameter.name))
        if not parameter.is_logarithmic:
            stderr *= parameter.unit(values[parameter.name]) / parameter.unit(joint[parameter.name])
        weights.append(stderr**-2)
    if not any(weights):
        return 0.0
    return float(np.dot(weights, (np.array(offsets) - np.average(offsets, weights=weights)) ** 2))
