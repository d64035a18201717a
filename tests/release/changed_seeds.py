"""The one exception to "a seed gives the same paths", and the statistical tests that cover it.

After v0.1.0, commit aae04bf moved walks with a force, self-jumps or an absorbing wall, in 2-D or
3-D, or seen at several times, to the loop that moves 32 paths side by side. That loop uses the
random bits in another order, so a seed gives other paths from the same law. Two things in the
first record are affected, and nothing in any later one:

- the seeded case "trap", which has a potential and absorbing walls;
- the ``mc`` rows of the ten tables of ``everything.yaml``, which has self-jumps, an absorbing wall
  and several times.

Each test here rejects a correct sample with probability at most ``LEVEL``.
"""

from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
import yaml
from release.releases import FIRST
from release.tables import assert_same_rows, read_rows
from scipy import stats

import dtrw

CHANGED_CASES = [(FIRST, "trap")]
CHANGED_EXPERIMENT = (FIRST, "everything")
SAMPLED_COLUMNS = {
    "density": ("density", "stderr"),
    "mean": ("mean", "stderr"),
    "variance": ("variance", "stderr"),
    "survival": ("survival", "stderr"),
    "error": ("error",),
    "first_passage": ("first_passage",),
    "trajectories": ("x",),
    "msd": ("msd", "stderr"),
    "time_averaged_msd": ("time_averaged_msd", "stderr"),
    "ergodicity_breaking": ("ergodicity_breaking", "stderr"),
}
"""These columns of the ``mc`` rows of each table have changed. All other cells are as recorded."""
_OF_THE_DENSITY = ("density", "mean", "variance", "survival", "error")

LEVEL = 1e-3
REPLICATES = 12_000
"""The least p-value, 1 / 12,001, is half of ``LEVEL`` shared among a table's six groups of rows."""

SETTINGS = yaml.safe_load((FIRST.folder / "everything.yaml").read_text())
_PATHS, _FRAMES, _END = SETTINGS["paths"], SETTINGS["frames"], SETTINGS["times"]["stop"]


def recorded_rows(table):
    """Read one of the ten tables from the first record."""
    return read_rows(FIRST.folder / f"figures/experiments/everything/{table}.csv")


def rows_of(method, rows):
    """Select the rows of one method."""
    return [row for row in rows if row["method"] == method]


def problem_at(alpha):
    """Pose the problem of ``everything.yaml`` at one point of its sweep."""
    return dtrw.Problem(**SETTINGS["problem"] | {"alpha": alpha})


def walk_of(problem, alpha_error=0.0):
    """Give the problem's walk. An ``alpha_error`` plants a fault in its waits, and only there."""
    return replace(problem.walk(), waiting=dtrw.Sibuya(problem.alpha + alpha_error))


def homogeneity(counts, other_counts, paths):
    """Give Pearson's p-value that two ensembles of so many paths come from the same law."""
    table = [np.append(each, paths - np.sum(each)) for each in (counts, other_counts)]
    return stats.chi2_contingency(table).pvalue


def goodness_of_fit(counts, probability, paths):
    """Give Pearson's p-value that counts have these site probabilities; the rest are absorbed."""
    expected = paths * np.append(probability, 1 - np.sum(probability))
    assert expected.min() > 5, "the chi-squared law needs larger counts"
    return stats.chisquare(np.append(counts, paths - np.sum(counts)), expected).pvalue


def assert_same_table_up_to_sampling(table, tables):
    """Check that a table differs from the first record's only by its sampling error.

    Args:
        table: The name of the table to check.
        tables: The rows of all ten tables of one run, by name.
    """
    rows, recorded = tables[table], recorded_rows(table)
    assert {row["method"] for row in rows} == {row["method"] for row in recorded}
    if exact := rows_of("auto", recorded):
        assert_same_rows(rows_of("auto", rows), exact)
    found, sampled = rows_of("mc", rows), rows_of("mc", recorded)
    if table == "trajectories":  # absorption ends a path's rows, so their number is random too
        for columns in (("alpha", "particle"), ("alpha", "frame", "t")):
            assert_same_rows(_distinct(found, columns), _distinct(sampled, columns))
    else:
        assert_same_rows(found, sampled, ignoring=SAMPLED_COLUMNS[table])
    _assert_follows_from_its_paths(table, tables)
    assert p_value(table, rows) > LEVEL


