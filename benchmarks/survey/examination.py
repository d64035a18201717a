"""The checks that are made of one seed's problem."""

import re
from collections.abc import Collection, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from dtrw import Limits, Solution, solve
from survey import tally
from survey.advice import follow_advice, has_advice, with_warnings
from survey.families import Case, draw_case
from survey.frames import Frame, Statement
from survey.profiles import Error, Profiles, distance_outside, errors
from survey.reference import SHARP, Reference

EXTRAS = ("accuracy", "remedies", "symmetries")
LIMITS = Limits(seconds=3, memory=1)
_NOT_SHARP = "reference not sharp"
_AMPLE_REFINEMENT = 20
"""If dx has been divided by more than this, the limits are no excuse for an error over 2%."""


class Finding(NamedTuple):
    """The result of one check.

    Attributes:
        verdict: The category in which it is counted. One in capitals is a failure.
        detail: The errors and the warnings behind the verdict.
        ratio: For a solve with ``accuracy``, the true error over its estimate, if that is known.
    """

    verdict: str
    detail: str = ""
    ratio: float | None = None


class _Result(NamedTuple):
    """The library's solution for each species, as it was returned and in dimensionless form."""

    solutions: dict[str, Solution]
    profiles: Profiles


def examine(seed: int, extras: Collection[str] = EXTRAS, limits: Limits = LIMITS) -> list[Finding]:
    """Compare one seed's solution with the reference, and make the ``extras`` among the checks."""
    findings = []
    try:
        for finding in _Examination(draw_case(seed), limits).findings(extras):
            findings.append(finding)
    except Exception as error:  # one crash must not cost the rest of a long survey
        findings.append(Finding("CRASHED", repr(error)))
    return findings


def _verdict_on_refusal(refusal: ValueError) -> str:
    """Tell a job that is too large for the survey from a problem that the library rejects."""
    return "refused, past the limits" if re.search("past the .*limit", str(refusal)) else "refused"


