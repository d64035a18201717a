"""The progress display, driven by events like Snakemake's."""

import io
import re

from commands import wait_for

from dtrw.workflow.progress import ProgressDisplay


def simulate_run(display, jobs):
    """Send the events of a run of consecutive jobs, and yield while each job is running."""
    display.handle_event("RUN_INFO", {"stats": {"total": jobs + 1, "all": 1}})
    for number in range(jobs):
        job = {"jobid": number, "rule_name": "fd", "rule_msg": None, "shellcmd": "run"}
        display.handle_event("JOB_INFO", job | {"wildcards": {"alpha": f"0.{number}"}})
        yield
        display.handle_event("JOB_FINISHED", {"job_id": number})


def test_without_a_terminal_there_are_a_few_plain_lines():
    stream = io.StringIO()
    with ProgressDisplay(stream) as display:
        list(simulate_run(display, 500))
    assert stream.getvalue().splitlines() == [
        f"{done} of 500 jobs done; running fd α = 0.{done}" for done in range(0, 500, 100)
    ]


def test_a_terminal_shows_one_bar_with_what_is_running(monkeypatch):
    for name, value in {"TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1", "TERM": "xterm"}.items():
        monkeypatch.setenv(name, value)
    stream = io.StringIO()
    with ProgressDisplay(stream) as display:
        for number, _ in enumerate(simulate_run(display, 3)):
            wait_for(lambda number=number: f"fd α = 0.{number}" in stream.getvalue(), 30)
    assert "3/3" in stream.getvalue()
    assert stream.getvalue().count("\n") == 1


def test_without_a_terminal_a_long_job_is_reported_while_it_runs(monkeypatch):
    monkeypatch.setattr("dtrw.workflow.progress.seconds_until_next_line", lambda elapsed: 0.01)
    stream = io.StringIO()
    with ProgressDisplay(stream) as display:
        for _ in simulate_run(display, 1):
            wait_for(lambda: stream.getvalue().count("\n") >= 3, 30)
    assert re.fullmatch(
        r"0 of 1 jobs done after \d+ s; running fd α = 0.0", stream.getvalue().splitlines()[2]
    )
