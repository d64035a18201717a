"""The command line: `dtrw solve`, `dtrw copy`, error messages, and the cost of starting up."""

import shlex
import signal
import subprocess
import sys

import numpy as np
import pytest
from commands import DTRW

from dtrw import Problem, solve
from dtrw.cli import main
from dtrw.cli.parser import _SOLVE_EXAMPLES


@pytest.fixture(autouse=True)
def _in_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("line", _SOLVE_EXAMPLES.splitlines()[1:])
def test_the_examples_in_the_help_work(line, tmp_path, capsys):
    main(shlex.split(line)[1:])
    printed, written = capsys.readouterr().out.split(), tmp_path / line.split()[-1]
    assert printed[0] == "t" if printed else written.stat().st_size > 1000


def test_solve_writes_the_same_density_as_the_library():
    main(
        shlex.split(
            "solve --alpha 0.7 --t 0.5 --domain -2e0 1 --potential -x --initial -0.5 -o u.csv"
        )
    )
    expected = solve(Problem(0.7, domain=(-2, 1), potential="-x", initial=-0.5), 0.5)
    np.testing.assert_array_equal(
        np.genfromtxt("u.csv", delimiter=",", names=True)["density"], expected.density
    )


def test_solve_accepts_boundary_conditions_formulas_and_parameters(tmp_path):
    problem = "--alpha 0.5+a*x --domain 0 1 --boundary value=1+t leak=0.3 --parameters a=0.1 k=2"
    main(shlex.split(f"solve {problem} --decay k --t 1 2 --places 0.2 0.7 -o u.csv --plot u.png"))
    boundary = {"value": "1 + t"}, {"leak": 0.3}
    expected = solve(Problem("0.5 + 0.1*x", domain=(0, 1), boundary=boundary, decay=2), [1, 2])
    found = np.genfromtxt("u.csv", delimiter=",", names=True)["density"]
    np.testing.assert_array_equal(found, np.ravel([each.at([0.2, 0.7]) for each in expected]))
    assert (tmp_path / "u.png").stat().st_size > 1000


FILM = {"leak": 0.5, "ambient": "min(t, 1)"}


@pytest.mark.parametrize(
    ("words", "arguments"),
    [
        ("--geometry Sphere --boundary absorbing", {"geometry": "sphere", "boundary": "absorbing"}),
        ("--boundary leak=0.5 'ambient=min(t, 1)'", {"boundary": FILM}),
        ("--boundary 'ambient=min(t, 1), leak=0.5' absorbing", {"boundary": (FILM, "absorbing")}),
        (
            "--boundary reflecting bath=2 ambient=3",
            {"boundary": ("reflecting", {"bath": 2, "ambient": 3})},
        ),
        ("--boundary value=-1 --signed", {"boundary": {"value": -1}, "signed": True}),
    ],
)
def test_solve_takes_shapes_outside_values_and_signed_data(words, arguments):
    command = f"solve --alpha 0.9 --t 1 --dx 0.04 --concentration 2 {words} -o u.csv"
    expected = solve(Problem(0.9, dx=0.04, concentration=2, **arguments), 1)
    for options, name, value in (
        ("--observable fraction_released", "fraction_released", expected.fraction_released),
        ("--weight 'x < 0.5'", "average", expected.average("x < 0.5")),
    ):
        main(shlex.split(f"{command} {options}"))
        assert np.genfromtxt("u.csv", delimiter=",", names=True)[name] == value


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve --alpha 0.7 --t 1 --source -1", "set signed=True"),
        ("solve --alpha 0.7 --t 1 --weight x>5", "weight is zero throughout the domain"),
        ("solve --alpha 0.7 --t 1 --weight 1 --observable amount", "belongs to the observable"),
        ("solve --alpha 0.7 --t 1 --source 1 --observable fraction_released", "an initial amount"),
        ("solve --alpha 0,7 --t 1", "use a decimal point, not a comma"),
        ("solve --alpha 0.7 --t -1", "t must not be negative"),
        ("solve --alpha 0.7 --t 1 --plot u.gif", "--plot must end in"),
        ("solve --alpha 0.7 --t 1 -o .", "cannot write"),
        ("solve --alpha 0.7 --t 1 --max-memory 1e-9", "memory limit"),
        ("audit", "make it with dtrw reproduce"),
        ("copy bx", "did you mean 'box'"),
    ],
)
def test_an_invalid_command_gets_a_one_line_error(refusal, words, message):
    assert message in refusal(*words.split())


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "link"])
def test_output_to_dev_stdout_does_not_truncate_a_redirected_file(tmp_path, name):
    (tmp_path / "link").symlink_to("/dev/stdout")
    (tmp_path / "log").write_text("earlier\n")
    with (tmp_path / "log").open("a") as log:
        subprocess.run(
            [*DTRW, "solve", "--alpha", "0.7", "--t", "1", "-o", name], stdout=log, check=True
        )
    assert (tmp_path / "log").read_text().startswith("earlier\nt,x,density\n")


def test_solve_refines_to_an_accuracy_and_gives_its_estimate(capsys):
    main(shlex.split("solve --alpha 0.7 --t 0.5 --accuracy 1e-6 -o u.csv"))
    table = np.genfromtxt("u.csv", delimiter=",", names=True)
    error = np.abs(table["density"] - solve(Problem(0.7), 0.5, "analytic").at(table["x"])).max()
    assert error < float(capsys.readouterr().err.split("estimated error")[1]) < 1.5e-6


def test_copy_includes_an_examples_table_and_overwrites_nothing(tmp_path, refusal):
    main(["copy", "profile"])
    assert {path.name for path in tmp_path.iterdir()} == {"profile.yaml", "profile.csv"}
    (tmp_path / "profile.csv").write_text("mine")
    assert "exists already" in refusal("copy", "profile")
    assert (tmp_path / "profile.csv").read_text() == "mine"


@pytest.mark.parametrize(
    "words",
    [
        "--alpha 0.7 --t 0.5 --method mc --paths 5e9",
        "--alpha 0.3 --t 1 --method fd",
        "--alpha 0.5 --t 1 --method fd-direct",
    ],
)
def test_a_long_run_shows_progress_and_stops_at_ctrl_c(words, monkeypatch):
    """Each of these runs would take minutes if it were not interrupted."""
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TTY_INTERACTIVE", "1")
    with subprocess.Popen(
        [*DTRW, "solve", *words.split()],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            seen = b""
            while b"solving" not in seen:
                seen += (more := process.stderr.read1())
                assert more, seen
            process.send_signal(signal.SIGINT)
            assert b"interrupted" in process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert process.returncode == 130


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        (
            "from dtrw import *; solve(Problem(0.7), 0.5)",
            "snakemake matplotlib papermill numba dtrw.paper",
        ),
        ("import dtrw.cli", "numpy scipy pydantic rich"),
    ],
)
def test_slow_libraries_are_not_imported_unless_needed(code, absent):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not set(absent.split()) & set(loaded)
