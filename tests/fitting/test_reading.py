"""Tests of how a fit's table is read: its headings, per cent, wide layouts and known numbers."""

import zipfile

import numpy as np
import openpyxl
import pytest

from dtrw import Problem
from dtrw.fitting.data import read_measurements

UNLOADED = Problem(0.7, boundary="absorbing")
TWO_UNITS = Problem(0.7, boundary="absorbing", concentration=1)
COLUMN = Problem(1, domain=(0, 30), boundary=({"value": 1}, "free"))
BY_RUN = {"observable": "released", "by": "run"}
FRACTIONS = [0.09, 0.35, 0.8]


@pytest.fixture
def read(tmp_path):
    """Read a file's text, or columns in memory, and give the groups; or without `by`, the one."""

    def measurements(data, problem=UNLOADED, vary=("alpha",), by=None, **options):
        if isinstance(data, str):
            (tmp_path / "a.csv").write_text(data, encoding="utf-8")
            data = tmp_path / "a.csv"
        groups = read_measurements(problem, data, vary, by, **options)
        return groups if by else groups[""]

    return measurements


def points(data):
    """Return the sorted rows as tuples of t, any x, and the value."""
    columns = [data.variables[name] for name in "tx" if name in data.variables]
    return sorted(map(tuple, np.column_stack([*columns, data.values]).tolist()))


@pytest.mark.parametrize(
    ("heading", "observable"),
    [
        ("Release", "released"),
        ("Mt/Minf", "released"),
        ("M_t / M_∞ (-)", "released"),
        ("M(t)/M(inf)", "released"),
        ("Cumulative fraction of BSA released", "released"),
        ("fraction_released", "released"),
        ("Uptake (mg)", "amount"),
        ("survival", "survival"),
        ("Flux", "outflow"),
    ],
)
def test_the_observable_is_inferred_from_the_headings(heading, observable, read):
    data = read(f"Time,{heading},Release rate,Release SD\n1,0.09,7,7\n2,0.35,7,7\n4,0.8,7,7\n")
    assert (data.observable, data.values.tolist(), data.stderr) == (observable, FRACTIONS, None)


@pytest.mark.parametrize(
    ("text", "problem", "cause"),
    [
        ("Time,Release,Flux\n1,2,3\n2,3,4\n", UNLOADED, "say which to fit.*--observable released"),
        ("Time,Mean,SD\n1,2,3\n2,3,4\n", UNLOADED, "say what was measured in observable"),
        ("Time,c\n1,2\n2,3\n", COLUMN, "--at x=11"),
        ("Time,Release\n1,0.2\n2,0.3\n", TWO_UNITS, "an amount or a fraction.*which is 2"),
    ],
)
def test_unclear_headings_are_refused_with_what_to_pass(text, problem, cause, read):
    with pytest.raises(ValueError, match=cause):
        read(text, problem)


def test_a_table_of_profiles_is_still_a_density_beside_other_observables(read):
    assert read("t,x,c,released\n1,0,2,3\n2,0,3,4\n").values.tolist() == [2, 3]
    assert read("t,c,flux\n1,2,3\n2,3,4\n", at={"x": 0}).values.tolist() == [2, 3]


@pytest.mark.parametrize("heading", ["Fraction released", "Mt/Minf"])
@pytest.mark.parametrize("observable", [None, "released"])
def test_a_fraction_is_not_fitted_as_an_amount(heading, observable, read):
    data = read({"t": [1, 2, 4], heading: FRACTIONS}, TWO_UNITS, observable=observable)
    assert (data.observable, data.headings["fraction_released"]) == ("fraction_released", heading)


