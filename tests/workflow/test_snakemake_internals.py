"""The undocumented interfaces of Snakemake are used in one module, and are still as it expects."""

import inspect
import re
from importlib.util import find_spec
from pathlib import Path

import pytest
from commands import ROOT
from snakemake import cli
from snakemake.exceptions import MissingRuleException

from dtrw.workflow import options, snakemake_internals
from dtrw.workflow.events import subscribed
from dtrw.workflow.snakemake_internals import SCRATCH_STATE, STATE_FOLDER, CommandLine

SNAKEFILE = """
from pathlib import Path
from dtrw.workflow import snakemake_internals

def needs_to_run(command):
    with open("asked", "a") as asked:
        print(command, file=asked)
    return "a.txt" in command

snakemake_internals.force_jobs(needs_to_run)

rule second:
    input: "a.txt"
    output: "b.txt"
    params: graph=lambda w, output: snakemake_internals.rules_behind(workflow, output[0])
    shell: ": {params!r}"

rule first:
    output: "a.txt"
    params: x=[1, 2], y="z"
    shell: ": {params!r} {output!r} " + snakemake_internals.PARAMS_NAMES
"""


@pytest.fixture(autouse=True)
def _in_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_no_other_file_imports_snakemake():
    files = [*ROOT.glob("src/**/*.py"), *ROOT.glob("workflow/**/*.smk"), ROOT / "Snakefile"]
    pattern = re.compile(r"^\s*(from|import) snakemake|workflow\.dag", flags=re.MULTILINE)
    assert [path.name for path in files if pattern.search(path.read_text())] == [
        "snakemake_internals.py"
    ]


def test_every_option_that_dtrw_names_exists():
    text = inspect.getsource(options) + inspect.getsource(snakemake_internals)
    named = set(re.findall(r'"(--[a-z3-]+)"', text)) - {"--exclusive"}
    assert named - set(CommandLine([])._attributes) == set()


def test_every_option_that_keeps_snakemake_from_running_jobs_is_classified():
    dispatch = inspect.getsource(cli.args_to_api).partition("if args.lint:")[2]
    branches = {"lint", *re.findall(r"if args\.(\w+)", dispatch)}
    others = {"dryrun", "preemptible_rules", "runtime_profile"}
    listed = {
        *options.READING_OPTIONS,
        *options.MAINTENANCE_OPTIONS,
        *options.OUTPUT_CHANGING_OPTIONS,
    }
    attributes = {CommandLine([])._attributes[option] for option in listed}
    assert branches - others == attributes - {"report", "reporter"}


def test_a_job_can_be_forced_and_its_params_and_graph_can_be_read(monkeypatch):
    monkeypatch.setattr("snakemake.dag.DAG.check_incomplete", snakemake_internals._check_incomplete)
    Path("Snakefile").write_text(SNAKEFILE)
    Path("a.txt").touch()
    Path("b.txt").touch()
    events = []
    with subscribed(lambda event, fields: events.append((event, fields)), silent=True):
        assert CommandLine(["--dry-run"]).run()
    assert sorted(Path("asked").read_text().splitlines()) == [
        ": [[1, 2], 'z'] ['a.txt'] {'x': (0, None), 'y': (1, None)}",
        ": [{'edges': [('first', 'second')], 'jobs': {'first': 1, 'second': 1}}]",
    ]
    assert [fields["rule_name"] for name, fields in events if name == "JOB_INFO"] == [
        "first",
        "second",
    ]
    written = {
        path.relative_to(STATE_FOLDER) for path in Path(STATE_FOLDER).rglob("*") if path.is_file()
    }
    assert {path.parts[0] for path in written} <= set(SCRATCH_STATE)


def test_the_options_for_a_cluster_can_be_changed():
    line = CommandLine(["--set-resources", "timing:slurm_extra=--nice=5"])
    original = line.copy()
    line.limit_local_jobs(3)
    line.keep_slurm_flag("timing", "--exclusive")
    line.drop_default_rate_limit()
    assert line["--resources"]["local_cores"].value == 3
    assert line["--set-resources"]["timing"]["slurm_extra"].raw == "'--nice=5' + ' --exclusive'"
    assert line["--max-jobs-per-timespan"] is None
    assert original["--set-resources"]["timing"]["slurm_extra"].raw == "--nice=5"


def test_the_target_without_a_rule_is_found():
    assert snakemake_internals.target_without_rule(MissingRuleException("a b.txt")) == "a b.txt"


def test_the_slurm_plugin_still_words_its_failures_in_the_same_way():
    if (plugin := find_spec("snakemake_executor_plugin_slurm")) is None:
        pytest.skip("needs the extra `slurm`")
    source = Path(plugin.origin).read_text()
    for words in ("SLURM status is: '", "The error message was ", "sbatch call"):
        assert words in source
