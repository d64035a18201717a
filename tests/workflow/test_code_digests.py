"""Whatever code a job executes lies within the digests that its record holds."""

import json
import sys
import threading
import traceback
from pathlib import Path

import pytest
from jobs import jobs_for

from dtrw.files import results
from dtrw.files.bundled import EXAMPLES, ROOT
from dtrw.numerics.sources import PACKAGE, code_digest, source_files
from dtrw.workflow import freshness
from dtrw.workflow.dry_run import plan_jobs
from dtrw.workflow.options import SnakemakeOptions

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SMALL = {"alphas": [0.7], "paths": 1000, "dx": 0.1, "series_terms": 10, "quick": True}
SMALL |= {"timing": {"scale": 0.2}}
EVERY_METHOD = ["auto", "fd", "fd-direct", "contour", "mc", "adaptive", "laplace"]
EXPERIMENTS = {
    "plain": {"problem": {"alpha": 0.7}, "methods": [*EVERY_METHOD, "analytic", "subordination"]},
    "forced": {
        "problem": {
            "alpha": 0.7,
            "dx": 0.1,
            "potential": "x^2",
            "boundary": "absorbing",
            "decay": 1,
        },
        "methods": EVERY_METHOD,
        "observables": ["density", "first_passage", "msd"],
    },
    "reacting": {"problem": {"alpha": 0.7, "dx": 0.1, "decay": "u"}, "methods": ["auto", "fd"]},
    "refined": {"problem": {"alpha": 0.7}, "accuracy": 1e-3},
    "fitted": {
        "problem": {"alpha": 0.7, "boundary": "absorbing", "concentration": 0.5},
        "data": {"file": str(EXAMPLES / "release.csv")},
        "fit": {"observable": "released", "vary": ["diffusivity"]},
    },
}


@pytest.fixture(autouse=True)
def _in_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def executed_files(job):
    """Run a job, and return the library's files whose functions or compiled kernels it called."""
    from numba.core.dispatcher import Dispatcher

    names, folder = set(), str(PACKAGE)

    def note(frame, event, argument):
        file = frame.f_code.co_filename
        if event == "call" and file not in names and file.startswith(folder):
            callers = (caller.f_code for caller, _ in traceback.walk_stack(frame))
            is_import = any(
                c.co_name == "<module>" and c.co_filename.startswith(folder) for c in callers
            )
            names.update([] if is_import else [file])

    def kernels():
        modules = [module for name, module in sys.modules.copy().items() if name.startswith("dtrw")]
        found = (each for module in modules for each in vars(module).values())
        return {each.py_func for each in found if isinstance(each, Dispatcher) and each.signatures}

    loaded = kernels()
    threading.setprofile(note)
    sys.setprofile(note)
    try:
        job.run()
    finally:
        sys.setprofile(None)
        threading.setprofile(None)
    names |= {kernel.__code__.co_filename for kernel in kernels() - loaded}
    return {path for path in map(Path, names) if path.is_relative_to(PACKAGE)}


def assert_digests_cover(job):
    executed = executed_files(job)
    code = [job.function, *job.record()["solvers"]]
    code += [f"dtrw.paper.claims.{job.parameters['topic']}:*"] if job.rule == "claims" else []
    covered = set().union(*map(source_files, code))
    assert PACKAGE.parent / f"{job.function.partition(':')[0].replace('.', '/')}.py" in executed
    assert job.code == code_digest(job.function)
    assert executed - covered == set(), job.outputs


@pytest.mark.parametrize(
    "targets",
    [
        "mc/alpha0.7 fd/alpha0.7 subordination/alpha0.7 analytic/alpha0.7 expected_jumps",
        pytest.param("timings/alpha0.7 claims/cost claims/counting", marks=pytest.mark.slow),
    ],
)
def test_the_digests_of_the_papers_jobs_cover_what_they_execute(targets):
    for job in jobs_for(targets, **SMALL):
        assert_digests_cover(job)


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_the_digests_of_an_experiments_jobs_cover_what_they_execute(name):
    is_fit = "data" in EXPERIMENTS[name]
    config = EXPERIMENTS[name] | {"name": name} | ({} if is_fit else {"times": [0.5], "paths": 99})
    snakefile = ROOT / "workflow" / ("fit.smk" if is_fit else "experiment.smk")
    jobs = plan_jobs(SnakemakeOptions(snakefile, Path(), [], slurm=False), config).pending
    assert jobs[-1].notebook
    for job in jobs[:-1]:
        assert_digests_cover(job)


def test_a_result_depends_on_the_solvers_that_it_called_and_on_no_others():
    (job,) = jobs_for("fd/alpha0.7", **SMALL)
    job.run()
    result = results.load(job.outputs[0])
    called = result.record["solvers"]
    assert "dtrw.solvers.lattice.fd:solve" in called
    files = {path.name for code in (job.function, *called) for path in source_files(code)}
    assert not files & {"newton.py", "mc.py", "unbiased.py", "analytic.py"}
    assert freshness.current_record(job, Path())

    edited = json.loads(
        json.dumps(result.record).replace(called["dtrw.solvers.lattice.fd:solve"], "0")
    )
    results.save(job.outputs[0], edited, result.arrays)
    assert freshness.current_record(job, Path()) is None


def test_a_shard_depends_on_the_sampler_and_on_no_other_solver():
    files = {str(path.relative_to(PACKAGE)) for path in source_files("dtrw.paper.stages:mc_shard")}
    assert {"solvers/mc.py", "sampling/unbiased.py", "numerics/bits.py"} <= files
    others = ("solvers/adaptive", "solvers/lattice", "solvers/transform", "accuracy", "fitting")
    assert not [name for name in files if name.startswith(others)]
