"""Trajectories, and their averages over paths and over time."""

import os
from dataclasses import dataclass, field

import numpy as np

from dtrw.files.tables import write_csv
from dtrw.limits import Cost, Limits
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.progress import Progress, silent
from dtrw.problem import Problem
from dtrw.problem.fields import COORDINATES
from dtrw.sampling.costs import path_cost
from dtrw.sampling.ensemble import Ensemble, Seed
from dtrw.solution import Estimate
from dtrw.solvers.task import Task
from dtrw.solving.cautions import examine_paths
from dtrw.walk import Walk

_A_KEPT_COORDINATE = Cost(seconds=0, memory=32)


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Paths seen at a series of frames.

    Attributes:
        t: The time of each frame, a whole number of steps.
        x: Positions as ``[path, frame]``, or ``[path, frame, axis]`` in a box. They are not wrapped
            at periodic ends, and are NaN once the path is absorbed or has decayed.
        seed: The seed that gives these paths.
    """

    t: FloatArray = field(repr=False)
    x: FloatArray = field(repr=False)
    seed: int

    def msd(self) -> Estimate[FloatArray]:
        """The mean squared displacement from the first frame, over the paths still there."""
        return _mean(self._squared(self.x - self.x[:, :1]))

    def time_averaged_msd(self, lag: int) -> FloatArray:
        """For each path, its mean squared displacement over ``lag`` frames. NaN if absorbed."""
        if not 1 <= (lag := checks.whole("lag", lag, least=1)) < len(self.t):
            raise ValueError(f"lag must be from 1 to {len(self.t) - 1} frames, got {lag}")
        return self._squared(self.x[:, lag:] - self.x[:, :-lag]).mean(axis=1)

    def mean_time_averaged_msd(self, lag: int) -> Estimate[float]:
        """The mean of ``time_averaged_msd`` over the paths that were not absorbed."""
        return _single(_mean(self.time_averaged_msd(lag)))

    def ergodicity_breaking(self, lag: int = 1) -> Estimate[float]:
        """The relative variance of ``time_averaged_msd``, with its error by the delta method.

        For long free paths it tends to ``2 Gamma(1 + alpha)**2 / Gamma(1 + 2 alpha) - 1``.
        """
        averages = self.time_averaged_msd(lag)
        averages = averages[~np.isnan(averages)]
        if len(averages) < 2 or not averages.any():
            raise ValueError("ergodicity breaking needs two paths that survive, and one that moves")
        scaled = averages / averages.mean()
        influence = scaled**2 - 2 * np.mean(scaled**2) * scaled
        return Estimate(float(scaled.var(ddof=1)), float(_mean(influence).stderr))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write trackpy's columns ``particle``, ``frame``, ``x`` (and ``y``, ``z``), then ``t``."""
        write_csv(path, self.columns())

    def columns(self) -> dict[str, FloatArray | IntArray]:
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
    seed: Seed = None,
    threads: int | None = None,
    limits: Limits | None = None,
    progress: Progress | None = None,
) -> Trajectories:
    """Simulate paths, and see them at evenly spaced frames from time 0 to within a frame of ``t``.

    Frames are about ``t / frames`` apart: that, rounded down to whole steps, but at least one step.
    The other arguments are those of ``solve``.
    """
    limits, ensemble = limits or Limits(), Ensemble.checked(paths, seed, threads)
    checks.non_negative("t", t)
    task = Task.checked(problem, t, limits, ensemble)
    steps, _ = plan_frames(task, frames, limits)
    examine_paths(task)
    from dtrw.sampling.batch import Batch
    from dtrw.sampling.paths import simulate

    when, axes = np.array(steps, dtype=np.float64), range(len(task.spacings))

    def positions(batch: Batch) -> FloatArray:
        x = np.stack([task.position(axis, batch.sites[..., axis]) for axis in axes], axis=-1)
        x[when >= batch.exits[:, None]] = np.nan
        return x if len(axes) > 1 else x[..., 0]

    batches = simulate(task.walk, steps, ensemble, positions, progress or silent)
    return Trajectories(when * task.dt, np.concatenate(list(batches)), ensemble.seed)


def plan_frames(task: Task, frames: int, limits: Limits) -> tuple[list[int], Cost]:
    """The step of each frame, and the cost, if the trajectories are within the limits."""
    (last,), paths = task.steps, task.ensemble.paths
    stride = max(last // checks.whole("frames", frames, least=1), 1)
    seen = last // stride + 1
    job = f"keeping {paths:.3g} paths of {seen:.3g} frames (lower either)"
    keeping = _A_KEPT_COORDINATE * (paths + 2.0) * seen * len(task.spacings)
    limits.check(job, keeping)  # before a list of that many steps is made
    steps = [frame * stride for frame in range(seen)]
    cost = path_cost(task.walk, steps, task.ensemble) + keeping
    limits.check(job, cost)
    return steps, cost


def _mean(samples: FloatArray) -> Estimate[FloatArray]:
    """The mean over the first axis, ignoring NaN, and its standard error."""
    count = np.sum(~np.isnan(samples), axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(samples, axis=0) / count
        variance = np.nansum((samples - mean) ** 2, axis=0) / np.maximum(count - 1, 0)
        return Estimate(mean, np.sqrt(variance / count))


def _single(estimate: Estimate[FloatArray]) -> Estimate[float]:
    return Estimate(float(estimate.value), float(estimate.stderr))