@pytest.mark.parametrize(
    "text",
    [
        "Time,Cumulative release (%),SE\n1,9,1\n2,35,2\n4,80,0.5\n",
        "Time,% released,SE (%)\n1,9,1\n2,35,2\n4,80,0.5\n",
        "Time,Mt/Minf x 100,SE\n1,9,1\n2,35,2\n4,80,0.5\n",
        "% released,Time,SE\n9,1,1\n35,2,2\n80,4,0.5\n",
        "Time,Percent released,SE\n1,9,1%\n2,35,2%\n4,80,0.5%\n",
        "# Cumulative release in per cent\nTime,Release,SE\n1,9,1\n2,35,2\n4,80,0.5\n",
        "Time,Release,SE\nh,%,%\n1,9,1\n2,35,2\n4,80,0.5\n",
        "Time,Release,SE\n1,9%,1%\n2,35 %,2 %\n4,80%,0.5%\n",
        "Time,Release (%),SE (%)\n1,9%,1%\n2,35%,2%\n4,80%,0.5%\n",
        "Time,Release,SE\n1,9%,1\n2,35%,2\n4,80%,0.5\n",
        "Time,Release,SE\n1,9%,0.01\n2,35%,0.02\n4,80%,0.005\n",
        "Time;Release;SE\n1;9,0 %;1 %\n2;35,0 %;2 %\n4;80,0 %;0,5 %\n",
        "Time Release SE\n1 9 % 1 %\n2 35 % 2 %\n4 80 % 0.5 %\n",
    ],
)
@pytest.mark.parametrize("problem", [UNLOADED, TWO_UNITS], ids=["unloaded", "two units"])
def test_per_cent_is_divided_once_with_its_standard_errors(text, problem, read):
    data = read(text, problem)
    assert (data.values.tolist(), data.stderr.tolist()) == (FRACTIONS, [0.01, 0.02, 0.005])
    assert data.observable == ("released" if problem is UNLOADED else "fraction_released")
    assert any("was divided by 100" in note for note in data.notes)


@pytest.mark.parametrize(
    ("problem", "vary"),
    [
        (UNLOADED, ["alpha", "scale"]),
        (TWO_UNITS, ["alpha", "concentration"]),
        (Problem(0.7, boundary="absorbing", concentration=50), ["alpha"]),
    ],
)
def test_per_cent_is_kept_if_the_model_allows_for_it(problem, vary, read):
    data = read("t,Release (%),SE\n1,9,1%\n2,35,2%\n", problem, vary)
    assert (data.values.tolist(), data.stderr.tolist()) == ([9, 35], [1, 2])
    assert data.observable == "released"


@pytest.mark.parametrize(
    ("heading", "inlet", "expected"),
    [
        ("C/C0 (%)", {"value": 1}, [0.09, 0.35]),
        ("C/C0 (%)", {"flux": 1}, [0.09, 0.35]),
        ("C/C0 (%)", {"value": 100}, [9, 35]),
        ("C (%)", {"value": 40}, [9, 35]),
        ("C (wt%)", {"value": 1}, [9, 35]),
    ],
)
def test_a_concentration_in_per_cent_is_in_the_units_of_the_problem(heading, inlet, expected, read):
    problem = Problem(1, domain=(0, 30), boundary=(inlet, "free"))
    data = read({"t": [1, 2], heading: [9, 35]}, problem, at={"x": 11})
    assert data.values.tolist() == expected


def test_an_amount_in_per_cent_with_decimal_commas_that_only_the_times_settle(read):
    assert read("t;Mass (%)\n0,5;91,125\n1;52,375\n").values.tolist() == [0.91125, 0.52375]


@pytest.mark.parametrize("known", ["concentration", "thickness"])
def test_per_cent_is_a_fraction_if_each_curve_has_its_own_amount(known, read):
    problem = Problem(0.7, boundary="absorbing", concentration=0.5)
    data = read("t,K,Release (%)\n1,3,9\n2,3,35\n", problem, columns={known: "K"})
    assert (data.observable, data.values.tolist()) == ("fraction_released", [0.09, 0.35])


