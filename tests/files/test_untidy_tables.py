"""Notes, thousands separators, error values and hidden sheets, in text files and in workbooks."""

import csv
import tracemalloc
import zipfile
from pathlib import Path

import openpyxl
import pytest

from dtrw import Problem
from dtrw.files import profiles
from dtrw.fitting.data import Measurements
from dtrw.fitting.request import DataRequest

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROWS = [["x", "density"], [-0.5, 0], [0, 2.5], [0.25, 1]]
PROFILE = {"x": [-0.5, 0.0, 0.25], "density": [0.0, 2.5, 1.0]}


def profile(path):
    return {name: column.tolist() for name, column in profiles.read_profile(path).items()}


def measured(path):
    request = DataRequest.checked(Problem(1), "density", None, {"t": 1})
    data = Measurements.checked(request.read(path), request)
    return {"x": data.variables["x"].tolist(), "density": data.values.tolist()}, data.skipped


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.fixture(params=["csv", "xlsx"])
def saved(request, tmp_path):
    """Provide a function that writes rows as a CSV file or a workbook, and returns the path."""

    def save(rows):
        path = tmp_path / f"table.{request.param}"
        if request.param == "xlsx":
            workbook(rows).save(path)
        else:
            with path.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(rows)
        return path

    return save


@pytest.mark.parametrize("note", ["a\nb", "a\n# b", "a\n\n7,8,9\n", 'a "b"\r\nc', "5\n6"])
@pytest.mark.parametrize("row", [1, 3])
def test_a_note_may_have_line_breaks(saved, note, row):
    rows = [[*cells, {0: "note", row: note}.get(index)] for index, cells in enumerate(ROWS)]
    assert profile(saved(rows)) == PROFILE
    assert measured(saved(rows)) == (PROFILE, 0)


@pytest.mark.parametrize("note", [["Measured at 20 C,\nby hand"], [None, None, "recalibrated"]])
@pytest.mark.parametrize("row", [1, 2, 4])
def test_a_row_that_only_holds_a_note_is_not_a_measurement(saved, note, row):
    rows = [*ROWS[:row], note, *ROWS[row:]]
    assert profile(saved(rows)) == PROFILE
    assert measured(saved(rows)) == (PROFILE, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('x,density,note\n0,1,"a\nb\nc"\n1,-1,\n', "line 5: the density must not be negative"),
        ('x,density,note\n0,1,\n1,1,"5 inch\n2,-1,\n3,1,"b"\n', "line 4: the density"),
        ('# a 5 ,"inch\nx,density\n0,1\n1,"-1"\n', "line 4: the density"),
        ("x,density\n0,1\nrun;1;1\n2,1\n", "line 3: expected a finite number"),
        ("x,density\n0,1\nNone,\n2,1\n", "line 3: expected a finite number"),
        ('x,density\n0,"1,200.5"\n1,"2,5"\n', "one decimal mark"),
        ("x;density\n0.5;1.200.000\n1;2\n", "one decimal mark"),
        ('x,density\n0,"1,20.5"\n1,2\n', "line 2: expected a finite number"),
    ],
)
def test_quotes_notes_and_separators_hide_no_error(tmp_path, text, message):
    (tmp_path / "u.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        profile(tmp_path / "u.csv")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,200.5", "3,400", "0.5"], [1200.5, 3400, 0.5]),
        (["1.200,5", "3.400", "0,5"], [1200.5, 3400, 0.5]),
        (["1,200,000", "3,400", "5"], [1200000, 3400, 5]),
        (["1\N{NO-BREAK SPACE}200,5", "3 400", "0,5"], [1200.5, 3400, 0.5]),
        (["1'200.5", "3.400", "0.5"], [1200.5, 3.4, 0.5]),
    ],
)
def test_thousands_separators_are_read_where_one_number_settles_them(saved, cells, expected):
    path, table = saved([ROWS[0], *enumerate(cells)]), {"x": [0, 1, 2], "density": expected}
    assert profile(path) == table
    assert measured(path) == (table, 0)


