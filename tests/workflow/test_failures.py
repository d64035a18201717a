"""Jobs that fail or are killed, and systems without a user name, a home or file locks."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import asdict

import psutil
import pytest
from commands import DTRW, run, wait_for
from jobs import jobs_for

from dtrw.files.bundled import NOTEBOOKS
from dtrw.workflow.failures import FailureReporter
from dtrw.workflow.job import Job
from dtrw.workflow.notebooks import draw

WORKER = [sys.executable, "-m", "dtrw.workflow.worker"]
FIGURE = "fig1_expected_jumps"
RESUME_HINT = "the same command carries on"
LONG_SHARD = "shards/alpha0.5/0-1000000000"


def description(job):
    """Return the job's description, as its rule would pass it to the worker."""
    fields = asdict(job) | {"log": "job.log"}
    parameters, _ = fields.pop("parameters"), fields.pop("description")
    del fields["_solvers"]
    names = {name: (index, None) for index, name in enumerate(parameters)}
    return repr(fields | {"names": names, "values": list(parameters.values())})


def edited_notebook(folder, cell, line):
    """Save a copy of the figure's notebook with a line added to one cell, counted from 1."""
    notebook = json.loads((NOTEBOOKS / f"{FIGURE}.ipynb").read_text())
    notebook["cells"][cell - 1]["source"].append(f"\n{line}")
    folder.mkdir(exist_ok=True)
    (folder / f"{FIGURE}.ipynb").write_text(json.dumps(notebook))
    return folder / f"{FIGURE}.ipynb"


@pytest.mark.workflow
@pytest.mark.slow
def test_a_failing_notebook_leaves_no_figure_and_names_its_cell_and_log(tmp_path):
    notebook = edited_notebook(tmp_path / "e {x} 'y' $z", 4, "1 / 0")  # after the figure is saved
    words = ["--notebooks", notebook.parent, "--", f"figures/{FIGURE}.png"]
    done = run("reproduce", *words, cwd=tmp_path, check=False)
    log = tmp_path / f"results/logs/figure/{FIGURE}.log"
    assert done.returncode == 1
    assert done.stdout.count(f"step {FIGURE} failed") == 1
    assert f"{notebook}, cell 4: ZeroDivisionError: division by zero (log: {log})" in done.stdout
    assert RESUME_HINT not in done.stdout
    assert "Traceback" not in done.stdout
    assert "1 / 0" in log.read_text()
    assert not list(tmp_path.glob("figures/*"))


def test_notebook_parameters_are_found_despite_magics_and_a_second_equals_sign(tmp_path):
    notebook = edited_notebook(tmp_path, 2, "%matplotlib inline\nalphas = dict(a=1)  # a = 1")
    job = Job("", "", {}, [], ["unused"], notebook=str(notebook))
    with pytest.raises(ValueError, match="did you mean 'alphas'"):
        draw(job, alpha=[0.5])


def test_a_full_disk_leaves_no_result_and_names_the_step_and_its_log(tmp_path):
    limited = ["sh", "-c", 'ulimit -f 2; exec "$@"', "sh", *WORKER]
    (job,) = jobs_for("analytic/alpha0.5")
    done = subprocess.run(
        limited, input=description(job), cwd=tmp_path, text=True, capture_output=True
    )
    assert done.returncode == 1
    assert "step analytic failed" in done.stderr
    assert "alpha0.5.npz" in done.stderr
    assert "job.log" in done.stderr
    assert not list(tmp_path.glob("results/analytic/*"))


def test_a_job_ends_when_its_run_is_killed(tmp_path):
    (shard,) = jobs_for(LONG_SHARD)
    with subprocess.Popen(["sleep", "600"]) as launcher:
        environment = os.environ | {"DTRW_OWNER": str(launcher.pid)}
        job = subprocess.Popen(
            WORKER, stdin=subprocess.PIPE, cwd=tmp_path, env=environment, text=True
        )
        job.stdin.write(description(shard))
        job.stdin.close()
        wait_for((tmp_path / "job.log").exists)
        launcher.kill()
    try:
        assert job.wait(timeout=60) == -signal.SIGTERM
    finally:
        job.kill()
    assert not (tmp_path / "results").exists()


