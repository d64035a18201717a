"""Steps and set-ups that fail or are killed."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from commands import ROOT, run, wait_for

from dtrw.bundled import NOTEBOOKS
from dtrw.paper.plan import plan_paper
from dtrw.paper.settings import load_settings
from dtrw.workflow.notebooks import draw
from dtrw.workflow.step import Step

STEP = [sys.executable, str(ROOT / "workflow/scripts/step.py"), "1", "job.log"]


def spec(rule, **settings):
    plan = plan_paper(load_settings(settings))
    return json.dumps(plan.describe(next(job for job in plan.jobs.values() if job.rule == rule)))


@pytest.mark.workflow
def test_a_failing_notebook_leaves_no_figure_and_names_its_step_and_log(tmp_path):
    notebook = json.loads((NOTEBOOKS / "fig1_expected_jumps.ipynb").read_text())
    notebook["cells"][-2]["source"].append("\n1 / 0")  # after the figure is saved
    (tmp_path / "fig1_expected_jumps.ipynb").write_text(json.dumps(notebook))
    done = run(
        "reproduce",
        "--notebooks",
        ".",
        "--",
        "figures/fig1_expected_jumps.png",
        cwd=tmp_path,
        check=False,
    )
    log = tmp_path / "results/logs/figure/fig1_expected_jumps.log"
    assert done.returncode == 1
    assert "step figure failed" in done.stdout
    assert f"ZeroDivisionError: division by zero (log: {log})" in done.stdout
    assert "1 / 0" in log.read_text()
    assert not list(tmp_path.glob("figures/*"))


def test_a_full_disk_leaves_no_result_and_names_the_step_and_its_log(tmp_path):
    limited = ["sh", "-c", 'ulimit -f 2; exec "$@"', "sh", *STEP]
    done = subprocess.run(
        limited, input=spec("analytic"), cwd=tmp_path, text=True, capture_output=True
    )
    assert done.returncode == 1
    assert "step analytic failed" in done.stderr
    assert "alpha0.5.npz" in done.stderr
    assert "job.log" in done.stderr
    assert not list(tmp_path.glob("results/analytic/*"))


def test_a_job_ends_when_its_run_is_killed(tmp_path):
    with subprocess.Popen(["sleep", "600"]) as owner:
        environment = os.environ | {"DTRW_OWNER": str(owner.pid)}
        job = subprocess.Popen(
            STEP, stdin=subprocess.PIPE, cwd=tmp_path, env=environment, text=True
        )
        job.stdin.write(spec("mc_shard", paths=1e9, shard_paths=1e9))
        job.stdin.close()
        wait_for((tmp_path / "job.log").exists)
        owner.kill()
    try:
        assert job.wait(timeout=60) == 1
    finally:
        job.kill()
    assert not (tmp_path / "results").exists()


def test_a_misspelt_notebook_parameter_is_an_error():
    with pytest.raises(ValueError, match="did you mean 'alphas'"):
        draw(Step({}, notebook=str(NOTEBOOKS / "fig2_solutions.ipynb")), alpha=[0.5])


def test_a_killed_set_up_starts_afresh_and_a_finished_one_is_kept(tmp_path):
    """With a stand-in for uv, which kills the set-up the first time that it is asked to install."""
    for name in ("tools", "bin", "src"):
        (tmp_path / name).mkdir()
    for name in ("tools/bootstrap.py", "requirements.lock", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / "bin/uv").write_text(
        f"""#!/bin/sh
        echo "$1" >> calls
        if [ "$1" = venv ]; then mkdir -p .venv/bin; ln -s '{sys.executable}' .venv/bin/python
        elif [ ! -e killed ]; then touch killed .venv/half-installed; kill -9 $PPID; fi
        """
    )
    (tmp_path / "bin/uv").chmod(0o755)
    options = {
        "cwd": tmp_path,
        "command": [sys.executable],
        "PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}",
    }
    assert run("tools/bootstrap.py", check=False, **options).returncode == -9
    run("tools/bootstrap.py", **options)
    run("tools/bootstrap.py", **options)
    assert not (tmp_path / ".venv/half-installed").exists()
    assert (tmp_path / "calls").read_text().split() == ["venv", "pip", "venv", "pip", "pip"]
