"""A target is up to date only if its results are, and a command that runs no job writes nothing."""

import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
from contextlib import nullcontext, suppress
from pathlib import Path

import nbformat
import pytest
from commands import ROOT, copy_of_the_checkout, rewritten, run, stamps
from jobs import compute, jobs_for

from dtrw.cli import main
from dtrw.files import results
from dtrw.files.bundled import EXAMPLES
from dtrw.workflow import fork_server

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("freshness")]

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile"]
FD, FIGURE = "results/fd/alpha0.7.npz", "figures/fig2_solutions.png"
TINY = "problem: {alpha: 0.7}\ntimes: 0.5\n"
slow = pytest.mark.slow


def everything_in(folder):
    """Return the times of modification of a folder and of all its files and subfolders."""
    return {path: path.lstat().st_mtime_ns for path in [folder, *folder.rglob("*")]}


def planned(output):
    """Return the first output of each job that a dry run lists."""
    return set(re.findall(r"^    output: ([^,\n]+)", output, flags=re.MULTILINE))


@pytest.fixture
def out(tmp_path, monkeypatch):
    """Provide a folder with one result and saved settings, and forbid a fork server."""
    (folder := tmp_path / "out {2}").mkdir()
    monkeypatch.chdir(folder)
    compute(jobs_for("fd/alpha0.7"))
    Path("results/config.json").write_text("{}")
    monkeypatch.delattr(fork_server, "running")
    return folder


@pytest.fixture
def reproduce(capfd):
    """Provide a function that runs `dtrw reproduce` in this process, and returns its output."""

    def call(*words):
        with suppress(SystemExit) if "--lint" in words else nullcontext():  # it has complaints
            main(["reproduce", "--", *words])
        return "".join(capfd.readouterr())

    return call


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("-n", f"output: {FD}"),
        ("--executor dryrun", f"output: {FD}"),
        ("--summary", "update pending"),
        *(
            pytest.param(*case, marks=slow)
            for case in [
                ("--dryrun --quiet", "Building DAG"),
                ("--touch --dry-run", "dry-run"),
                ("--delete-all-output -n", f"Would delete {FD}"),
                ("--dag", "digraph"),
                ("--lint", "Lints for"),
                ("--list-rules", "mc_shard"),
                ("--list-untracked", "results/config.json"),
                ("-n --persistence-backend db", f"output: {FD}"),
            ]
        ),
    ],
)
def test_a_command_that_runs_no_job_writes_nothing_even_beside_a_live_run(
    out, reproduce, words, shown
):
    holder = "from dtrw.workflow import lock; import pathlib, sys\n"
    holder += "lock.acquire(pathlib.Path.cwd()); print(flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holder], **pipes) as live:
        live.stdout.readline()
        before = everything_in(out)
        output = reproduce(FD, *words.split(), "--config", "t=0.3")
        after = everything_in(out)
    assert shown in output
    assert "Up to date" not in output
    heartbeat = {path for path in before if path.parent.name == "runs"}
    assert set(after) == set(before)
    assert {path for path in after if after[path] != before[path]} <= heartbeat


def test_a_target_that_is_up_to_date_under_other_settings_leaves_the_saved_ones(out, reproduce):
    before = everything_in(out)
    assert f"Up to date in {out}: {FD}" in reproduce(FD, "--config", "seed=1")
    assert everything_in(out) == before


@slow
@pytest.mark.parametrize("words", ["--touch", "--executor touch", "--unlock"])
def test_maintenance_keeps_the_settings_and_makes_no_stale_result_fresh(out, reproduce, words):
    assert "Up to date" not in reproduce(FD, *words.split(), "--config", "t=0.3")
    assert Path("results/config.json").read_text() == "{}"
    assert planned(reproduce(FD, "-n", "--config", "t=0.3")) == {FD}


@slow
def test_a_target_whose_jobs_were_left_out_is_not_called_up_to_date(out, reproduce):
    output = reproduce(FIGURE, "--until", FD)
    assert "Not up to date" in output
    assert "Up to date" not in output


@slow
@pytest.mark.parametrize(
    "command",
    [
        ["run", "sweep.yaml"],
        ["audit", "fd-error", "--run"],
        ["fit", EXAMPLES / "release.csv", "--observable", "released", "--by", "sample"],
    ],
    ids=lambda command: command[0],
)
def test_no_subcommand_computes_or_creates_its_folder_in_a_dry_run(out, capfd, command):
    Path("sweep.yaml").write_text(f"times: 0.5\nsweep: {{alpha: {[n / 20 for n in range(5, 15)]}}}")
    main([*map(str, command), "--out", "new", "--", "--executor", "dryrun"])
    assert capfd.readouterr().out.rstrip().endswith("the order of execution.")
    assert not Path("new").exists()