def test_fractions_under_a_heading_of_per_cent_stay_fractions_with_a_warning(read):
    with pytest.warns(UserWarning, match=r"headed as per cent, but its largest value is 0.9"):
        assert read("t,Release (%)\n1,0.2\n2,0.9\n").values.tolist() == [0.2, 0.9]


def test_a_slow_group_is_in_per_cent_as_the_others_are(read):
    groups = read("run,t,Release (%)\na,1,40\na,2,60\nb,1,0.4\nb,2,0.6\n", by="run")
    assert groups["b"].values.tolist() == [0.004, 0.006]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,Release\n0,0\n1,9%\n2,12\n", "line 4: '12' has no per cent sign"),
        ("t,Release,SE (%)\n1,0.2,5\n2,0.9,5\n", "could hold relative errors"),
    ],
)
def test_doubtful_per_cent_is_refused(text, cause, read):
    with pytest.raises(ValueError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("shown_as", "factor"), [("0%", 1), ("0.00%", 1), ("0.0\\ %", 1), ('0.0"%"', 100)]
)
@pytest.mark.parametrize("heading", ["Release", "Release (%)"])
def test_workbook_cells_that_are_shown_in_per_cent(shown_as, factor, heading, read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", heading])
    for row, value in enumerate(FRACTIONS, start=2):
        book.active.append([row, factor * value])
        book.active.cell(row, 2).number_format = shown_as
    book.save(tmp_path / "a.xlsx")
    assert read(tmp_path / "a.xlsx").values.tolist() == FRACTIONS


def test_percentage_cells_of_an_open_document_sheet(read, tmp_path):
    def cell(kind, value):
        attributes = f'office:value-type="{kind}"' + f' office:value="{value}"' * (kind != "string")
        return f"<table:table-cell {attributes}><text:p>{value}</text:p></table:table-cell>"

    rows = [cell("string", "Time") + cell("string", "Release (%)")]
    rows += [cell("float", t) + cell("percentage", v) for t, v in enumerate(FRACTIONS, start=1)]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<a><table:table table:name="s">{body}</table:table></a>')
    assert read(tmp_path / "a.ods").values.tolist() == FRACTIONS


@pytest.mark.parametrize("off", [None, "none", "None"])
def test_weights_can_be_switched_off(off, read):
    text = "t,released,SE\n1,0.2,3\n2,0.3,north\n"
    data = read(text, columns={"stderr": off})
    assert data.stderr is None
    assert "stderr" not in data.headings


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("Time,A,B\n1,0.1,0.2\n2,0.3,\n4,0.5,0.6\n", ["A", "B"]),
        ("Time,7,8\n1,0.1,0.2\n2,0.3,\n4,0.5,0.6\n", ["7", "8"]),
        ("Time,Sample 1,Sample 2\n1,.1,.2\n2,.3,\n4,.5,.6\n", ["Sample 1", "Sample 2"]),
        ("t,Release 1,Release 2,pH\n1,.1,.2,7\n2,.3,,7\n4,.5,.6,7\n", ["Release 1", "Release 2"]),
        ("Time,A,B,Mean,SD\n1,0.1,0.2,9,9\n2,0.3,,9,9\n4,0.5,0.6,9,9\n", ["A", "B"]),
        ("Time,A (%),B (%)\n1,10,20\n2,30,\n4,50,60\n", ["A (%)", "B (%)"]),
        ("Time,PEG 5%,PEG 10%\n1,0.1,0.2\n2,0.3,\n4,0.5,0.6\n", ["PEG 5%", "PEG 10%"]),
        (",Cumulative release (%),\nTime,A,B\n1,10,20\n2,30,\n4,50,60\n", ["A", "B"]),
        ("t,Release,\n,A,B\n1,0.1,0.2\n2,0.3,\n4,0.5,0.6\n", ["Release [A]", "Release [B]"]),
        ("Time,A,Time,B\n1,0.1,1,0.2\n2,0.3,4,0.6\n4,0.5,,\n", ["A", "B"]),
        ("A,t,B,t\n0.1,1,0.2,1\n0.3,2,0.6,4\n0.5,4,,\n", ["A", "B"]),
        ("t,A,t2,B\n1,0.1,1,0.2\n2,0.3,4,0.6\n4,0.5,,\n", ["A", "B"]),
        ("Time,A,Time B,B\n1,0.1,1,0.2\n2,0.3,4,0.6\n4,0.5,,\n", ["A", "B"]),
        ("t,A mean,A SD,B mean,B SD\n1,.1,9,.2,9\n2,.3,9,,\n4,.5,9,.6,9\n", ["A mean", "B mean"]),
        ("Sample,1 h,2 h,4 h\nA,0.1,0.3,0.5\nB,0.2,,0.6\n", ["A", "B"]),
        ("Time (h),1,2,4\nA,0.1,0.3,0.5\nB,0.2,,0.6\n", ["A", "B"]),
    ],
)
def test_a_wide_table_of_samples_is_split_by_column(text, labels, read):
    groups = read(text, observable="released", by="sample")
    assert list(groups) == labels
    assert [points(each) for each in groups.values()] == [
        [(1, 0.1), (2, 0.3), (4, 0.5)],
        [(1, 0.2), (4, 0.6)],
    ]


