"""Settings and tables in varied formats read like a clean file, or raise a clear error."""

import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtrw import Problem, solve
from dtrw.cli import main
from dtrw.files import profiles
from dtrw.files.tables import write_csv
from dtrw.files.yamlfile import read_yaml
from dtrw.paper.settings import load_settings

PROFILE = {"x": [-0.5, 0.0, 0.25], "density": [0.0, 2.5, 1.0]}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def read_profile(path):
    return {name: column.tolist() for name, column in profiles.read_profile(path).items()}


@pytest.fixture
def saved(tmp_path):
    """Provide a function that writes text to a temporary file, and returns the file's path."""

    def save(text, encoding="utf-8"):
        (tmp_path / "file").write_bytes(text.encode(encoding))
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_every_encoding_and_line_ending_gives_the_same_values(saved, encoding, newline):
    text = "# café\nalphas: 0.7\npaths: 2e7\n".replace("\n", newline)
    assert load_settings(read_yaml(saved(text, encoding))) == load_settings(
        {"alphas": [0.7], "paths": 2 * 10**7}
    )
    table = "Densité\nx,density\n-0.5,0\n0,2.5\n0.25,1\n".replace("\n", newline)
    assert read_profile(saved(table, encoding)) == PROFILE


@pytest.mark.parametrize(
    "spelling", ["1e7", "1E+7", "1.0e7", "10_000_000", "'10000000'", "010000000"]
)
def test_a_number_may_be_spelt_in_any_usual_way(saved, spelling):
    assert load_settings(read_yaml(saved(f"paths: {spelling}"))).paths == 10**7


