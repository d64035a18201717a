"""The result files of each release open whole."""

import json

import numpy as np
import pytest
from release.releases import RELEASES, in_each_release
from release.surface import printed_by

import dtrw
from dtrw.files import results


def stored(*patterns):
    return in_each_release(lambda release: [path for p in patterns for path in release.files(p)])


def read_with_numpy(path):
    with np.load(path) as file:
        return json.loads(str(file["record"])), {k: file[k] for k in file if k != "record"}


@pytest.mark.parametrize(("release", "path"), stored("results/**/*.npz"), ids=str)
def test_a_result_has_its_whole_record_and_every_array(release, path):
    record, arrays = read_with_numpy(release.folder / path)
    for load in (dtrw.load, results.load):
        found = load(release.folder / path)
        assert found.record == record
        assert found.parameters == record["parameters"]
        np.testing.assert_equal(found.arrays, arrays)
        np.testing.assert_equal({name: found[name] for name in arrays}, arrays)


@pytest.mark.parametrize(
    ("release", "path"),
    stored(*(f"results/{method}/*.npz" for method in ("analytic", "fd", "subordination", "mc"))),
    ids=str,
)
def test_a_stored_density_opens_as_a_solution_and_as_a_table(release, path):
    _, arrays = read_with_numpy(release.folder / path)
    found = dtrw.load(release.folder / path)
    solution, columns = found.solution(), found.columns()
    for name in {"x", "density", "dx", "t", "steps", "method", "counts"} & set(arrays):
        for each in (getattr(found, name), getattr(solution, name), columns[name]):
            np.testing.assert_array_equal(each, arrays[name])
    if "stderr" in arrays:
        np.testing.assert_allclose(solution.stderr, arrays["stderr"], rtol=1e-12)


@pytest.mark.parametrize(("release", "path"), stored("results/experiments/**/*.npz"), ids=str)
def test_the_tables_of_an_experiment_or_a_fit_open_by_name(release, path):
    _, arrays = read_with_numpy(release.folder / path)
    found = dtrw.load(release.folder / path)
    for key, array in arrays.items():
        table, column = key.split("/")
        np.testing.assert_array_equal(found.columns(table)[column], array)


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_the_audit_opens(folder):
    printed_by("audit", "--check")
    assert "0.0008978" in printed_by("audit", "series-truncation", "--out", str(folder))
    (folder / "results/quick/results").mkdir(parents=True)
    (folder / "results/audit.json").rename(folder / "results/quick/results/audit.json")
    assert "series-truncation" in printed_by("audit", "--quick")