class _Examination:
    """One case, with the reference that all its checks share."""

    def __init__(self, case: Case, limits: Limits) -> None:
        self._case, self._limits, self._reference = case, limits, Reference(case.model)

    def findings(self, extras: Collection[str]) -> Iterator[Finding]:
        case = self._case
        try:
            result, warning = self._solve(case.frame)
        except ValueError as refusal:
            yield Finding(_verdict_on_refusal(refusal), str(refusal))
            return
        listed, uncertainty = self._errors(result)
        verdict = tally.verdict_on_warning(listed[0].size, bool(warning))
        detail = f"{', '.join(map(str, listed[:3]))} (reference ±{uncertainty:.2%}) {warning}"
        yield Finding(verdict if uncertainty <= SHARP else _NOT_SHARP, detail)
        if warning and "remedies" in extras:
            yield self._remedy(warning)
        if not warning and "symmetries" in extras:
            for name, frame in case.equivalents.items():
                yield self._symmetry(name, frame, result, listed[0].size <= tally.TOLERANCE)
        if case.accuracy and "accuracy" in extras:
            yield from self._accuracy()

    def _solve(
        self, frame: Frame, dx: float | None = None, r: float | None = None, **options: object
    ) -> tuple[_Result, str]:
        """Return the result in a frame, and its warnings. Any ``dx`` is in the frame's units."""
        case, statement = self._case, Statement(self._case.model, frame)

        def action() -> _Result:
            problem = statement.problem(dx or case.dx * frame.length, r or case.r)
            found = solve(problem, frame.time, limits=self._limits, **options)
            solutions = {"u": found} if isinstance(found, Solution) else dict(found)
            return _Result(solutions, {n: statement.profile(s) for n, s in solutions.items()})

        return with_warnings(action)

    def _errors(self, result: _Result) -> tuple[list[Error], float]:
        """Return a result's errors, largest first, and the reference's estimate of its own."""
        true, uncertainty = self._reference.on(next(iter(result.profiles.values())).faces)
        return errors(self._case.model, result.profiles, true), uncertainty

    def _remedy(self, warning: str) -> Finding:
        if not has_advice(warning):
            return Finding("remedy not machine-readable")
        result = follow_advice(warning, partial(self._solve, self._case.frame))
        if result is None:
            return Finding(tally.verdict_on_remedy(None))
        (error, *_), uncertainty = self._errors(result)
        if uncertainty > SHARP:
            return Finding(f"remedy: {_NOT_SHARP}")
        return Finding(tally.verdict_on_remedy(error.size), f"{error}, after: {warning}")

    def _symmetry(self, name: str, frame: Frame, original: _Result, is_right: bool) -> Finding:
        """Compare a quiet result with that in another frame. Each may be off by the tolerance.

        If the ``original`` is right, the other result is also compared with the reference.
        """
        try:
            result, warning = self._solve(frame)
        except ValueError as refusal:
            return Finding(f"{name}: {_verdict_on_refusal(refusal)}", str(refusal))
        if warning:
            return Finding(f"{name}: warned", warning)
        expected = {n: original.profiles[n].on(each.faces) for n, each in result.profiles.items()}
        difference = errors(self._case.model, result.profiles, expected)[0]
        if difference.size > 2 * tally.TOLERANCE:
            return Finding(f"{name}: disagrees".upper(), str(difference))
        (error, *_), uncertainty = self._errors(result)
        if is_right and uncertainty <= SHARP and error.size > tally.TOLERANCE:
            return Finding(f"{name}: off, and quiet".upper(), str(error))
        return Finding(f"{name}: agrees", str(difference))

    def _accuracy(self) -> Iterator[Finding]:
        """Solve with ``accuracy``, and judge the convergence and the estimate of the error."""
        case = self._case
        asked = f"accuracy={case.accuracy}" + ", steps on round numbers" * case.is_round
        try:
            result, warning = self._solve(case.frame, accuracy=case.accuracy)
        except ValueError as refusal:
            yield Finding(f"accuracy: {_verdict_on_refusal(refusal)}", f"{asked}: {refusal}")
            return
        solutions = result.solutions
        reached = max(each.error / each.density.max() for each in solutions.values())
        detail = f"{asked}: estimated {reached:.2g} {warning}"
        if reached > case.accuracy:
            # With an age, part of a point mass stays put, so that the density has no maximum.
            has_atom = any(each.point and each.age for each in case.model.species.values())
            refinement = case.dx * case.frame.length / next(iter(solutions.values())).dx
            if not warning:
                yield Finding("ACCURACY NOT MET, AND QUIET", detail)
            elif reached > tally.TOLERANCE and refinement > _AMPLE_REFINEMENT and not has_atom:
                yield Finding("ACCURACY STALLED ABOVE 2%", detail)
            else:
                yield Finding(tally.verdict_on_accuracy(False), detail)
            return
        true, uncertainty = max(self._over_estimate(*each) for each in solutions.items())
        detail += f"; true error {true:.2f} ± {uncertainty:.2f} times that"
        ratio = true if uncertainty < tally.SHARP_FOR_ESTIMATES else None
        yield Finding(tally.verdict_on_accuracy(True), detail, ratio)
        for verdict in tally.verdicts_on_estimate(true, uncertainty):
            yield Finding(verdict, detail)

    def _over_estimate(self, name: str, solution: Solution) -> tuple[float, float]:
        """Return a density's true error and the reference's own, over the solution's estimate."""
        statement = Statement(self._case.model, self._case.frame)
        x, unit = statement.scales["x"].dimensionless(solution.x), statement.concentration
        limits, uncertainty = self._reference.density(name, x)
        true = distance_outside(solution.density / unit, limits).max()
        estimate = max(solution.error / unit, np.finfo(float).eps * limits.max())
        return float(true / estimate), float(uncertainty / estimate)
