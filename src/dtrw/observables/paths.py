"""Simulated trajectories, and their averages over the ensemble and over time.

``trajectories`` runs the Monte Carlo loops with an output step for each frame, and keeps every
path. ``Trajectories`` then gives the statistics that single-particle tracking uses.
"""

import os
from dataclasses import dataclass, field

import numpy as np

from dtrw.accuracy import check_paths
from dtrw.discretization import Grid
from dtrw.files.tables import write_csv
from dtrw.limits import Cost, Limits
from dtrw.model.signatures import COORDINATES
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.progress import Progress, silent
from dtrw.problem import Problem
from dtrw.sampling.costs import path_cost
from dtrw.sampling.ensemble import Seed
from dtrw.solution import Estimate
from dtrw.solvers.task import Task
from dtrw.solving import task_for_paths
from dtrw.walk import Walk

_COST_PER_STORED_COORDINATE = Cost(seconds=0, memory=32)


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Simulated paths, recorded at evenly spaced frames, in the units of their problem.

    Attributes:
        t: The time of each frame, of shape (frames,). Each is a whole number of time steps.
        x: The positions, of shape (paths, frames) in 1-D, and otherwise (paths, frames, axes). They
            are not wrapped on a periodic axis, and are NaN once a path is absorbed or has decayed,
            and while it is in a bath.
        seed: The seed that reproduces these paths.
    """

    t: FloatArray = field(repr=False)
    x: FloatArray = field(repr=False)
    seed: int

    def msd(self) -> Estimate[FloatArray]:
        """Return the ensemble's mean squared displacement (MSD) from the first frame.

        Returns:
            The mean over the paths that survive to each frame, and its standard error. Both have
            the shape (frames,).
        """
        return _ensemble_mean(_squared_norm(self.x - self.x[:, :1]))

    def time_averaged_msd(self, lag: int) -> FloatArray:
        """Return each path's squared displacement over a lag, averaged along the path.

        Args:
            lag: The lag in frames, at least 1 and less than the number of frames.

        Returns:
            The averages, of shape (paths,). A path that is absorbed or decays has NaN.
        """
        if (lag := checks.whole("lag", lag, least=1)) >= len(self.t):
            raise ValueError(f"lag must be from 1 to {len(self.t) - 1} frames, got {lag}")
        return _squared_norm(self.x[:, lag:] - self.x[:, :-lag]).mean(axis=1)

    def mean_time_averaged_msd(self, lag: int) -> Estimate[float]:
        """Return the mean of ``time_averaged_msd(lag)`` over the surviving paths, and its error."""
        mean, stderr = _ensemble_mean(self.time_averaged_msd(lag))
        return Estimate(float(mean), float(stderr))

    def ergodicity_breaking(self, lag: int = 1) -> Estimate[float]:
        """Return the ergodicity-breaking parameter: the relative variance of the time-averaged MSD.

        For long paths on an unbounded domain without force, it tends to
        ``2 Gamma(1 + alpha)**2 / Gamma(1 + 2 alpha) - 1``.

        Args:
            lag: The lag in frames.

        Returns:
            The variance over the surviving paths divided by the squared mean, and its standard
            error by the delta method.

        Raises:
            ValueError: If fewer than two paths survive, or none of them moves.
        """
        averages = self.time_averaged_msd(lag)
        averages = averages[~np.isnan(averages)]
        if len(averages) < 2 or not averages.any():
            raise ValueError("ergodicity breaking needs two paths that survive, and one that moves")
        scaled = averages / averages.mean()
        influence = scaled**2 - 2 * np.mean(scaled**2) * scaled
        return Estimate(float(scaled.var(ddof=1)), float(_ensemble_mean(influence).stderr))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write trackpy's columns ``particle``, ``frame``, ``x`` (and ``y``, ``z``), then ``t``."""
        write_csv(path, self.columns())

    def columns(self) -> dict[str, FloatArray | IntArray]:
        """Return the table that ``to_csv`` writes, with a row for each frame of each live path."""
        x = np.atleast_3d(self.x)
        particle, frame = np.nonzero(~np.isnan(x[..., 0]))
        positions = dict(zip(COORDINATES, x[particle, frame].T, strict=False))
        return {"particle": particle, "frame": frame, **positions, "t": self.t[frame]}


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
    """Simulate paths, and record their positions at evenly spaced frames.

    Args:
        problem: A problem or a walk.
        t: The duration. The first frame is at time 0, and the last is within one frame of ``t``.
            For a ``Walk``, times are in steps and positions are site numbers.
        frames: Sets the interval between frames. That is ``t / frames`` rounded down to whole time
            steps, but at least one step, so the number of frames is only approximate.
        paths: The number of paths.
        seed: A whole number, or a NumPy generator to draw one from. The default is a fresh seed.
        threads: The number of threads, by default one per core. It does not affect the result.
        limits: The limits on estimated time and memory, by default ``Limits()``.
        progress: A function that is called with the fraction of the work that is done.

    Returns:
        The times of the frames, and the position of every path in each.

    Raises:
        ValueError: If Monte Carlo does not cover the problem, or the estimated cost exceeds the
            limits.
    """
    task = task_for_paths(problem, t, paths, seed, threads, limits)
    (steps, _), ensemble = plan_frames(task, frames), task.options.ensemble
    if isinstance(problem, Problem):
        check_paths(problem.discretization, task)
    from dtrw.sampling.batch import Batch
    from dtrw.sampling.paths import simulate

    frame_steps, grids = np.array(steps, dtype=np.float64), task.system.first.mesh.grids
    physical = task.system.first.physical
    point = physical.point if physical else None
    starts_at_the_centre = point and point[0] == 0 and grids[0].ends[0].is_centre

    def positions(batch: Batch) -> FloatArray:
        x = np.stack([_positions(g, batch.sites[..., axis]) for axis, g in enumerate(grids)], -1)
        if starts_at_the_centre:  # measuring from the first site, at dx/2, would shorten the MSD
            x[:, 0, 0] *= 0
        x[(frame_steps >= batch.exits[:, None]) | np.isnan(x).any(axis=-1)] = np.nan
        return x if len(grids) > 1 else x[..., 0]

    batches = simulate(task.walk, steps, ensemble, positions, progress or silent)
    return Trajectories(frame_steps * task.dt, np.concatenate(list(batches)), ensemble.seed)