def test_each_sample_of_a_wide_table_may_have_its_standard_errors(read):
    text = "t,A,SE,B,B SEM\n1,0.1,0.01,0.2,0.03\n2,0.3,0.02,0.4,0.04\n"
    groups = read(text, observable="released", by="run")
    assert [each.stderr.tolist() for each in groups.values()] == [[0.01, 0.02], [0.03, 0.04]]
    assert read(text, observable="released", by="run", columns={"stderr": None})["B"].stderr is None


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("t,A,B,pH", {"released": ["A", "B"]}),
        ("t,A,B,pH", {"released": "A,B"}),
        ("t,Rep 1,Rep 2,Mean", {}),
    ],
)
def test_the_columns_of_a_wide_table_may_be_replicates(header, columns, read):
    data = read(f"{header}\n1,0.1,0.2,7\n2,0.3,0.4,7\n", observable="released", columns=columns)
    assert points(data) == [(1, 0.1), (1, 0.2), (2, 0.3), (2, 0.4)]


@pytest.mark.parametrize(
    "table",
    [
        "t,0.5,17\n1,10,20\n2,30,40\n",
        "t,5.e-1,17.\n1,10,20\n2,30,40\n",
        "t\t0.5 cm\t17 cm\n1\t10\t20\n2\t30\t40\n",
        "Time (h),x=0.5,x = 17\n1,10,20\n2,30,40\n",
        "Time,c (0.5 cm),c (17 cm)\n1,10,20\n2,30,40\n",
        "Time,C at 0.5cm,C at 17cm\n1,10,20\n2,30,40\n",
        "t,depth_0.5,depth_17\n1,10,20\n2,30,40\n",
        "t;0,5;17\n1,0;10;20\n2,0;30;40\n",
        "t;x=0.5;x=17\n1,0;10;20\n2,0;30;40\n",
        "Profiles, run 3\nx,1,2\n0.5,10,30\n17,20,40\n",
        "Depth (cm),1 day,2 days\n0.5,10,30\n17,20,40\n",
        "x,1,2,4\n0.5,10,30,\n17,20,40,\n",
        "x,1 h,2 h,4 h\n0.5,10,30,\n17,20,40,\n",
        "x,t=1,t=2\n0.5,10,30\n17,20,40\n",
        "x,t (1 h),t (2 h)\n0.5,10,30\n17,20,40\n",
        "x,C (mg/cm3) at 1 h,C (mg/cm3) at 2 h\n0.5,10,30\n17,20,40\n",
        "x,c(t=1),c(t=2)\n0.5,10,30\n17,20,40\n",
        {"t": [1, 2], 0.5: [10, 30], 17: [20, 40]},
    ],
)
def test_the_headings_of_a_wide_table_give_positions_or_times(table, read):
    expected = [(1, 0.5, 10), (1, 17, 20), (2, 0.5, 30), (2, 17, 40)]
    assert points(read(table, COLUMN)) == expected


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("t,A,B\n1,2,3\n2,3,4\n", {"observable": "released"}, "--by sample.*released=A,B"),
        ("t,Release C,Release D\n1,2,3\n2,3,4\n", {}, "'Release C', 'Release D' could each"),
        ("t,Release,Release.1\n1,2,3\n2,3,4\n", {}, "could each"),
        ("t,A,A\n1,2,3\n2,3,4\n", {"observable": "released", "by": "run"}, "heading of its own"),
        ("t,A (%),B\n1,2,3\n2,3,4\n", {"observable": "released", "by": "run"}, "only some"),
        ("t,A,B\n1,2,3\n", {"columns": {"released": ["A", "C"]}}, "no column 'C'"),
        ("x,30 min,1 h\n1,2,3\n2,3,4\n", {}, "in h and in min; units are not converted"),
        ("t,position 1,position 2\n1,2,3\n2,3,4\n", {}, "may only number the columns"),
        ("t (h),A,t (min),B\n1,2,3,4\n2,3,4,5\n", BY_RUN, "in h and in min; units are not"),
        ("t,t,A,B\n1,2,3,4\n2,3,4,5\n", BY_RUN, "unclear which values go with the column 't'"),
        ("t,A rep 1,A rep 2,B rep 1\n1,2,3,4\n2,3,4,5\n", {"observable": "released"}, "could each"),
        ("t,5 mM,10 mM\n1,2,3\n2,3,4\n", {}, "no column 'x'"),
        ("depth,1 mm,2 mm\n1,2,3\n2,3,4\n", {}, "no column 't'"),
        ("t,Not released (%)\n1,90\n2,80\n", {}, "^no observable was given"),
        ("t,S1,S2\n1,2,3\n2,3,4\n", {}, "no column 'x'"),
        (",11,17\n1,2,3\n2,3,4\n", {}, "line 1: expected t and x and density"),
    ],
)
def test_an_unclear_wide_table_is_refused(text, options, cause, read):
    with pytest.raises(ValueError, match=cause):
        read(text, **options)


