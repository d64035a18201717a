"""The settings, targets and experiment files of each release still run."""

import json
import shutil
import sys

import pytest
import yaml
from commands import run
from release import changed_seeds
from release.releases import RELEASES, in_each_release
from release.tables import assert_same_rows, read_rows

pytestmark = pytest.mark.workflow

NOT_PROMISED = ("ran", "units", "warnings")
"""These columns hold the method that ``auto`` found quickest, and the wording of messages."""

TOLERANCES = {"everything": 1e-11, "species": 1e-9, "refined": 1e-3, "fitted": 3e-5}
"""These absolute differences are allowed in the tables of each experiment.

They are the agreement of the exact methods; a tenth of the experiment's ``tolerance``; its
``accuracy``; and a tenth of the least standard error, within which a fit refines its grid.
"""

_EACH_COMMAND = """
import json, sys
from dtrw.cli import main
for words in json.loads(sys.argv[1]):
    main(words)
"""


def dry_runs(commands, folder):
    """Plan several commands, and return the output. One process loads Snakemake for them all."""
    words = json.dumps([[*map(str, command), "--", "--dry-run"] for command in commands])
    return run("-c", _EACH_COMMAND, words, command=[sys.executable], cwd=folder).stdout


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_the_settings_targets_and_rule_names_are_accepted(release, folder):
    made = release.files("results/**/*.npz")
    targets = [str(path) for path in made if "experiments" not in path.parts]
    targets += [f"figures/{path.stem}.pdf" for path in folder.glob("notebooks/fig*")]
    targets += ["results/verdicts.md", "results/evidence/cost.png", "results/report.html"]
    targets += ["all", "expected_jumps", "audit", "evidence", "html_report"]
    forced = ["analytic", "fd", "subordination", "mc_shard", "mc", "timing", "claims", "figure"]
    options = ["--config", "paper.yaml", "--notebooks", "notebooks", "--out", "new"]
    planned = run("reproduce", *options, "--", *targets, "-n", "-R", *forced, cwd=folder).stdout
    assert [target for target in targets if target not in planned] == []


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_every_example_is_planned(release, folder):
    examples = release.files("examples/*.yaml")
    planned = dry_runs([["run", example] for example in examples], folder)
    for example in examples:
        settings = yaml.safe_load(example.read_text())
        tables = settings.get("observables", "estimates" if "data" in settings else "density")
        for table in [tables] if isinstance(tables, str) else tables:
            assert f"figures/experiments/{example.stem}/{table}.csv" in planned


@pytest.mark.slow
@pytest.mark.parametrize(
    "release", [release for release in RELEASES if release.files("cluster.yaml")], ids=str
)
def test_the_other_settings_and_the_flags_that_start_a_workflow_are_planned(folder):
    fit = ["fit", "examples/release.csv", "--observable", "released", "--by", "sample"]
    commands = {
        "results/shards/alpha0.7/0-500000000.npz": ["reproduce", "--config", "cluster.yaml"],
        "results/shards/alpha0.7/0-100000.npz": ["reproduce", "--config", "quick.yaml"],
        "results/claims/by-id/fd-error.npz": ["audit", "fd-error", "--run", "--quick"],
        "figures/experiments/release/fit.png": [*fit, "--notebooks", "notebooks", "--verbose"],
    }
    planned = dry_runs([[*words, "--out", "new"] for words in commands.values()], folder)
    assert [target for target in commands if target not in planned] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("release", "experiment"), in_each_release(lambda release: release.experiments()), ids=str
)
def test_an_experiment_gives_the_same_tables_with_the_copied_notebook(release, experiment, folder):
    shutil.rmtree("figures")
    run("run", f"{experiment}.yaml", "--", "--forceall", cwd=folder)
    paths = release.files(f"figures/experiments/{experiment}/*.csv")
    assert paths
    tables = {path.stem: read_rows(path) for path in paths}
    for path in paths:
        found, recorded = tables[path.stem], read_rows(release.folder / path)
        if (release, experiment) == changed_seeds.CHANGED_EXPERIMENT:
            changed_seeds.assert_same_table_up_to_sampling(path.stem, tables)
        else:
            assert_same_rows(found, recorded, NOT_PROMISED, TOLERANCES[experiment])
