"""Jobs that run in the fork server, or in batches, behave like jobs in their own processes."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec

import nbformat
import psutil
import pytest
from commands import DTRW, rewritten, run, stamps, wait_for

from dtrw.workflow import fork_server
from dtrw.workflow.fork_client import SOCKET_VARIABLE
from dtrw.workflow.job import Job

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("server")]

TASK = """
import os, signal, sys, time

def main():
    print(os.getppid(), os.getcwd(), os.environ["GIVEN"], sys.stdin.read(), flush=True)
    if sys.argv[1] == "sleep":
        print(os.getpid(), flush=True)
        time.sleep(300)
    if sys.argv[1] == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    sys.exit(int(sys.argv[1]))

if __name__ == "__main__":
    from dtrw.workflow.fork_client import delegate
    delegate("task")
    main()
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Run a fork server that can import `TASK`, and provide that folder and the socket's path."""
    folder = tmp_path_factory.mktemp("served")
    (folder / "task.py").write_text(TASK)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder))
        with fork_server.running([Job("", "task:main", {}, [], [])] * 2):
            socket = os.environ.pop(SOCKET_VARIABLE)
            yield folder, socket


def start(folder, socket, word):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    variables = os.environ | {"GIVEN": "é", SOCKET_VARIABLE: socket}
    return subprocess.Popen([sys.executable, "task.py", word], cwd=folder, env=variables, **pipes)


@pytest.mark.parametrize(("word", "status"), [("0", 0), ("3", 3), ("die", -signal.SIGKILL)])
@pytest.mark.parametrize("is_served", [True, False])
def test_a_job_keeps_its_streams_directory_environment_and_exit_status(
    server, word, status, is_served
):
    folder, socket = server
    with start(folder, socket if is_served else str(folder / "gone"), word) as process:
        parent, *rest = process.communicate("fed")[0].split()
    assert (process.returncode, rest) == (status, [str(folder), "é", "fed"])
    assert (int(parent) != os.getpid()) == (is_served and sys.platform == "linux")


def test_a_forked_child_exits_when_its_client_is_killed(server):
    with start(*server, "sleep") as process:
        process.stdin.close()
        process.stdout.readline()
        fork = int(process.stdout.readline())
        process.kill()
    wait_for(lambda: not psutil.pid_exists(fork), seconds=30)


def test_every_module_that_the_server_preloads_exists():
    """The server ignores errors while it preloads, so a wrong name would only slow the jobs."""
    names = [fork_server._NOTEBOOK_JOB, *fork_server._JOB_IMPORTS, *fork_server._KERNEL_IMPORTS]
    assert [name for name in names if not find_spec(name)] == []


def experiment_that_ends_with(code, folder):
    """Write an experiment whose notebook has `code` as a last cell, and return its file's name."""
    (folder / "one.yaml").write_text("problem: {alpha: 0.7}\ntimes: [0.5]\nnotebooks: notebooks")
    run("copy", "notebooks", cwd=folder)
    notebook = nbformat.read(path := folder / "notebooks/experiment.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(code))
    nbformat.write(notebook, path)
    return "one.yaml"


@pytest.mark.slow
def test_files_that_a_notebook_leaves_open_are_flushed(tmp_path):
    code = "kept = open('kept', 'w'); kept.write('all')"
    run("run", experiment_that_ends_with(code, tmp_path), cwd=tmp_path)
    assert (tmp_path / "kept").read_text() == "all"


START_CHILDREN = """
import subprocess, time
subprocess.run("sleep 300 & echo $! > orphan", shell=True, start_new_session=True)
Path("child").write_text(str(subprocess.Popen(["sleep", "300"]).pid))
Path("in").touch()
"""


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def assert_all_end(processes):
    try:
        wait_for(lambda: not any(map(is_running, processes)), seconds=60)
    finally:
        for process in filter(is_running, processes):
            process.kill()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "flags"),
    [("kill", []), ("kill", ["--no-fork-server"]), ("kill the group", []), ("finish", [])],
)
def test_no_process_that_a_notebook_starts_outlives_the_run(tmp_path, ending, flags):
    waiting = "while not Path('go').exists(): time.sleep(0.1)"
    file = experiment_that_ends_with(START_CHILDREN + waiting, tmp_path)
    with psutil.Popen(
        [*DTRW, "run", file, *flags], cwd=tmp_path, start_new_session=True
    ) as launcher:
        try:
            wait_for((tmp_path / "in").exists)
            started = launcher.children(recursive=True)
            has_server = any(fork_server.__name__ in each.cmdline() for each in started)
            started += [
                psutil.Process(int((tmp_path / n).read_text())) for n in ("orphan", "child")
            ]
            if ending == "kill the group":
                os.killpg(launcher.pid, signal.SIGKILL)
            elif ending == "kill":
                launcher.kill()
            if ending != "finish":
                assert_all_end(started)
        finally:
            (tmp_path / "go").touch()
    assert_all_end(started)
    assert has_server == (not flags)


@pytest.mark.parametrize(
    ("jobs", "switch", "starts"), [(0, "", False), (1, "", False), (2, "1", False), (2, "0", True)]
)
def test_the_server_starts_only_if_it_is_of_use_and_not_switched_off(
    jobs, switch, starts, monkeypatch
):
    monkeypatch.setenv("DTRW_NO_FORK_SERVER", switch)
    with fork_server.running([Job("", "json:loads", {}, [], [])] * jobs):
        assert (SOCKET_VARIABLE in os.environ) == (starts and sys.platform == "linux")


@pytest.mark.slow
def test_batched_results_equal_those_of_single_jobs_and_are_cached_separately(tmp_path):
    def sweep(points, *words):
        alphas = [number / 20 for number in range(5, 5 + points)]
        (tmp_path / "s.yaml").write_text(f"times: [0.5]\nsweep: {{alpha: {alphas}}}")
        return run("run", "s.yaml", *words, cwd=tmp_path).stdout

    sweep(10, "--", "--dry-run")
    assert not stamps(tmp_path, "*.npz")
    assert re.search("Computing 10 quick results together\n0 of 1 jobs", sweep(10))
    before, batched = (
        stamps(tmp_path, "*.npz"),
        {p: p.read_bytes() for p in tmp_path.rglob("*.npz")},
    )
    sweep(11)
    assert len(rewritten(before, stamps(tmp_path, "*.npz"))) == 1
    sweep(11, "--", "--forceall")
    assert len(rewritten(before, stamps(tmp_path, "*.npz"))) == 11
    assert all(path.read_bytes() == content for path, content in batched.items())
