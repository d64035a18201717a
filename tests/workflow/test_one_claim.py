"""`dtrw audit ID --run`, which computes one claim with only the jobs that it needs."""

import json

import pytest
from commands import rewritten, run, stamps

from dtrw.paper import verdicts
from dtrw.paper.catalogue import every_claim

pytestmark = pytest.mark.workflow


@pytest.mark.slow
def test_a_claim_runs_only_the_jobs_that_it_needs_and_only_once(tmp_path):
    (tmp_path / "results").mkdir()
    (tmp_path / "results/config.json").write_text(json.dumps({"alphas": [0.9]}))
    shown = run("audit", "series-truncation", "--run", cwd=tmp_path).stdout
    assert "alphas = [0.9], unlike the paper" in shown
    assert "paper/claims/errors.py:" in shown
    made = stamps(tmp_path / "results", "*.npz")
    assert set(made) == {"analytic/alpha0.9.npz", "claims/by-id/series-truncation.npz"}
    run("audit", "series-truncation", "--run", cwd=tmp_path)
    assert not rewritten(made, stamps(tmp_path / "results", "*.npz"))


@pytest.mark.slow
def test_one_claim_is_checked_against_the_record(tmp_path):
    assert "agrees" in run("audit", "pmf-binomial", "--run", "--check", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("words", "cause"), [([], "needs a claim's ID"), (["fd-eror"], "fd-error")]
)
def test_a_missing_or_unknown_id_is_refused(refusal, tmp_path, words, cause):
    assert cause in refusal("audit", *words, "--run", "--out", tmp_path)
    assert not list(tmp_path.iterdir())


def test_each_claim_asks_for_just_the_results_that_it_reads():
    for entry in verdicts.read_audit(verdicts.RECORDED)["claims"]:
        stems = tuple(f"results/{stem}" for stem in every_claim()[entry["id"]].reads)
        assert all(path.startswith(stems) for path in entry["files"]), entry["id"]
        assert all(any(path.startswith(stem) for path in entry["files"]) for stem in stems)
