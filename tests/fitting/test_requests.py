"""What a fit is given: its data, and the names of what varies."""

import numpy as np
import openpyxl
import pytest
from measured import released, slab

import dtrw
from dtrw import Problem, System
from dtrw.fitting.data import Data
from dtrw.fitting.family import Family
from dtrw.fitting.naming import varying
from dtrw.fitting.request import GROUP, Request

SLAB = slab(0.5, 1)
GOOD = {"t": [1, 2, 4, 8], "released": [0.25, 0.32, 0.41, 0.52]}
PAIR = System(a=Problem(0.5, decay=1), b=Problem(0.7, source="a"))


def data_in(source, columns=None):
    request = Request.checked(SLAB, "released", columns, None)
    return Data.checked(request.read(source), request)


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
def test_a_file_as_people_save_it_reads_like_a_clean_one(text, skipped, tmp_path):
    (tmp_path / "a.csv").write_bytes(text.encode())
    data = data_in(tmp_path / "a.csv")
    assert (data.points.keys["t"].tolist(), data.points.values.tolist()) == ([1, 2], [0.25, 0.5])
    assert (data.skipped, data.stderr) == (skipped, None)


def test_columns_in_memory_may_have_gaps_and_other_names():
    values = np.ma.masked_invalid([0.25, np.nan, 0.4, 0.5])
    given = {"T": [20] * 4, "h": np.array([1, 1.5, None, 2]), "Q": values, "se": 0.01}
    data = data_in(given, {"t": "h", "released": "Q"})
    assert (data.values.tolist(), data.stderr.tolist()) == ([0.25, 0.5], [0.01, 0.01])
    assert data.skipped == 2


def test_a_workbooks_groups_keep_their_labels(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes only"])
    sheet = book.create_sheet("curves")
    for row in (["Run", "t", "released"], [137, 1, 0.25], ["1.50", 1, 0.1], [137, 2, 0.5]):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    records = Request.checked(SLAB, "released", None, None).read(tmp_path / "a.xlsx", by="run")
    sizes = {label: len(group.rows) for label, group in records.grouped(GROUP).items()}
    assert sizes == {"137": 2, "1.50": 1}


def test_the_start_replicates_and_order_do_not_change_the_estimates():
    t = np.geomspace(0.1, 20, 12)
    values = released(0.7, 0.05, t) + np.random.default_rng(0).normal(0, 0.01, (2, len(t)))
    means = dtrw.fit(SLAB, {"t": t, "released": values.mean(axis=0)}, observable="released")
    rows = {"t": np.r_[t[::-1], 0, t, 3], "released": np.r_[values[0, ::-1], 0, values[1], np.nan]}
    found = dtrw.fit(SLAB, rows, observable="released")
    assert found.values == pytest.approx(means.values, rel=1e-3)
    assert (found.rows, found.skipped) == (24, 1)
    assert "1 skipped for an empty cell" in str(found)


def test_progress_rises_to_one():
    fractions = []
    dtrw.fit(SLAB, GOOD, "diffusivity", "released", progress=fractions.append)
    assert fractions == sorted(fractions)
    assert 0 < fractions[0] < fractions[-1] == 1


@pytest.mark.parametrize(
    ("posed", "name", "expected"),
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
        (PAIR, "b.alpha", {"alpha": 0.25}),
        (PAIR, "diffusivity", {"diffusivity": 0.25}),
    ],
)
def test_each_name_reaches_its_number(posed, name, expected):
    member = varying(Family.of(posed), name).member({name: 0.25}, dx=0.02)
    problem = member["b"] if isinstance(member, System) else member
    assert {argument: getattr(problem, argument) for argument in expected} == expected


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vary": ["alpah"]}, "did you mean 'alpha'"),
        ({"vary": []}, "at least one"),
        ({"vary": ["alpha", "alpha"]}, "twice"),
        ({"vary": ["dx"]}, "belongs to the grid"),
        ({"vary": ["leak"]}, "not given as a number"),
        (
            {"problem": PAIR, "observable": "amount", "columns": {"amount": "released"}},
            "a.alpha and b.alpha",
        ),
        ({"problem": PAIR.get("a").walk()}, "must be a dtrw.Problem"),
        ({"problem": Problem(0.5)}, "nothing can leave"),
        ({"observable": "time_averaged_msd"}, "simulated paths"),
        ({"observable": "density"}, "no column 'x'; the columns are 't', 'released'"),
        ({"columns": {"t": "Time"}}, "no column 'Time'; the columns are 't', 'released'"),
        ({"columns": {"Time": "t"}}, "unknown key of columns 'Time'"),
        ({"at": {"end": "left"}}, "unknown end 'left'"),
        ({"data": [1, 2]}, "must be a file, a mapping or a DataFrame"),
        ({"data": "nowhere.csv"}, "cannot be read"),
        ({"data": GOOD | {"t": [1, 2]}}, "one length"),
        ({"data": GOOD | {"t": [1, 2, -4, 8]}}, "row 2: t must not be negative"),
        ({"data": GOOD | {"t": [1, 2, np.inf, 8]}}, "row 2: expected a finite number"),
        ({"data": GOOD | {"t": [0, 0, 1, 2]}}, "too few"),
        ({"data": GOOD | {"t": np.arange(4).astype("m8[s]")}}, "plain numbers"),
        ({"data": GOOD | {"stderr": [1, 0, 1, 1]}}, "row 1: stderr must be positive"),
        ({"data": {"t": np.arange(20_000), "released": 0.5}}, "over 10000 times"),
        ({"data": {"t": [1, 2, 3], "x": 5, "c": 1}, "observable": "density"}, "must lie in"),
        ({"data": {"t": [1, 2, 3], "x": 0, "c": 1}, "observable": None, "at": {"x": 1}}, "at says"),
    ],
)
def test_bad_input_is_refused_by_its_cause(changes, words):
    with pytest.raises(ValueError, match=words):
        dtrw.fit(**{"problem": SLAB, "data": GOOD, "observable": "released"} | changes)


def test_a_drift_may_name_parameters():
    named = Problem(0.5, drift="2*v", parameters={"v": 0.25})
    assert named.scheme.biases == Problem(0.5, drift=0.5).scheme.biases
    with pytest.raises(ValueError, match="drift must be a number, or name parameters"):
        Problem(0.5, drift="x")