def test_nested_values_from_snakemakes_command_line_are_coerced():
    assert load_settings({"figure4": {"paths": "1e3"}}).figure4.paths == 1000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t: 1\npathz: 5", "line 2: unknown key 'pathz'; did you mean 'paths'?"),
        ("timing:\n  scael: 1", "line 2: timing: unknown key 'scael'; did you mean 'scale'?"),
        ("alphas:\n- 0.5\n- 1.3", "line 3: alphas must be in (0, 1], got 1.3"),
        ("alphas: 1.5", "line 1: alphas must be in (0, 1], got 1.5"),
        ("figure4: {times: -1}", "line 1: figure4.times must be positive"),
        ("t: -1", "line 1: t must be positive, got -1"),
        ("t: .nan", "t must be a number"),
        ("t:", "t must be a number, got nothing"),
        ("t: 0,5", "write a decimal as 0.5"),
        ("alphas: [0,5, 0,7]", "decimal commas"),
        ("alphas: [0.5, 0.50]", "lists 0.5 twice"),
        ("paths: 1.5", "whole number"),
        ("paths: yes", "must be a number"),
        ("paths: 1e12", "raise shard_paths"),
        ("dx: 1\nt: 1\ndx: 2", "line 3: duplicate key 'dx', first given on line 1"),
        ("timing:\n\tscale: 1", "line 2: not valid YAML"),
        ("t: !!python/name:os.system", "not supported"),
        ("t: &a [*a]", "nested too deeply"),
        ("- 1", "key: value"),
    ],
)
def test_an_invalid_config_gets_a_one_line_error_before_any_work(
    saved, refusal, tmp_path, text, message
):
    line = refusal("reproduce", "--config", saved(text), "--out", tmp_path / "out")
    assert message in line
    assert str(tmp_path / "file") in line
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "text",
    [
        "X;Density\n-0,5;0\n0;2,5\n0,25;1\n",
        "sep=;\nX;DENSITY\n-0,5;0\n0;2,5\n0,25;1\n",
        "x\tdensity\n−0.5\t0\n0\t2.5\n0.25\t1",
        "My x and density table,,\n\nx (m),density [1/m],\n-0.5,0,\n,,\n0,2.5,\n\n0.25,1,\n",
        'x,density\n"-0,5",0\n0,"2,5"\n"0,25",1\n',
        "note,density,x\na,0,-.5\nb,2.5e0,0\nc,1,+0.25\n",
        "# a comment\n-0.5   0\n  0  2.5\n0.25 1\n",
        "-0,5;0\n0;2,5\n0,25;1\n",
        "# density x\n0 -0.5\n2.5 0\n1 0.25\n",
        "-0.5, 0\n0, 2.5\n0.25, 1\n",
        "# density (1/mm), x (mm)\n0 -0.5\n2.5 0\n1 0.25\n",
        "# Run 3 of 5\n# columns: u(x, 0) x/mm\n# by the lab\n0,-0.5\n2.5,0\n1,0.25\n",
        "% Concentration [mol/L]   Depth below (cm)   x_mm\n0 7 -0.5\n2.5 7 0\n1 7 0.25\n",
        "density (1 / m) position (m)\n0 -0.5\n2.5 0\n1 0.25\n",
        "x,concentration\nmm,mol/L\n-0.5,0\n0,2.5\n0.25,1\n",
        "C;Distance\n[-];µm\n0;-0,5\n2,5;0\n1;0,25\n",
        "x density\n(m) 1/m\n--- ---\n-0.5 0\n0 2.5\n0.25 1\n",
        "| x | density |\n|---|---|\n| -0.5 | 0 |\n| 0 | 2.5 |\n| 0.25 | 1 |\n",
        "contour: t = 1, 3 steps\n  t    x  density\n  1 -0.5  0\n  1  0  2.5\n  1  0.25  1\n",
        ",x,density\n0,-0.5,0\n1,0,2.5\n2,0.25,1\n",
        "id,x,density\n1,-0.5,0\n#2,-0.2,9\n3,0,2.5\n4,0.25,1\n",
        "Density profile of sample 3\n-0.5,0\n0,2.5\n0.25,1\n",
    ],
)
def test_varied_headers_delimiters_and_decimal_marks_give_the_same_profile(saved, text):
    assert read_profile(saved(text)) == PROFILE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,density\n0,1\n0,5,2,5\n", "line 3: expected 2 columns, got 4"),
        ("x;density\n0,5;1\n0.7;2\n", "one decimal mark"),
        ("x;density\n0;1,234\n1;2\n", "decimal or thousands"),
        ("x,density\n0,1\n1,NaN\n", "line 3: expected a finite number, got 'NaN'"),
        ("x,density\n0,\n1,1\n2,1\n", "line 2: expected a finite number"),
        ("x,density\n0,1\n#DIV/0!,1\n2,1\n", "line 3: expected a finite number"),
        ("0,oops\n1,1\n2,1\n", "line 1"),
        ("x,density\n0,1\n1,-2\n", "line 3: the density must not be negative"),
        ("x,density\n0,1\n0,2\n", "also on line 2"),
        ("mass,place\n0,1\n1,2\n", "line 1: expected the header"),
        ("x,density\n0,1\n", "two rows or more"),
        ("", "no columns"),
        ("# signal, place\n0 1\n1 2\n", "line 1: expected the header"),
        ("# signal (V) place (m)\n0 1\n1 2\n", "line 1: expected the header"),
        ("# signal x\n0 1\n1 2\n", "line 1: expected the header"),
        ("signal,place\nV,m\n0,1\n1,2\n", "expected the header"),
        ("x,density\nsignal,place\n0,1\n1,2\n", "line 2: expected a finite number"),
        ("1 0 1\n1 1 2\n", "3 columns, so they need a header"),
        ("t x density\n1 0 1\n1 2\n1 2 3\n", "line 3: expected 3 columns, got 2$"),
        ("x,c,u\n0,1,2\n1,2,3\n", "'c' and 'u' could each be density"),
        ("t,x,density\n1,0,1\n1,1,2\n2,0,1\n2,1,1\n", "line 4: .* one value of t"),
    ],
)
def test_an_invalid_or_ambiguous_profile_is_rejected_with_its_line_and_cause(saved, text, message):
    with pytest.raises(ValueError, match=f"file.*{message}"):
        read_profile(saved(text))


