"""One run at a time in a folder, and timings alone among its jobs."""

import errno
import fcntl
import os
import subprocess
import sys
import time

import pytest
from commands import wait_for

from dtrw.workflow import lock

HOLD = """
import fcntl, pathlib, socket, sys
from dtrw.workflow import lock
fcntl.flock = lambda *_: None
socket.gethostname = lambda name=socket.gethostname(): sys.argv[1] or name
lock.hold(pathlib.Path.cwd())
print(flush=True)
sys.stdin.read()
"""
TAKE_A_TURN = """
import sys
from dtrw.workflow import turns
def note(what):
    with open("notes", "a") as notes:
        print(what, sys.argv[1], file=notes)
with turns.taking(alone=sys.argv[1] == "timing"):
    note("in")
    sys.stdin.read()
    note("out")
"""


def started(script, word, folder):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", script, word], cwd=folder, **pipes)


def test_without_file_locks_a_live_run_is_respected_and_a_dead_one_is_not(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", no_locks)
    with started(HOLD, "", tmp_path) as first:
        first.stdout.readline()
        with pytest.raises(ValueError, match=f"already working.*process {first.pid}"):
            lock.hold(tmp_path)
        first.kill()
    lock.hold(tmp_path)


def test_a_run_on_another_node_counts_until_it_falls_silent(tmp_path):
    with started(HOLD, "node2", tmp_path) as first:
        first.stdout.readline()
        with pytest.raises(ValueError, match=f"process {first.pid} on node2; .* lapses in"):
            lock.hold(tmp_path)
        first.kill()
    (claim,) = tmp_path.glob(".snakemake/runs/*")
    os.utime(claim, (time.time() - 121,) * 2)
    lock.hold(tmp_path)
    assert not claim.exists()


def test_a_run_that_ends_leaves_no_claim(tmp_path):
    with started(HOLD, "node2", tmp_path) as first:
        first.stdout.readline()
        assert list(tmp_path.glob(".snakemake/runs/*"))
    assert not list(tmp_path.glob(".snakemake/runs/*"))


def test_jobs_share_the_machine_but_a_timing_has_it_alone(tmp_path):
    def notes():
        return (tmp_path / "notes").read_text().splitlines()

    def gate_is_held():
        (gate,) = tmp_path.glob(".snakemake/turns/*.gate")
        with gate.open() as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return False

    (tmp_path / "notes").touch()
    jobs = [started(TAKE_A_TURN, "early", tmp_path) for _ in range(2)]
    try:
        wait_for(lambda: len(notes()) == 2, 60)
        jobs.append(started(TAKE_A_TURN, "timing", tmp_path))
        wait_for(gate_is_held, 60)
        jobs.append(started(TAKE_A_TURN, "late", tmp_path))
    finally:
        for job in jobs:
            job.communicate()
    assert sorted(notes()[:4]) == ["in early", "in early", "out early", "out early"]
    assert notes()[4:] == ["in timing", "out timing", "in late", "out late"]
