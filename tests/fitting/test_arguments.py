"""Tests of the arguments of `dtrw.fit`: reading the data, resolving `vary`, and bad input."""

import numpy as np
import openpyxl
import pytest
from synthetic_data import released, slab

import dtrw
from dtrw import Problem, System
from dtrw.fitting.data import Measurements
from dtrw.fitting.parameters import Scales
from dtrw.fitting.parametric import ParametricProblem
from dtrw.fitting.request import GROUP, DataRequest

SLAB = slab(0.5, 1)
VALID_DATA = {"t": [1, 2, 4, 8], "released": [0.25, 0.32, 0.41, 0.52]}
TWO_SPECIES = System(a=Problem(0.5, decay=1), b=Problem(0.7, source="a"))


def read_measurements(source, columns=None):
    request = DataRequest.checked(SLAB, "released", columns, None)
    return Measurements.checked(request.read(source), request)


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        ("t,released\n1,0.25\n2,0.5\n", 0),
        ("1 0.25\n2 0.5\n", 0),
        ("\ufeffRun 3\r\nRelease (-);note;Time (h)\r\n0,5;late;2\r\n0,25;;1\r\n", 0),
        ("t,released\n1,0.25\n1.5,\n,0.3\n1.7,#N/A\n1.8,NaN\n2,0.5\n", 4),
        ("t released\n1 0.25\n1.5\n2 0.5\n", 1),
        ("t,released,stderr\n1,0.25,0\n2,0.5,\n", 0),
        ("t,released\n1,0.2\n2,0.5\n1,0.3\n", 0),
        ("who,t,released\na,1,0.25\nb,2,0.5\nTotal,3,0.75\n", 0),
    ],
)
def test_an_untidy_file_gives_the_same_points_as_a_clean_one(text, skipped, tmp_path):
    (tmp_path / "a.csv").write_bytes(text.encode())
    data = read_measurements(tmp_path / "a.csv")
    assert (data.points.variables["t"].tolist(), data.points.values.tolist()) == (
        [1, 2],
        [0.25, 0.5],
    )
    assert (data.skipped, data.stderr) == (skipped, None)


def test_columns_in_memory_may_have_gaps_and_other_names():
    values = np.ma.masked_invalid([0.25, np.nan, 0.4, 0.5])
    given = {"T": [20] * 4, "h": np.array([1, 1.5, None, 2]), "Q": values, "se": 0.01}
    data = read_measurements(given, {"t": "h", "released": "Q"})
    assert (data.values.tolist(), data.stderr.tolist()) == ([0.25, 0.5], [0.01, 0.01])
    assert data.skipped == 2


