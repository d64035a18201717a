"""Opening a workflow's result files with `dtrw.load`."""

import pickle

import numpy as np
import pytest
from commands import ROOT

import dtrw

RESULTS = ROOT / "tests/release/v0.1.0/results"


def test_a_stored_ensemble_converts_back_to_a_solution():
    stored = dtrw.load(RESULTS / "mc/alpha0.7.npz")
    found = stored.solution()
    assert (found.method, found.paths, found.seed, found.steps) == ("mc", 10**7, 2017, 3586)
    np.testing.assert_array_equal(found.stderr, stored["stderr"])
    assert pickle.loads(pickle.dumps(stored)).density.tolist() == stored["density"].tolist()
    with pytest.raises(AttributeError, match="did you mean 'density'"):
        _ = stored.densty


@pytest.mark.parametrize(
    ("pattern", "observable", "column"),
    [
        ("analytic/*", None, "series"),
        ("mc/*", None, "counts"),
        ("timings/t.npz", None, "seconds"),
        ("experiments/*/runs/contour*", "mean", "mean"),
    ],
)
def test_columns_have_one_length_or_are_scalars(pattern, observable, column):
    columns = dtrw.load(next(RESULTS.glob(pattern))).columns(observable)
    assert {np.shape(values) for values in columns.values()} <= {columns[column].shape, ()}


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: dtrw.load(RESULTS / "audit.json"), "is not a result file"),
        (lambda: dtrw.load(RESULTS / "none.npz"), "has the workflow run"),
        (lambda: dtrw.load(RESULTS / "timings/t.npz").solution(), "holds no solution"),
        (lambda: dtrw.load(RESULTS / "expected_jumps.npz").columns(), "is not a table"),
        (lambda: dtrw.load(next(RESULTS.rglob("contour*"))).columns(), "choose from.*variance"),
    ],
)
def test_asking_for_what_a_file_does_not_hold_is_refused(use, message):
    with pytest.raises(ValueError, match=message):
        use()