@pytest.mark.parametrize("through", ["dtrw", pytest.param("snakemake", marks=slow)])
def test_a_committed_figure_or_report_without_its_results_is_made_again(out, reproduce, through):
    Path("figures").mkdir()
    shutil.copy(ROOT / FIGURE, FIGURE)
    Path("results/report.html").touch()
    words = [FIGURE, "results/report.html", "-n"]
    if through == "snakemake":
        shutil.copytree(out, plain := out.with_name("plain"))
        (plain / "t.yaml").write_text("t: 0.3")
        output = run(*words, "--configfile", "t.yaml", command=SNAKEMAKE, cwd=plain).stdout
    else:
        output = reproduce(*words, "--config", "t=0.3")
    assert {FIGURE, "results/report.html", FD, "results/mc/alpha0.7.npz"} <= planned(output)


def test_a_result_is_stale_once_its_input_is_missing_or_another(out, reproduce):
    settings = {"paths": 10, "dx": 0.1}
    shard, merged = compute(jobs_for("mc/alpha0.7", **settings))
    words = [merged, "-n", "--config", "paths=10", "dx=0.1"]
    assert planned(reproduce(*words)) == set()
    old, times = results.load(shard), Path(shard).stat()
    results.save(shard, old.record, old.arrays | {"jumps": old["jumps"] + 1})
    os.utime(shard, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert planned(reproduce(*words)) == {merged}
    Path(shard).unlink()
    assert planned(reproduce(*words)) == {shard, merged}


@slow
@pytest.mark.parametrize(
    ("text", "change", "figure"),
    [
        (TINY + "sweep: {dx: [0.1, 0.05]}", (", 0.05", ""), "density.csv"),
        (
            "problem: {alpha: 0.7, dx: 0.1}\n"
            "fit: {observable: variance, vary: diffusivity, by: run}\n"
            "data: {t: [1, 2, 3], variance: [0.2, 0.25, 0.3], run: [a, a, a]}",
            ("0.25", "0.26"),
            "estimates.csv",
        ),
    ],
    ids=["sweep", "fit"],
)
def test_an_experiments_table_follows_its_file_without_snakemakes_metadata(
    tmp_path, text, change, figure
):
    (tmp_path / "my.yaml").write_text(text)
    run("run", "my.yaml", cwd=tmp_path)
    table = tmp_path / (target := f"figures/experiments/my/{figure}")
    shutil.rmtree(tmp_path / ".snakemake")
    before, old = everything_in(tmp_path), table.read_text()
    run("run", "my.yaml", cwd=tmp_path)
    assert everything_in(tmp_path) == before
    (tmp_path / "my.yaml").write_text(text.replace(*change))
    run("run", "my.yaml", "--", target, cwd=tmp_path)
    assert table.read_text() != old


@slow
@pytest.mark.parametrize(
    ("name", "flags"), [("run {2}", []), ("a{b,[ (*?) '$x\" é\\ %s", ["--no-fork-server"])]
)
def test_in_an_oddly_named_folder_a_notebook_imports_its_helpers_and_follows_them(
    tmp_path, name, flags
):
    (folder := tmp_path / name).mkdir()
    (folder / "tiny.yaml").write_text(TINY)
    shutil.copytree(ROOT / "notebooks", mine := folder / "mine/notebooks")
    notebook = nbformat.read(mine / "experiment.ipynb", 4)
    code = "import helper\nPath('seen').write_text(helper.WORD)"
    notebook.cells.append(nbformat.v4.new_code_cell(code))
    nbformat.write(notebook, mine / "experiment.ipynb")
    (mine / "helper.py").write_text("from kit.words import WORD")
    (mine / "kit").mkdir()
    for word in ("first", "second"):
        (mine / "kit/words.py").write_text(f"WORD = {word!r}")
        before = stamps(folder, "*.npz")
        run("run", "tiny.yaml", "--notebooks", "mine/notebooks", *flags, cwd=folder)
        assert (folder / "seen").read_text() == word
    assert not rewritten(before, stamps(folder, "*.npz"))


@slow
def test_a_rule_with_a_command_of_the_users_own_still_runs(tmp_path):
    checkout = copy_of_the_checkout(tmp_path / "clone")
    with (checkout / "Snakefile").open("a") as snakefile:
        snakefile.write('\n\nrule mine:\n    output: "mine.txt"\n    shell: "echo 1 > {output}"\n')
    run("reproduce", "--", "mine.txt", cwd=checkout, PYTHONPATH=checkout / "src")
    assert (checkout / "mine.txt").read_text() == "1\n"


@slow
def test_an_archive_of_a_clone_holds_the_workflow_and_the_settings(tmp_path):
    clone = copy_of_the_checkout(tmp_path / "clone")
    for words in (["init"], ["add", "Snakefile", "workflow"]):
        run(*words, command=["git"], cwd=clone)
    words = ["--archive", "a.tar.gz", "--config", "t=0.3"]
    run("reproduce", "--", *words, cwd=clone, PYTHONPATH=clone / "src")
    with tarfile.open(clone / "a.tar.gz") as archive:
        assert {"Snakefile", "workflow/rules/audit.smk"} <= set(archive.getnames())
        (settings,) = (name for name in archive.getnames() if name.endswith("/config.json"))
        assert json.load(archive.extractfile(settings))["t"] == 0.3
    assert not (clone / "results/config.json").exists()