def test_a_space_between_columns_is_not_taken_for_a_thousands_separator(tmp_path):
    (tmp_path / "u.txt").write_text("0,5 100\n1,5 200\n")
    assert profile(tmp_path / "u.txt") == {"x": [0.5, 1.5], "density": [100, 200]}


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#REF!"])
@pytest.mark.parametrize("first", [0.1, None])
def test_an_error_value_in_a_workbook_counts_as_it_does_in_a_csv_file(saved, error, first):
    path = saved([*ROWS[:2], [first or error, error], *ROWS[2:]])
    refusal = f"line 3: expected a finite number, got '{error}'"
    with pytest.raises(ValueError, match=refusal):
        profile(path)
    if error == "#N/A":
        assert measured(path) == (PROFILE, 1)
    else:
        with pytest.raises(ValueError, match=refusal):
            measured(path)


def test_a_formula_without_a_saved_value_is_not_an_empty_cell(tmp_path):
    workbook([*ROWS, ["=A4+1", "=B4"]]).save(tmp_path / "u.xlsx")
    with pytest.raises(ValueError, match=r"line 5: .* got '=uncalculated formula'"):
        profile(tmp_path / "u.xlsx")


def test_an_xls_file_with_error_values_gives_a_warning():
    with pytest.warns(UserWarning, match="read as empty cells; save it as"):
        assert profile(Path(__file__).with_name("errors.xls")) == PROFILE


def test_an_opendocument_sheet_keeps_its_error_values_and_row_numbers(tmp_path):
    def row(*cells):
        tags = (f"<table:table-cell {a}><text:p>{t}</text:p></table:table-cell>" for a, t in cells)
        return f"<table:table-row>{''.join(tags)}</table:table-row>"

    text, one = 'office:value-type="string"', ('office:value-type="float" office:value="1"', 1)
    error = f'{text} office:string-value="" calcext:value-type="error"', "#N/A"
    gap = (
        '<table:table-row table:number-rows-repeated="900000"><table:table-cell/></table:table-row>'
    )
    body = row((text, "x"), (text, "density")) + row(one, one) + gap + row(error, error)
    with zipfile.ZipFile(tmp_path / "u.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<r><table:table table:name="A">{body}</table:table></r>')
    with pytest.raises(ValueError, match="line 900003: expected a finite number, got '#N/A'"):
        profile(tmp_path / "u.ods")


@pytest.mark.parametrize(("place", "value"), [("Z1048576", "note"), ("XFD9000", 7)])
def test_a_far_away_cell_takes_little_memory(tmp_path, place, value):
    book = workbook(ROWS)
    book.active[place] = value
    book.save(tmp_path / "u.xlsx")
    tracemalloc.start()
    try:
        assert profile(tmp_path / "u.xlsx") == PROFILE
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
    book.active["A8000"], book.active["B8000"] = 1, -1
    book.save(tmp_path / "u.xlsx")
    with pytest.raises(ValueError, match="line 8000: the density must not be negative"):
        profile(tmp_path / "u.xlsx")


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_if_no_visible_one_has_the_table(tmp_path, state):
    book, path = workbook(ROWS), tmp_path / "u.xlsx"
    old, new = book.active, book.copy_worksheet(book.active)
    book.active, old.sheet_state, old["B2"] = new, state, "#REF!"
    book.save(path)
    assert profile(path) == PROFILE
    old["B2"], new["A1"] = 0, "something else"
    book.save(path)
    with pytest.warns(UserWarning, match="the hidden sheet 'Sheet' is read"):
        assert profile(path) == PROFILE
    book.copy_worksheet(old).sheet_state = state
    book.save(path)
    with pytest.raises(ValueError, match=r"the hidden sheets .* unhide"):
        profile(path)