def _assert_follows_from_its_paths(table, tables):
    """Check the sampled cells against the paths that the same run lists, to rounding."""
    for (alpha, time), rows in _groups(tables[table]).items():
        problem = problem_at(alpha)
        if table == "first_passage":
            steps = _column(rows, "first_passage") / problem.dt
            np.testing.assert_allclose(steps, np.clip(steps.round(), 1, None), rtol=1e-12)
            assert np.all(np.isinf(steps) | (steps.round() <= problem.steps(time)))
            continue
        if table in _OF_THE_DENSITY:
            x = _counted_positions(_groups(tables["density"])[alpha, time], alpha)
        else:
            x = _listed_positions(_groups(tables["trajectories"])[alpha, time])
            assert np.all(np.diff(np.isnan(x).astype(int)) >= 0), "an absorbed path has come back"
            assert abs(x[np.isfinite(x)][:, None] - _sites(alpha)).min(axis=1).max() < 1e-12
        # A standard error of zero is the square root of a rounding error.
        expected = _cells(table, x, alpha, time)[0]
        np.testing.assert_allclose(_written_cells(table, rows), expected, rtol=1e-9, atol=1e-8)


def _distinct(rows, columns):
    cells = sorted({tuple(float(row[name]) for name in columns) for row in rows})
    return [dict(zip(columns, each, strict=True)) for each in cells]


def p_value(table, rows, alpha_error=0.0):
    """Give the p-value that the ``mc`` rows of a table have the law of the present sampler.

    The experiment has only 20 paths, too few for a normal approximation. So this is a Monte Carlo
    test: the rows at each alpha and time are ranked among ``REPLICATES`` simulated ensembles of 20
    paths, by their sum of squared standard scores. If the law is the same, all the ensembles are
    exchangeable and the rank is uniform. Bonferroni's bound then combines the groups of rows.
    """
    p_values = []
    for (alpha, time), group in _groups(rows).items():
        simulated = _simulated_cells(table, alpha, time, alpha_error)
        cells = np.vstack([_written_cells(table, group), simulated])
        assert np.isfinite(cells[0]).all()
        spread = np.nanstd(cells, axis=0)
        scores = (cells - np.nanmean(cells, axis=0)) / np.where(spread > 0, spread, 1)
        distances = np.nansum(scores**2, axis=1)
        p_values.append(np.mean(distances >= distances[0] * (1 - 1e-9)))  # ties count as extreme
    return min(1.0, len(p_values) * min(p_values))


def _groups(rows):
    """Group the ``mc`` rows by alpha and time. A table of paths has only the last time."""
    groups = {}
    for row in rows_of("mc", rows):
        groups.setdefault((float(row["alpha"]), float(row.get("time", _END))), []).append(row)
    return groups


def _column(rows, name):
    """Read a column of numbers. An empty cell is the first-passage time of a survivor."""
    return np.array([float(row[name] or "inf") for row in rows])


def _counted_positions(rows, alpha):
    """Recover positions of shape (1, paths, 1) from the rows of a density."""
    sites = _sites(alpha)
    counts = np.rint(_column(rows, "density") * (sites[1] - sites[0]) * _PATHS).astype(int)
    assert counts.sum() <= _PATHS
    return np.repeat([*sites, np.nan], [*counts, _PATHS - counts.sum()]).reshape(1, _PATHS, 1)


def _listed_positions(rows):
    """Recover positions of shape (1, paths, frames + 1) from the rows of trajectories."""
    x = np.full((1, _PATHS, _FRAMES + 1), np.nan)
    particle, frame = (_column(rows, name).astype(int) for name in ("particle", "frame"))
    x[0, particle, frame] = _column(rows, "x")
    return x


def _written_cells(table, rows):
    """Give the sampled cells of a group of rows. A table that lists paths is summarised instead."""
    if table == "first_passage":
        return _absorbed_counts(_column(rows, "first_passage")[None])[0]
    if table == "trajectories":
        return _path_sums(_listed_positions(rows))[0]
    return np.concatenate([_column(rows, name) for name in SAMPLED_COLUMNS[table]])


