"""The options that Snakemake receives, from the words after `--` and from profiles."""

from pathlib import Path

import pytest

from dtrw.files.bundled import SNAKEFILE
from dtrw.paper.settings import load_settings
from dtrw.workflow.options import SnakemakeOptions


@pytest.fixture(autouse=True)
def _in_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def options(*words):
    return SnakemakeOptions(SNAKEFILE, Path(), words, slurm=False)


@pytest.fixture
def snakemake_args(monkeypatch):
    """Provide a function that returns the parsed arguments with which Snakemake would start."""
    monkeypatch.setattr("snakemake.cli.args_to_api", lambda arguments, parser: arguments)
    return lambda words="": options(*words.split()).execute(Path("config.json"), Path())


def profile(folder, text):
    Path(folder).mkdir(parents=True)
    Path(folder, "config.yaml").write_text(text)


@pytest.mark.parametrize(("words", "cores"), [("-j 1", 1), ("-c 8 -j 3", 3), ("-j 8 -c 3", 3)])
def test_a_local_run_counts_cores_and_not_jobs(snakemake_args, words, cores):
    assert (snakemake_args(words).cores, snakemake_args(words).jobs) == (cores, None)


def test_a_profile_from_the_environment_is_understood(snakemake_args, monkeypatch):
    profile("mine", "cores: 7\njobs: 5")
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "mine")
    assert (snakemake_args().cores, snakemake_args().jobs) == (5, None)


def test_a_folder_called_default_is_a_profile_only_if_it_holds_one(snakemake_args):
    Path("default/results").mkdir(parents=True)
    assert not snakemake_args().keep_going
    profile("profiles/default", "keep-going: true")
    assert snakemake_args().keep_going


def test_config_overrides_are_parsed_like_values_in_a_file():
    given = options("--config", "t=0.3", "panels=null", "alphas=[0.5,0.7]", "timing={scale: 0.5}")
    found = load_settings(given.config_overrides())
    assert (found.t, found.panels, found.alphas, found.timing.scale) == (0.3, None, [0.5, 0.7], 0.5)
    assert load_settings({"panels": "null"}).panels is None  # as plain Snakemake passes it


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--config t", "expected KEY=VALUE"),
        ("--config t=-1", "the command line: t must be positive"),
        ("--config t=1e-9", "less than one step"),
        ("--directory elsewhere", "with --config and --out"),
        ("results/fd/alpha1.5.npz", "alpha must be in (0, 1], got 1.5"),
        ("results/mc/alpha0,5.npz", "alpha must be a number"),
        ("results/shards/alpha0.5/0-1000000000000.npz", "lower shard_paths"),
        ("--archive a.tar.gz", "run it at the top of a git clone"),
        ("--report r.html", "add --report-after-run"),
        ("figures/fig9.png", "no rule makes figures/fig9.png"),
    ],
)
def test_an_invalid_request_gets_a_one_line_error_before_any_work(refusal, words, message):
    assert message in refusal("reproduce", "--out", "out", "--", *words.split())
    assert not Path("out").exists()