def test_a_known_number_is_read_for_each_curve(read):
    text = "run,R (mm),t,released\na,0.5,1,0.1\na,,2,0.2\nb,2,1,0.1\nb,2.0,2,0.2\n"
    groups = read(text, by="run", columns={"radius": "R (mm)"})
    assert [(each.known, len(each.values)) for each in groups.values()] == [
        ({"radius": 0.5}, 2),
        ({"radius": 2}, 2),
    ]


def test_the_column_that_tells_curves_apart_may_also_be_a_number_of_the_fit(read):
    table = {"R": [1, 1, 2, 2], "t": [1, 2, 1, 2], "released": 0.5}
    assert read(table, by="R", columns={"radius": "R"})["2"].known == {"radius": 2}
    table = {"x": [1, 1, 2, 2], "t": [1, 2, 1, 2], "c": 0.5}
    assert points(read(table, COLUMN, by="x")["2"]) == [(1, 2, 0.5), (2, 2, 0.5)]


@pytest.mark.parametrize(
    ("cells", "key", "cause"),
    [
        ([1, 2], "radius", "row 1: 'R' is 2 here, and 1 above"),
        ([0, 0], "radius", "must be positive"),
        ([None, None], "thickness", "gives no thickness"),
        ([1, 1], "alpha", "both varied and given by a column"),
        ([1, 1], "raduis", "did you mean 'radius'"),
    ],
)
def test_a_bad_known_number_is_refused(cells, key, cause, read):
    with pytest.raises(ValueError, match=cause):
        read({"t": [1, 2], "released": [0.1, 0.2], "R": cells}, columns={key: "R"})
