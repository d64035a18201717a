"""The rules as Snakemake users meet them: as targets, as a module, extended, and linted."""

import json
import re
import sys

import numpy as np
import pytest
from commands import (
    FORCE_THREADS,
    ROOT,
    copy_of_the_checkout,
    documented_rules,
    rewritten,
    run,
    stamps,
)

import dtrw

pytestmark = pytest.mark.workflow

SNAKEMAKE = [sys.executable, "-m", "snakemake"]


def test_any_alpha_is_a_target_and_only_what_it_needs_is_built(tmp_path):
    output = run("reproduce", "--", "results/fd/alpha0.65.npz", cwd=tmp_path).stdout
    assert set(stamps(tmp_path, "*.npz")) == {"results/fd/alpha0.65.npz"}
    assert "fd α = 0.65" in output
    assert len(output.splitlines()) == 2
    assert "rule fd:" in next(tmp_path.glob(".snakemake/log/*")).read_text()
    found = dtrw.load(tmp_path / "results/fd/alpha0.65.npz")
    np.testing.assert_allclose(found.density, dtrw.solve(dtrw.Problem(0.65), 0.5).density)

    before = stamps(tmp_path, "*.npz")
    changed = ["results/analytic/alpha0.65.npz", "--config", "t=0.3"]
    output = run("reproduce", "--verbose", "--", *changed, cwd=tmp_path).stdout
    assert rewritten(before, stamps(tmp_path, "*.npz")) == {changed[0]}  # the stale fd stays
    assert "localrule analytic:" in output


@pytest.mark.parametrize("prefix", ["", "paper/"])
@pytest.mark.slow
def test_the_documented_snakefile_imports_the_rules_as_a_module(tmp_path, prefix):
    snakefile = documented_rules()[0].replace('"results/', f'"{prefix}results/')
    targets = []
    if prefix:
        snakefile = snakefile.replace("    config:", f'    prefix: "{prefix}"\n    config:')
        targets = ["all", "paper/figures/fig1_expected_jumps.png"]
    (tmp_path / "Snakefile").write_text(snakefile)
    options = [FORCE_THREADS] if " " in sys.executable else []
    run(*targets, "--cores", 1, *options, command=SNAKEMAKE, cwd=tmp_path)
    problem = dtrw.Problem(0.65)
    sampled = dtrw.solve(problem, 0.5, "mc", paths=10**5, seed=2017).density
    gap = float((tmp_path / "gaps/alpha0.65.txt").read_text())
    assert gap == pytest.approx(np.abs(sampled - dtrw.solve(problem, 0.5).density).max())


@pytest.mark.slow
def test_a_new_figure_is_one_notebook_and_one_rule(tmp_path):
    checkout = copy_of_the_checkout(tmp_path / "a {braced} checkout")
    notebook = json.loads((ROOT / "notebooks/fig1_expected_jumps.ipynb").read_text())
    del notebook["cells"][3:]
    notebook["cells"][2]["source"] = (
        "from pathlib import Path\nimport dtrw\nfrom dtrw.figures import save_figure\n"
        "found = dtrw.load(Path(results, 'fd/alpha0.3.npz')).solution()\n"
        "save_figure(found.plot().figure, found.columns(), Path(figures, 'fig5_cusp'))"
    )
    (checkout / "notebooks/fig5_cusp.ipynb").write_text(json.dumps(notebook))
    with (checkout / "workflow/rules/figures.smk").open("a") as rules:
        rules.write("\n\n" + documented_rules()[1])
    options = {"cwd": checkout, "PYTHONPATH": checkout / "src"}
    run("reproduce", "--", "figures/fig5_cusp.png", **options)
    assert (checkout / "figures/fig5_cusp.png").read_bytes().startswith(b"\x89PNG")
    planned = run("reproduce", "--", "results/report.html", "-n", **options).stdout
    assert "figures/fig5_cusp.png" in planned.partition("rule html_report:")[2]


@pytest.mark.parametrize(
    "words",
    [[ROOT / "Snakefile"], [ROOT / "workflow/experiment.smk", "--configfile", "my.json"]],
    ids=["paper", "experiment"],
)
def test_the_linters_only_complaint_is_the_lack_of_conda_environments(tmp_path, words):
    (tmp_path / "my.json").write_text('{"name": "my", "problem": {"alpha": 0.5}, "times": 1}')
    output = run(
        "--snakefile", *words, "--lint", command=SNAKEMAKE, cwd=tmp_path, check=False
    ).stdout
    lints = set(re.findall(r"^ +\* (.*)", output, flags=re.MULTILINE))
    assert lints == {"Specify a conda environment or container for each rule.:"}
