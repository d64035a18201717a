"""What single paths show: trajectories, time averages, and first passage."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np

from dtrw import checks
from dtrw.arrays import FloatArray
from dtrw.fields import COORDINATES
from dtrw.files.tables import write_csv
from dtrw.limits import Cost, Limits
from dtrw.problem import Problem
from dtrw.sampling.plan import Ensemble, path_cost
from dtrw.solution import Estimate
from dtrw.solvers.common import Progress, silent
from dtrw.solving import Options, solve
from dtrw.task import Task
from dtrw.walk import Walk


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Paths seen at a series of frames.

    Attributes:
        t: The time of each frame, a whole number of steps.
        x: Positions as ``[path, frame]``, or ``[path, frame, axis]`` in a box. They are not wrapped
            at periodic ends, and are NaN once the path is absorbed.
        seed: The seed that gives these paths.
    """

    t: FloatArray = field(repr=False)
    x: FloatArray = field(repr=False)
    seed: int

    def msd(self) -> Estimate:
        """The mean squared displacement from the first frame, over the paths still there."""
        return _mean(self._squared(self.x - self.x[:, :1]))

    def time_averaged_msd(self, lag: int) -> FloatArray:
        """For each path, its mean squared displacement over ``lag`` frames. NaN if absorbed."""
        if not 1 <= (lag := checks.whole("lag", lag, least=1)) < len(self.t):
            raise ValueError(f"lag must be from 1 to {len(self.t) - 1} frames, got {lag}")
        return self._squared(self.x[:, lag:] - self.x[:, :-lag]).mean(axis=1)

    def mean_time_averaged_msd(self, lag: int) -> Estimate:
        """The mean of ``time_averaged_msd`` over the paths that were not absorbed."""
        return _mean(self.time_averaged_msd(lag))

    def ergodicity_breaking(self, lag: int = 1) -> Estimate:
        """The relative variance of ``time_averaged_msd``, with its error by the delta method.

        For long free paths it tends to ``2 Gamma(1 + alpha)**2 / Gamma(1 + 2 alpha) - 1``.
        """
        averages = self.time_averaged_msd(lag)
        averages = averages[~np.isnan(averages)]
        if len(averages) < 2 or not averages.any():
            raise ValueError("ergodicity breaking needs two paths that survive, and one that moves")
        scaled = averages / averages.mean()
        second = np.mean(scaled**2)
        return Estimate(float(scaled.var(ddof=1)), _mean(scaled**2 - 2 * second * scaled).stderr)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write trackpy's columns ``particle``, ``frame``, ``x`` (and ``y``, ``z``), then ``t``."""
        write_csv(path, self.columns())

    def columns(self) -> dict[str, Any]:
        """The table that ``to_csv`` writes: a row for each path and frame until absorption."""
        x = np.atleast_3d(self.x)
        particle, frame = np.nonzero(~np.isnan(x[..., 0]))
        positions = dict(zip(COORDINATES, x[particle, frame].T, strict=False))
        return {"particle": particle, "frame": frame, **positions, "t": self.t[frame]}

    @staticmethod
    def _squared(displacement: FloatArray) -> FloatArray:
        return (np.atleast_3d(displacement) ** 2).sum(axis=2)


def trajectories(
    problem: Problem | Walk,
    t: float,
    *,
    frames: int = 100,
    paths: float = 1000,
    seed: int | None = None,
    threads: int | None = None,
    limits: Limits | None = None,
    progress: Progress | None = None,
) -> Trajectories:
    """Simulate paths, and see them at evenly spaced frames from time 0 to within a frame of ``t``.

    Frames are about ``t / frames`` apart: that, rounded down to whole steps, but at least one step.
    The other arguments are those of ``solve``.
    """
    ensemble = Ensemble.checked(paths, seed, threads)
    task, steps = plan_frames(problem, t, frames, ensemble, limits or Limits())
    from dtrw.sampling.paths import Batch, simulate

    when, axes = np.array(steps, dtype=np.float64), range(len(task.spacings))

    def positions(batch: Batch) -> FloatArray:
        x = np.stack([task.position(axis, batch.sites[..., axis]) for axis in axes], axis=-1)
        x[when >= batch.exits[:, None]] = np.nan
        return x if len(axes) > 1 else x[..., 0]

    x = np.concatenate(list(simulate(task.walk, steps, ensemble, positions, progress or silent)))
    return Trajectories(when * task.dt, x, ensemble.seed)


def plan_frames(
    problem: Problem | Walk, t: float, frames: int, ensemble: Ensemble, limits: Limits
) -> tuple[Task, list[int]]:
    """The task and the step of each frame, if the trajectories are within the limits."""
    checks.non_negative("t", t)
    task = Task.checked(problem, t, limits)
    stride = max(task.steps[0] // checks.whole("frames", frames, least=1), 1)
    seen = task.steps[0] // stride + 1
    job = f"keeping {ensemble.paths:.3g} paths of {seen:.3g} frames (lower either)"
    kept = 32.0 * (ensemble.paths + 2) * seen * len(task.spacings)
    limits.check(job, Cost(0, kept))
    steps = [frame * stride for frame in range(seen)]
    cost = path_cost(task.walk, steps, ensemble)
    limits.check(job, Cost(cost.seconds, cost.memory + kept))
    return task, steps


def first_passage_times(
    problem: Problem | Walk,
    t: float,
    *,
    paths: float = 100_000,
    seed: int | None = None,
    threads: int | None = None,
    limits: Limits | None = None,
    progress: Progress | None = None,
) -> FloatArray:
    """When each simulated path is absorbed; ``inf`` for one that is still there at ``t``."""
    ensemble = Ensemble.checked(paths, seed, threads)
    task = plan_passages(problem, t, ensemble, limits or Limits())
    from dtrw.sampling.paths import simulate

    exits = simulate(task.walk, task.steps, ensemble, lambda batch: batch.exits, progress or silent)
    return np.concatenate(list(exits)) * task.dt


def plan_passages(problem: Problem | Walk, t: float, ensemble: Ensemble, limits: Limits) -> Task:
    """The task, if it has first passages and they are within the limits."""
    checks.non_negative("t", t)
    task = Task.checked(problem, t, limits)
    if not task.walk.jumps.absorbing:
        raise ValueError('first passage needs a wall to pass; use boundary="absorbing"')
    cost = path_cost(task.walk, task.steps, ensemble)
    job = f"keeping {ensemble.paths:.3g} first-passage times (survival keeps none)"
    limits.check(job, Cost(cost.seconds, cost.memory + 24.0 * ensemble.paths))
    return task


def survival(
    problem: Problem | Walk,
    t: float | Sequence[float] | FloatArray,
    method: str = "auto",
    **options: Unpack[Options],
) -> Estimate:
    """The probability of not being absorbed by each time ``t``, by any method of ``solve``.

    One minus this is the distribution function of the first-passage time.
    """
    times = np.array(t, dtype=object, ndmin=1).tolist()
    found = [s.expectation(lambda *_: 1.0) for s in solve(problem, times, method, **options)]
    return Estimate(*(np.reshape(column, np.shape(t))[()] for column in zip(*found, strict=True)))


def _mean(samples: FloatArray) -> Estimate:
    """The mean over the first axis, ignoring NaN, and its standard error."""
    count = np.sum(~np.isnan(samples), axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(samples, axis=0) / count
        variance = np.nansum((samples - mean) ** 2, axis=0) / np.maximum(count - 1, 0)
        return Estimate(mean, np.sqrt(variance / count))
