"""The Slurm profile, on a real one-host Slurm that listens on loopback only.

Needs root, the extra `slurm`, and Debian's slurmctld, slurmd, slurm-client and munge. The tests
share one `slurm.conf` and one pair of ports, so they are one group, which runs in a single process.
"""

import os
import re
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from commands import DTRW, rewritten, run, stamps, wait_for

from dtrw import Problem, solve
from dtrw.files import results

pytestmark = [pytest.mark.workflow, pytest.mark.slurm, pytest.mark.xdist_group("slurm")]

CONF = Path("/etc/slurm/slurm.conf")
"""The plugin drops SLURM_CONF inside jobs, so the file has to be at Slurm's default path."""
SETTINGS = """\
ClusterName=dtrw
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket={state}/munge.socket
StateSaveLocation={state}
SlurmdSpoolDir={state}/spool
SlurmctldPidFile={state}/slurmctld.pid
SlurmdPidFile={state}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MinJobAge=600
KillWait=2
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=1
JobAcctGatherParams=OverMemoryKill
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=localhost Default=YES State=UP
"""
POLLING = [
    "--slurm-status-command=squeue",
    "--slurm-init-seconds-before-status-checks=2",
    "--seconds-between-status-checks=2",
]
LONG_SHARD = "results/shards/alpha0.5/0-1000000000.npz"


def output_of(*command):
    return subprocess.run(command, text=True, capture_output=True).stdout


@pytest.fixture
def _cluster():
    assert socket.gethostbyname(socket.gethostname()).startswith("127."), (
        "the daemons bind to the host's name"
    )
    with ExitStack() as cleanup:

        def start(*command):
            daemon = cleanup.enter_context(subprocess.Popen(command))
            cleanup.callback(daemon.terminate)

        state = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        state.chmod(0o755)
        with CONF.open("x") as file:  # never over an existing one
            cleanup.callback(CONF.unlink)
            file.write(SETTINGS.format(state=state))
        (state / "key").write_bytes(os.urandom(128))
        (state / "key").chmod(0o600)
        files = {
            "key-file": "key",
            "socket": "munge.socket",
            "pid-file": "munge.pid",
            "seed-file": "seed",
        }
        start(
            "munged",
            "--foreground",
            "--force",
            *(f"--{key}={state / name}" for key, name in files.items()),
        )
        wait_for((state / "munge.socket").exists, 30)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "localhost")
        wait_for(lambda: "idle" in output_of("sinfo", "--noheader", "--format=%T"), 60)
        cleanup.callback(output_of, "scancel", "--partition=main")
        yield


@pytest.mark.usefixtures("_cluster")
def test_a_cluster_run_equals_the_local_one_after_a_cancelled_job(tmp_path):
    def words(paths, *targets):
        (tmp_path / "big.yaml").write_text(
            f"alphas: 0.9\npaths: {paths}\nshard_paths: 2e7\ntiming: {{paths: 1e4}}"
        )
        return ["reproduce", "--config", "big.yaml", "--slurm", "--", *targets, *POLLING]

    def assert_equals_local(paths):
        local = solve(Problem(0.9), 0.5, "mc", paths=paths, seed=2017)
        np.testing.assert_array_equal(results.load(tmp_path / merged)["counts"], local.counts)

    merged = "results/mc/alpha0.9.npz"
    with subprocess.Popen([*DTRW, *words(4e7, merged)], cwd=tmp_path) as workflow:
        try:
            wait_for(lambda: list(tmp_path.glob("results/logs/mc_shard/*/*.log")))
            output_of(
                "scancel",
                wait_for(lambda: output_of("squeue", "-h", "-t", "RUNNING", "-o", "%i")).split()[0],
            )
            assert workflow.wait(timeout=900) == 0
        finally:
            workflow.kill()
    states = output_of("squeue", "-h", "-t", "all", "-o", "%T").split()
    assert sorted(states) == ["CANCELLED", "COMPLETED", "COMPLETED"]  # the merge stayed local
    assert_equals_local(4e7)

    before = stamps(tmp_path / "results/shards")
    overrides = ["--set-threads", "fd=1", "--set-resources", "timing:slurm_extra=--nice=5"]
    run(*words(5e7, merged, "results/timings/alpha0.9.npz", *overrides), cwd=tmp_path)
    assert rewritten(before, stamps(tmp_path / "results/shards")) == {
        "alpha0.9/40000000-50000000.npz"
    }
    assert_equals_local(5e7)
    jobs = output_of("squeue", "-h", "-t", "all", "-o", "%k %C %y").splitlines()
    assert [job.split()[-2:] for job in jobs if "timing" in job] == [["2", "5"]]  # the whole node


@pytest.mark.usefixtures("_cluster")
@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("slurm_partition=nowhere", "invalid partition"),
        ("mem_mb=30", "ran out of memory"),
        ("runtime=1", "ran out of time"),
    ],
)
def test_a_job_that_slurm_refuses_or_ends_shows_the_cause(tmp_path, option, cause):
    words = [LONG_SHARD, *POLLING, "--retries=0", "--set-resources", f"mc_shard:{option}"]
    done = run("reproduce", "--slurm", "--", *words, cwd=tmp_path, check=False)
    assert done.returncode == 1
    assert cause in done.stdout
    assert "carries on" not in done.stdout
    assert "Error in rule mc_shard" in next(tmp_path.glob(".snakemake/log/*")).read_text()


@pytest.mark.usefixtures("_cluster")
def test_jobs_submitted_through_a_profile_do_not_watch_the_launchers_process(tmp_path):
    """On a single host the launcher is always visible, so this inspects the jobs' environment."""
    (tmp_path / "site").mkdir()
    keys = [option.removeprefix("--").replace("=", ": ") for option in POLLING]
    keys += ["executor: slurm", "jobs: 9", "local-cores: 1"]
    (tmp_path / "site/config.yaml").write_text("\n".join(keys))
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        "if 'dtrw.workflow.worker' in sys.orig_argv:\n"
        "    print(repr(os.environ.get('DTRW_OWNER')), file=open('owners', 'a'))\n"
    )
    targets = [
        f"results/{name}.npz" for name in ("fd/alpha0.9", "analytic/alpha0.8", "analytic/alpha0.9")
    ]
    run("reproduce", "--", *targets, cwd=tmp_path, SNAKEMAKE_PROFILE="site", PYTHONPATH=tmp_path)
    assert (tmp_path / "owners").read_text().split() == ["''"] * 3
    log = next(tmp_path.glob(".snakemake/log/*")).read_text()
    local_jobs = re.findall(r"^localrule analytic|^Finished.*analytic", log, flags=re.MULTILINE)
    assert [line.split()[0] for line in local_jobs] == ["localrule", "Finished"] * 2


@pytest.mark.usefixtures("_cluster")
def test_sigterm_cancels_the_submitted_jobs(tmp_path):
    words = [*DTRW, "reproduce", "--slurm", "--", LONG_SHARD, *POLLING]
    with subprocess.Popen(words, cwd=tmp_path) as workflow:
        try:
            wait_for(lambda: list(tmp_path.glob("results/logs/mc_shard/*/*.log")))
            workflow.terminate()
            assert workflow.wait(timeout=300) == 130
        finally:
            workflow.kill()
    wait_for(
        lambda: output_of("squeue", "-h", "-t", "all", "-o", "%T").split() == ["CANCELLED"], 60
    )
