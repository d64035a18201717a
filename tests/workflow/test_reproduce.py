"""The paper's workflow from end to end, in a copy of the checkout."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
from commands import DTRW, rewritten, run, stamps, wait_for

from dtrw.files import results
from dtrw.files.bundled import figure_names

pytestmark = [pytest.mark.slow, pytest.mark.workflow, pytest.mark.xdist_group("quick")]


@pytest.fixture
def out(quick_run):
    return quick_run / "results/quick"


@pytest.fixture
def dtrw(quick_run):
    return lambda *words, **options: run(
        *words, cwd=quick_run, PYTHONPATH=quick_run / "src", **options
    )


@pytest.fixture
def pending(quick_run, out):
    """Provide a function that returns the outputs that plain Snakemake would recompute."""

    def outputs(*words):
        command = [
            sys.executable,
            "-m",
            "snakemake",
            "-n",
            "-d",
            out,
            "--configfile",
            "config/quick.yaml",
        ]
        text = run(*words, cwd=quick_run, command=command, PYTHONPATH=quick_run / "src").stdout
        return set(re.findall(r"^    output: ([^,\n]+)", text, flags=re.MULTILINE))

    return outputs


@contextmanager
def edited(path, change):
    """Apply `change` to a file's bytes within the block, and then restore it and its times."""
    original, times = path.read_bytes(), path.stat()
    path.write_bytes(change(original))
    try:
        yield
    finally:
        path.write_bytes(original)
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


def test_a_quick_run_marks_its_outputs_and_leaves_the_full_figures_alone(quick_run, out):
    assert (quick_run / "figures/fig2_solutions.png").read_text() == "tracked"
    for name in figure_names():
        assert (out / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (out / f"figures/{name}.csv").read_text().endswith(",quick\n")
    page = (out / "results/report.html").read_text()
    assert "Quick run" in page
    assert re.findall(r'(?:src|href)="(?!data:|#)(.*?)"', page) == [
        "https://arxiv.org/abs/1711.06197"
    ]


def test_the_audit_agrees_with_the_record(dtrw, out):
    claims = json.loads((out / "results/audit.json").read_text())["claims"]
    assert all((out / path).exists() for claim in claims for path in claim["files"])
    assert "agrees" in dtrw("audit", "--check").stdout
    assert {claim["id"] for claim in claims} <= set(dtrw("audit").stdout.split())
    assert "largest error at x = 0: 0.0008978" in dtrw("audit", "series-truncation").stdout


def test_a_second_run_does_nothing(dtrw, out, pending):
    before = stamps(out)
    assert "fig2_solutions.png" in dtrw("reproduce", "--quick").stdout
    assert stamps(out) == before
    assert pending() == set()


def test_editing_a_notebook_redraws_one_figure(quick_run, pending):
    with edited(
        quick_run / "notebooks/fig4_time_vs_t.ipynb", lambda text: text.replace(b"CPU", b"cpu")
    ):
        assert pending() == {"figures/fig4_time_vs_t.png", "results/report.html"}


def test_editing_the_library_recomputes_only_what_runs_the_edited_code(quick_run, pending):
    def after_editing(*files, addition=b"\nEDITED = 1\n"):
        with ExitStack() as edits:
            for file in files:
                edits.enter_context(edited(library / file, lambda text: text + addition))
            return pending()

    def folders(paths):
        return {path.split("/")[1] for path in paths if path.endswith(".npz")}

    library = quick_run / "src/dtrw"
    assert (
        after_editing(*library.rglob("*.py"), addition=b'\n"""A docstring."""  # A comment.')
        == set()
    )
    assert after_editing("solvers/adaptive/newton.py") == set()
    sampled = after_editing("sampling/unbiased.py")
    assert "figures/fig2_solutions.png" in sampled
    assert folders(sampled) == {"shards", "mc", "timings", "claims"}
    assert folders(after_editing("solvers/lattice/fd.py")) == {"fd", "timings", "claims"}
    claims = after_editing("paper/claims/master.py")
    assert {path for path in claims if path.endswith(".npz")} == {"results/claims/master.npz"}


@pytest.mark.parametrize(
    ("changed", "redone"),
    [
        ("figures/fig4_time_vs_t.png", {"figures/fig4_time_vs_t.png", "results/report.html"}),
        (
            "results/verdicts.md",
            {"results/audit.json", "results/evidence/series.png", "results/report.html"},
        ),
    ],
)
def test_an_output_that_was_replaced_is_made_again(out, pending, changed, redone):
    with edited(out / changed, lambda _: b"as committed"):
        assert pending() == redone


def test_changing_a_setting_recomputes_only_what_depends_on_it(pending):
    ensembles = {
        path
        for path in pending("--config", "alphas=[0.5,0.6,0.7,0.8,0.9,0.95]")
        if "/mc/" in path or "/shards/" in path
    }
    assert ensembles == {"results/mc/alpha0.95.npz", "results/shards/alpha0.95/0-100000.npz"}
    reseeded = pending("--config", "seed=1")
    assert "results/mc/alpha0.5.npz" in reseeded
    assert not any(path.startswith(("results/fd/", "results/analytic/")) for path in reseeded)


def test_stale_results_are_detected_without_snakemakes_metadata(dtrw, out, tmp_path):
    shutil.copytree(out, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))
    planned = dtrw(
        "reproduce", "--quick", "--out", tmp_path / "copy", "--", "-n", "--config", "seed=1"
    )
    assert "output: results/mc/alpha0.5.npz" in planned.stdout
    assert "output: figures/fig2_solutions.png" in planned.stdout