def _simulated_cells(table, alpha, time, alpha_error):
    """Simulate what ``_written_cells`` reads, as an array of shape (replicates, cells)."""
    problem = problem_at(alpha)
    walk, steps = walk_of(problem, alpha_error), problem.steps(time)
    if table == "first_passage":
        exits = dtrw.first_passage_times(walk, steps, paths=REPLICATES * _PATHS, seed=0)
        return _absorbed_counts(exits.reshape(REPLICATES, _PATHS) * problem.dt)
    frames = 1 if table in _OF_THE_DENSITY else _FRAMES
    return _cells(table, _positions(alpha, steps, frames, alpha_error), alpha, time)


def _cells(table, x, alpha, time):
    """Compute a table's sampled cells from their definitions.

    Args:
        x: Positions of shape (ensembles, paths, frames). They are NaN once a path is absorbed.

    Returns:
        An array of shape (ensembles, cells). It is NaN where too few paths survive.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        if table in _OF_THE_DENSITY:
            return np.column_stack(_density_columns(table, x[..., -1], alpha, time))
        return _path_sums(x) if table == "trajectories" else np.hstack(_path_columns(table, x))


@cache
def _sites(alpha):
    rows = [row for row in recorded_rows("density") if float(row["alpha"]) == alpha]
    return np.unique([float(row["x"]) for row in rows])


@lru_cache(maxsize=8)
def _positions(alpha, steps, frames, alpha_error):
    """Simulate positions of shape (replicates, paths, frames + 1). They are NaN once absorbed."""
    walk = walk_of(problem_at(alpha), alpha_error)
    index = dtrw.trajectories(walk, steps, frames=frames, paths=REPLICATES * _PATHS, seed=0).x
    x = np.where(np.isnan(index), np.nan, _sites(alpha)[np.nan_to_num(index).astype(int)])
    return x.reshape(REPLICATES, _PATHS, frames + 1)


def _mean(samples):
    """Give the mean over the paths, which are axis 1, and its standard error. NaN is left out."""
    count = np.sum(~np.isnan(samples), axis=1)
    mean = np.nansum(samples, axis=1) / count
    squares = np.nansum((samples - np.expand_dims(mean, 1)) ** 2, axis=1)
    return mean, np.sqrt(squares / (count - 1) / count)


def _density_columns(table, x, alpha, time):
    """Compute the sampled columns at one time, from positions of shape (ensembles, paths)."""
    survival = _mean(np.isfinite(x).astype(float))
    if table == "survival":
        return survival
    if table in ("mean", "variance"):
        values = x if table == "mean" else (x - _mean(x)[0][:, None]) ** 2
        value, _ = _mean(values)
        return value, _mean(np.nan_to_num(values - value[:, None]))[1] / survival[0]
    sites = _sites(alpha)
    share, dx = np.mean(x[..., None] == sites, axis=1), sites[1] - sites[0]
    if table == "density":
        return share / dx, np.sqrt(share * (1 - share) / _PATHS) / dx
    problem = problem_at(alpha)
    analytic = dtrw.solve(problem, problem.steps(time) * problem.dt, "analytic", check=False)
    return [abs(share / dx - analytic.density).max(axis=1)]


def _path_columns(table, x):
    """Compute the sampled columns from positions of shape (ensembles, paths, frames)."""
    if table == "msd":
        return _mean((x - x[..., :1]) ** 2)
    by_lag = [np.mean((x[..., lag:] - x[..., :-lag]) ** 2, axis=2) for lag in (1, 2)]
    averages = np.stack(by_lag, axis=2)
    if table == "time_averaged_msd":
        return _mean(averages)
    scaled = averages / _mean(averages)[0][:, None]
    variance = _mean(scaled)[1] ** 2 * np.sum(np.isfinite(scaled), axis=1)
    return variance, _mean(scaled**2 - 2 * _mean(scaled**2)[0][:, None] * scaled)[1]


def _absorbed_counts(times):
    """Count the paths that are absorbed by the end of each quarter of the run."""
    return np.sum(times[..., None] <= _END * np.array([0.25, 0.5, 0.75, 1]), axis=1)


def _path_sums(x):
    """Sum the survivors, their positions, and their squared positions and moves, at each frame."""
    return np.hstack([np.nansum(each, axis=1) for each in (x * 0 + 1, x, x**2, np.diff(x) ** 2)])