def test_a_comment_that_may_be_a_header_gives_a_warning(saved):
    with pytest.warns(UserWarning, match="'# signal place' is not understood as a header"):
        assert read_profile(saved("# signal place\n-0.5 0\n0 2.5\n0.25 1\n")) == PROFILE


def test_an_error_far_down_a_long_table_names_its_line(saved):
    rows = [f"{x},1" for x in range(5000)]
    for invalid_row, message in (
        ("4000,-1", "negative"),
        ("4000,1,5", "2 columns"),
        ("4000,inf", "finite"),
    ):
        rows[4000] = invalid_row
        with pytest.raises(ValueError, match=f"line 4002: .*{message}"):
            read_profile(saved("\n".join(["x,density", *rows])))


def test_a_workbook_is_read_from_the_one_sheet_that_has_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the run"])
    sheet = book.create_sheet("Data")
    for row in [
        ["Run 3"],
        [],
        ["Concentration", "x"],
        ["mol/L", "mm"],
        [0, -0.5],
        ["2.5", 0],
        [1, 0.25],
    ]:
        sheet.append([None, *row])
    book.save(tmp_path / "run.XLSX")
    assert read_profile(tmp_path / "run.XLSX") == PROFILE
    sheet["B6"] = "#DIV/0!"
    book.save(tmp_path / "run.xlsx")
    with pytest.raises(ValueError, match="sheet 'Data', line 6: expected a finite number"):
        read_profile(tmp_path / "run.xlsx")
    sheet["B6"] = 1
    book.copy_worksheet(sheet)
    book.save(tmp_path / "run.xlsx")
    with pytest.raises(ValueError, match="Data, Data Copy each hold a table"):
        read_profile(tmp_path / "run.xlsx")


def test_an_opendocument_sheet_can_be_an_initial_condition(tmp_path):
    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = [PROFILE, *zip(*PROFILE.values(), strict=True)]
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "u.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<r><table:table table:name="A">{body}</table:table></r>')
    found, expected = (
        Problem(0.7, initial=i).walk().start for i in (str(tmp_path / "u.ods"), PROFILE)
    )
    assert found.tolist() == expected.tolist()
    (tmp_path / "u.ods").write_text("x,density")
    with pytest.raises(ValueError, match="not a workbook"):
        read_profile(tmp_path / "u.ods")


@pytest.mark.parametrize("boundary", ["reflecting", "absorbing", "free"])
def test_the_output_of_solve_can_be_an_initial_condition(tmp_path, capsys, boundary):
    words = ["solve", "--alpha", "0.7", "--t", "0.5", "--boundary", boundary]
    main([*words, "-o", str(tmp_path / "u.csv")])
    main(words)
    (tmp_path / "u.txt").write_text(capsys.readouterr().out)
    written = solve(Problem(0.7, boundary=boundary), 0.5)
    for name in ("u.csv", "u.txt"):
        initial = solve(Problem(0.7, boundary=boundary, initial=tmp_path / name), 0)
        expected = written.at(initial.x) / written.probability.sum()
        np.testing.assert_allclose(initial.density, expected, atol=1e-10)


@given(st.dictionaries(st.floats(-1e9, 1e9), st.floats(0, 1e9), min_size=2))
def test_a_written_table_reads_back_exactly(tmp_path_factory, rows):
    path, table = (
        tmp_path_factory.getbasetemp() / "table.csv",
        {"x": [*rows], "density": [*rows.values()]},
    )
    write_csv(path, table)
    assert read_profile(path) == table


def test_csv_output_escapes_text_that_a_spreadsheet_would_evaluate(tmp_path):
    write_csv(tmp_path / "t.csv", {"potential": ["-x", "=1+1", "a,b"], "x": -1.5})
    assert (tmp_path / "t.csv").read_text() == "potential,x\n'-x,-1.5\n'=1+1,-1.5\n\"a,b\",-1.5\n"