def test_groups_in_a_workbook_keep_their_labels(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes only"])
    sheet = book.create_sheet("curves")
    for row in (["Run", "t", "released"], [137, 1, 0.25], ["1.50", 1, 0.1], [137, 2, 0.5]):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    records = DataRequest.checked(SLAB, "released", None, None).read(tmp_path / "a.xlsx", by="run")
    sizes = {label: len(group.rows) for label, group in records.grouped(GROUP).items()}
    assert sizes == {"137": 2, "1.50": 1}


def test_replicates_row_order_and_a_row_at_time_zero_do_not_change_the_estimates():
    t = np.geomspace(0.1, 20, 12)
    values = released(0.7, 0.05, t) + np.random.default_rng(0).normal(0, 0.01, (2, len(t)))
    means = dtrw.fit(SLAB, {"t": t, "released": values.mean(axis=0)}, observable="released")
    rows = {"t": np.r_[t[::-1], 0, t, 3], "released": np.r_[values[0, ::-1], 0, values[1], np.nan]}
    fit = dtrw.fit(SLAB, rows, observable="released")
    assert fit.values == pytest.approx(means.values, rel=1e-3)
    assert (fit.rows, fit.skipped) == (24, 1)
    assert "1 skipped for an empty cell" in str(fit)


def test_progress_rises_to_one():
    fractions = []
    dtrw.fit(SLAB, VALID_DATA, "diffusivity", "released", progress=fractions.append)
    assert fractions == sorted(fractions)
    assert 0 < fractions[0] < fractions[-1] == 1


@pytest.mark.parametrize(
    ("model", "name", "expected"),
    [
        (Problem(0.5, drift=[1, 2], domain=[(0, 1)] * 2), "drift.y", {"drift": [1, 0.25]}),
        (Problem(0.5, boundary={"leak": 1}), "leak", {"boundary": {"leak": 0.25}}),
        (
            Problem(0.5, boundary=({"value": 1}, {"value": 2})),
            "value.high",
            {"boundary": [{"value": 1}, {"value": 0.25}]},
        ),
        (Problem("alpha", parameters={"alpha": 0.5}), "alpha", {"parameters": {"alpha": 0.25}}),
        (Problem(0.5), "initial", {"initial": 0.25}),
        (TWO_SPECIES, "b.alpha", {"alpha": 0.25}),
        (TWO_SPECIES, "diffusivity", {"diffusivity": 0.25}),
    ],
)
def test_each_name_in_vary_sets_its_own_argument(model, name, expected):
    parametric = ParametricProblem.of(model).varying(name, Scales())
    changed = parametric.problem_at({name: 0.25}, dx=0.02, validate=True)
    problem = changed["b"] if isinstance(changed, System) else changed
    assert {argument: getattr(problem, argument) for argument in expected} == expected


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vary": ["alpah"]}, "did you mean 'alpha'"),
        ({"vary": []}, "at least one"),
        ({"vary": ["alpha", "alpha"]}, "twice"),
        ({"vary": ["dx"]}, "belongs to the grid"),
        ({"vary": ["leak"]}, "not given as a number"),
        (
            {"problem": TWO_SPECIES, "observable": "amount", "columns": {"amount": "released"}},
            "a.alpha and b.alpha",
        ),
        ({"problem": TWO_SPECIES.get("a").walk()}, "must be a dtrw.Problem"),
        ({"problem": Problem(0.5)}, "nothing can leave"),
        ({"observable": "time_averaged_msd"}, "simulated paths"),
        ({"observable": "density"}, "no column 'x'; the columns are 't', 'released'"),
        ({"columns": {"t": "Time"}}, "no column 'Time'; the columns are 't', 'released'"),
        ({"columns": {"Time": "t"}}, "unknown key of columns 'Time'"),
        ({"at": {"end": "left"}}, "unknown end 'left'"),
        ({"data": [1, 2]}, "must be a file, a mapping or a DataFrame"),
        ({"data": "nowhere.csv"}, "cannot be read"),
        ({"data": VALID_DATA | {"t": [1, 2]}}, "one length"),
        ({"data": VALID_DATA | {"t": [1, 2, -4, 8]}}, "row 2: t must not be negative"),
        ({"data": VALID_DATA | {"t": [1, 2, np.inf, 8]}}, "row 2: expected a finite number"),
        ({"data": VALID_DATA | {"t": [0, 0, 1, 2]}}, "too few"),
        ({"data": VALID_DATA | {"t": np.arange(4).astype("m8[s]")}}, "plain numbers"),
        ({"data": VALID_DATA | {"stderr": [1, 0, 1, 1]}}, "row 1: stderr must be positive"),
        ({"data": {"t": np.arange(20_000), "released": 0.5}}, "over 10000 times"),
        ({"data": {"t": [1, 2, 3], "x": 5, "c": 1}, "observable": "density"}, "must lie in"),
        ({"data": {"t": [1, 2, 3], "x": 0, "c": 1}, "observable": None, "at": {"x": 1}}, "at says"),
    ],
)
def test_bad_input_is_rejected_with_the_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        dtrw.fit(**{"problem": SLAB, "data": VALID_DATA, "observable": "released"} | changes)


def test_a_drift_may_be_a_formula_of_parameters():
    named = Problem(0.5, drift="2*v", parameters={"v": 0.25})
    assert named.jumps == Problem(0.5, drift=0.5).jumps
    with pytest.raises(ValueError, match="drift must be a number, or name parameters"):
        Problem(0.5, drift="x")
