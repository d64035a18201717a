"""The jobs that compute results: merging shards, planning small α, and reading timings."""

from dataclasses import replace

import numpy as np
import pytest
from jobs import compute, jobs_for

from dtrw import Problem, solve
from dtrw.files import results
from dtrw.paper.timing import Timings


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def jobs_of(rule, alpha=0.9, **changes):
    """Return the jobs of one rule for a small ensemble, with shards in the order of their paths."""
    folder = {"mc_shard": "mc", "timing": "timings"}.get(rule, rule)
    jobs = jobs_for(f"{folder}/alpha{alpha}", **{"paths": 2500, "shard_paths": 1000} | changes)
    chosen = [job for job in jobs if job.rule == rule]
    return sorted(chosen, key=lambda job: job.parameters.get("first"))


def test_merged_shards_equal_a_single_solve_with_the_same_seed():
    assert len(compute(jobs_of("mc_shard"))) == 3
    (merged,) = map(results.load, compute(jobs_of("mc")))
    whole = solve(Problem(0.9), 0.5, "mc", paths=2500, seed=2017)
    np.testing.assert_array_equal(merged["counts"], whole.counts)
    assert merged["mean_jumps"] == whole.mean_jumps


@pytest.mark.parametrize(
    ("change", "message"), [({"seed": 1}, "seed = 1, not 2017"), ({"t": 0.6}, "t = 0.6")]
)
def test_shards_of_other_parameters_do_not_merge(change, message):
    compute(jobs_of("mc_shard") + jobs_of("mc_shard", **change)[1:2])
    with pytest.raises(ValueError, match=f"1000-2000.npz has {message}"):
        compute(jobs_of("mc"))


def test_overlapping_or_missing_paths_do_not_merge():
    shards, (merge,) = compute(jobs_of("mc_shard")), jobs_of("mc")
    other = compute(jobs_of("mc_shard", shard_paths=700)[1:2])
    for inputs, message in (
        (shards + other, "overlaps"),
        (shards[::2], "gap"),
        (shards[:2], "2000 paths"),
    ):
        with pytest.raises(ValueError, match=message):
            compute([replace(merge, inputs=inputs)])


def test_more_paths_keep_the_complete_shards():
    assert jobs_of("mc_shard", paths=5000)[:2] == jobs_of("mc_shard")[:2]


def test_at_small_alpha_the_time_stepping_solvers_are_replaced_or_skipped():
    assert jobs_of("fd", alpha=0.1)[0].parameters["method"] == "contour"
    skipped = jobs_of("timing", alpha=0.1)[0].parameters["skipped"]
    assert {trial[1] for trial in skipped} == {"fd", "fd-direct"}


def test_timings_of_two_machines_are_not_mixed():
    (path,) = compute(jobs_of("timing")[:1])
    here = results.load(path)
    assert Timings([here, here]).select("alpha", "fd", by="alpha")["seconds"].min() > 0
    machine = here.record["machine"] | {"processor": "Another"}
    there = results.Result("there.npz", here.record | {"machine": machine}, here.arrays)
    with pytest.raises(ValueError, match=r"different machines.*there\.npz on Another"):
        Timings([here, there])