@pytest.mark.workflow
@pytest.mark.slow
def test_a_job_that_is_killed_is_named_with_its_signal(tmp_path):
    words = [*DTRW, "reproduce", "--", f"results/{LONG_SHARD}.npz"]
    with psutil.Popen(words, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as launcher:
        try:
            wait_for(lambda: list(tmp_path.glob("results/logs/mc_shard/*/*.log")))
            launcher.children(recursive=True)[-1].kill()
            output = launcher.communicate(timeout=120)[1]
        finally:
            if launcher.poll() is None:
                launcher.kill()
    assert "mc_shard α = 0.5, 0-1000000000 was ended by signal 9, as when memory runs out" in output
    assert RESUME_HINT not in output


@pytest.mark.workflow
@pytest.mark.slow
@pytest.mark.parametrize(("number", "shards"), [(signal.SIGTERM, 2), (signal.SIGHUP, 1)])
def test_a_signal_to_the_launcher_ends_its_running_jobs(tmp_path, number, shards):
    """A shard of 4e9 paths takes minutes, and would be saved if the run waited for it."""
    targets = [f"results/shards/alpha0.9/{n}-{n + 4 * 10**9}.npz" for n in range(shards)]
    with psutil.Popen(
        [*DTRW, "reproduce", "--", *targets],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as launcher:
        try:
            wait_for(lambda: list(tmp_path.glob("results/logs/mc_shard/*/*.log")))
            launcher.send_signal(number)
            output = launcher.communicate(timeout=120)[1]
        finally:
            if launcher.poll() is None:
                launcher.kill()
    assert launcher.returncode == 130
    assert [line for line in output.splitlines() if "jobs done" not in line] == [
        f"dtrw: stopped early; {RESUME_HINT} from here"
    ]
    assert not list(tmp_path.rglob("*.npz"))


@pytest.mark.parametrize(
    ("state", "log", "cause", "resumable"),
    [
        ("TIMEOUT", "", "--set-resources fd:runtime=", False),
        ("OUT_OF_MEMORY", "", "--set-resources fd:mem_mb=", False),
        ("FAILED", "slurmstepd: error: Detected 1 oom-kill event(s)", "out of memory", False),
        ("FAILED", "dtrw: step fd failed: why\nmore", "dtrw: step fd failed: why", False),
        ("FAILED", "sh: python: not found", "as FAILED: sh: python: not found", False),
        ("NODE_FAIL", "", "as NODE_FAIL", True),
    ],
)
def test_a_slurm_failure_is_reported_once_with_its_cause(tmp_path, state, log, cause, resumable):
    (tmp_path / "slurm.log").write_text(log)
    output = []
    failures = FailureReporter(output.append)
    report = f"SLURM-job '7' failed, SLURM status is: '{state}'. "
    job = {"jobid": 1, "rule_name": "fd", "log": ["own.log", tmp_path / "slurm.log"]}
    for _ in range(3):  # the first attempt and two retries
        failures.handle_event("JOB_ERROR", job | {"msg": "", "rule_msg": report})
    (line,) = output
    assert cause in line
    assert failures.resumable == resumable


@pytest.mark.workflow
@pytest.mark.slow
def test_a_run_needs_no_user_name_home_or_file_locks(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import errno, fcntl, os, pwd\n"
        "def no_entry(uid): raise KeyError(uid)\n"
        "def no_locks(*_): raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))\n"
        "pwd.getpwuid, fcntl.flock = no_entry, no_locks\n"
    )
    unset = [f"-u{name}" for name in ("HOME", "USER", "LOGNAME", "LNAME", "USERNAME")]
    options = {"command": ["env", *unset, *DTRW], "PYTHONPATH": tmp_path}
    run("reproduce", "--", f"figures/{FIGURE}.png", cwd=tmp_path, **options)
    assert (tmp_path / f"figures/{FIGURE}.png").exists()
