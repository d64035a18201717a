"""The lock on an output folder, and the lock that gives a timing job the machine to itself."""

import errno
import fcntl
import os
import subprocess
import sys
import time

import pytest
from commands import wait_for

from dtrw.workflow import lock

HOLD_FOLDER_LOCK = """
import fcntl, pathlib, socket, sys
from dtrw.workflow import lock
fcntl.flock = lambda *_: None
socket.gethostname = lambda name=socket.gethostname(): sys.argv[1] or name
lock.acquire(pathlib.Path.cwd())
print(flush=True)
sys.stdin.read()
"""
HOLD_MACHINE_LOCK = """
import sys
from dtrw.workflow import worker
def note(what):
    with open("notes", "a") as notes:
        print(what, sys.argv[1], file=notes)
with worker.machine_lock(exclusive=sys.argv[1] == "timing"):
    note("in")
    sys.stdin.read()
    note("out")
"""


def start(script, argument, folder):
    """Start one of the scripts above. It holds its lock until its standard input is closed."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", script, argument], cwd=folder, **pipes)


def test_without_flock_a_lease_is_valid_only_while_its_process_lives(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", no_locks)
    with start(HOLD_FOLDER_LOCK, "", tmp_path) as first:
        first.stdout.readline()
        with pytest.raises(ValueError, match=f"already working.*process {first.pid}"):
            lock.acquire(tmp_path)
        first.kill()
    lock.acquire(tmp_path)


def test_a_lease_from_another_host_is_valid_until_its_heartbeat_stops(tmp_path):
    with start(HOLD_FOLDER_LOCK, "node2", tmp_path) as first:
        first.stdout.readline()
        with pytest.raises(ValueError, match=f"process {first.pid} on node2; .* expires in"):
            lock.acquire(tmp_path)
        first.kill()
    (lease,) = tmp_path.glob(".snakemake/runs/*")
    os.utime(lease, (time.time() - 121,) * 2)
    lock.acquire(tmp_path)
    assert not lease.exists()


def test_a_run_that_exits_removes_its_lease(tmp_path):
    with start(HOLD_FOLDER_LOCK, "node2", tmp_path) as first:
        first.stdout.readline()
        assert list(tmp_path.glob(".snakemake/runs/*"))
    assert not list(tmp_path.glob(".snakemake/runs/*"))


def test_jobs_share_the_machine_lock_but_a_timing_holds_it_exclusively(tmp_path):
    def notes():
        return (tmp_path / "notes").read_text().splitlines()

    def turnstile_is_locked():
        (turnstile,) = tmp_path.glob(".snakemake/machine-locks/*.turnstile")
        with turnstile.open() as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return False

    (tmp_path / "notes").touch()
    jobs = [start(HOLD_MACHINE_LOCK, "early", tmp_path) for _ in range(2)]
    try:
        wait_for(lambda: len(notes()) == 2, 60)
        jobs.append(start(HOLD_MACHINE_LOCK, "timing", tmp_path))
        wait_for(turnstile_is_locked, 60)
        jobs.append(start(HOLD_MACHINE_LOCK, "late", tmp_path))
    finally:
        for job in jobs:
            job.communicate()
    assert sorted(notes()[:4]) == ["in early", "in early", "out early", "out early"]
    assert notes()[4:] == ["in timing", "out timing", "in late", "out late"]