def _positions(grid: Grid, sites: IntArray) -> FloatArray:
    """Return the coordinates of these sites of the lattice, with NaN for a walker in a bath."""
    if not any(grid.exterior_sites):
        return grid.x(sites)
    sites = sites - grid.exterior_sites[0]
    return np.where((sites >= 0) & (sites < grid.sites), grid.x(sites), np.nan)


def plan_frames(task: Task, frames: int) -> tuple[list[int], Cost]:
    """Choose the frames of ``trajectories``, and estimate its cost.

    Args:
        task: The walk and its ensemble, with one output time, which is the duration.
        frames: The requested number of intervals between frames.

    Returns:
        The time step of each frame, and the cost of simulating and storing the paths.

    Raises:
        Refusal: If Monte Carlo does not cover the walk, or the cost exceeds the limits.
    """
    (last,), paths, limits = task.steps, task.options.ensemble.paths, task.options.limits
    stride = max(last // checks.whole("frames", frames, least=1), 1)
    count = last // stride + 1
    job = f"storing {paths:.3g} paths of {count:.3g} frames (use fewer paths or frames)"
    storage = _COST_PER_STORED_COORDINATE * (paths + 2.0) * count * len(task.walk.jumps.axes)
    limits.check(job, storage)  # checked first, because the list of steps could itself be too large
    steps = [frame * stride for frame in range(count)]
    cost = path_cost(task.walk, steps, task.options.ensemble) + storage
    limits.check(job, cost)
    return steps, cost


def _squared_norm(displacements: FloatArray) -> FloatArray:
    """Return the squared lengths of displacements shaped like ``x``, as (paths, frames)."""
    return (np.atleast_3d(displacements) ** 2).sum(axis=2)


def _ensemble_mean(samples: FloatArray) -> Estimate[FloatArray]:
    """Return the mean over the first axis, ignoring NaN, and its standard error."""
    count = np.sum(~np.isnan(samples), axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(samples, axis=0) / count
        variance = np.nansum((samples - mean) ** 2, axis=0) / np.maximum(count - 1, 0)
        return Estimate(mean, np.sqrt(variance / count))
