"""Result files: compatibility of the format, detection of damage, and atomic writes."""

import resource
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from dtrw import Problem, solve
from dtrw.files import results

FIXTURE = Path(__file__).with_name("format-1.npz")


def test_a_file_of_format_1_is_read_completely():
    found = results.load(FIXTURE)
    assert found.parameters == {
        "alpha": 0.7,
        "diffusivity": 0.1,
        "dx": 0.2,
        "t": 0.5,
        "method": "fd",
    }
    assert {"format_version", "seed", "versions", "commit"} <= set(found.record)
    assert set(found.arrays) == {"x", "density", "dx", "t", "steps", "method"}
    exact = solve(Problem(0.7, dx=0.2), 0.5, check=False)
    np.testing.assert_allclose(found["density"], exact.density)
    with np.load(FIXTURE, allow_pickle=False) as plain:
        np.testing.assert_array_equal(plain["density"], found["density"])


def test_any_corrupt_byte_or_truncation_is_detected_or_harmless(tmp_path):
    path = tmp_path / "result.npz"
    results.save(path, {"seed": 1}, {"a": np.arange(3), "b": 2.5})
    intact, good = path.read_bytes(), results.load(path)
    for index, byte in enumerate(intact):
        for damaged in (
            intact[:index],
            intact[:index] + bytes([byte ^ 0x41]) + intact[index + 1 :],
        ):
            path.write_bytes(damaged)
            with suppress(results.DamagedResult):
                found = results.load(path)
                assert found.record == good.record
                np.testing.assert_equal(found.arrays, good.arrays)
    path.write_bytes(intact[:100])
    with pytest.raises(results.DamagedResult, match=r"result\.npz is damaged"):
        results.load(path)


def test_a_newer_format_is_rejected_with_its_version(tmp_path):
    results.save(tmp_path / "new.npz", {"format_version": 2}, {})
    with pytest.raises(ValueError, match=r"new\.npz has format version 2"):
        results.load(tmp_path / "new.npz")


def test_a_write_that_runs_out_of_space_keeps_the_old_file(tmp_path):
    results.save(tmp_path / "result.npz", {}, {"a": 1})
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, limits[1]))
    try:
        with pytest.raises(OSError, match=r"result\.npz"):
            results.save(tmp_path / "result.npz", {}, {"a": np.zeros(10**4)})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [path.name for path in tmp_path.iterdir()] == ["result.npz"]
    assert results.load(tmp_path / "result.npz")["a"] == 1