def test_snakemakes_own_report_works(dtrw, tmp_path):
    dtrw("reproduce", "--quick", "--", "--report", tmp_path / "report.html")
    assert "expected jumps against steps" in (tmp_path / "report.html").read_text()


def test_a_notebook_runs_in_plain_jupyter_with_its_default_parameters(quick_run, out, tmp_path):
    shutil.copytree(out / "results", tmp_path / "results")
    shutil.copytree(quick_run / "notebooks", tmp_path / "notebooks")
    run(
        "execute",
        "fig2_solutions.ipynb",
        command=[sys.executable, "-m", "jupyter"],
        cwd=tmp_path / "notebooks",
        JUPYTER_PREFER_ENV_PATH=1,
    )
    name = "figures/fig2_solutions.csv"
    assert (tmp_path / name).read_bytes() == (out / name).read_bytes()


def test_after_ctrl_c_and_kill_9_the_same_command_gives_the_same_bytes(
    quick_run, out, dtrw, tmp_path
):
    wanted = [
        "figures/fig1_expected_jumps.png",
        "figures/fig2_solutions.png",
        "results/claims/counting.npz",
    ]
    words = ["reproduce", "--quick", "--out", str(tmp_path), "--", *wanted]
    for count, signal_number in ((3, signal.SIGINT), (8, signal.SIGKILL)):
        with subprocess.Popen(
            [*DTRW, *words],
            cwd=quick_run,
            env=os.environ | {"PYTHONPATH": str(quick_run / "src")},
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            wait_for(lambda count=count: len(stamps(tmp_path, "*.npz")) >= count)
            if signal_number == signal.SIGKILL:
                os.killpg(process.pid, signal.SIGSTOP)
                second_run = dtrw(*words, check=False)
            os.killpg(process.pid, signal_number)
        assert process.returncode != 0
    assert (
        f"another run is already working in {tmp_path} (process {process.pid})" in second_run.stdout
    )
    before = stamps(tmp_path, "*.npz")
    dtrw(*words)
    assert not rewritten(before, stamps(tmp_path, "*.npz")) & set(before)

    damaged = tmp_path / "results/fd/alpha0.7.npz"
    damaged.write_bytes(damaged.read_bytes()[:900])
    assert f"{damaged} is damaged" in dtrw(*words).stdout
    for name in stamps(tmp_path):
        if name.endswith((".npz", ".png", ".pdf", ".csv", ".ipynb")):
            assert (tmp_path / name).read_bytes() == (out / name).read_bytes(), name

    results.save(damaged, {"format_version": 9}, {})
    assert f"{damaged} has format version 9" in dtrw(*words, check=False).stdout


def test_the_first_two_figures_are_drawn_before_any_timing_begins(out):
    log = min(out.glob(".snakemake/log/*.snakemake.log")).read_text()
    before_timings = log[: log.index("rule timing:")]
    for figure in figure_names()[:2]:
        assert re.search(rf"Finished jobid: \d+ \(Rule: {figure}\)", before_timings)
