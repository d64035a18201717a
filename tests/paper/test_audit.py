"""A subtle fault changes only the verdicts that it should, and `--check` enforces the record."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from commands import ROOT
from jobs import compute, jobs_for

from dtrw import Sibuya
from dtrw.cli import main
from dtrw.discretization import species
from dtrw.paper import printed, verdicts
from dtrw.paper.audit import evaluate
from dtrw.paper.catalogue import every_claim
from dtrw.paper.claims.speed import _crossing_alpha
from dtrw.paper.judging import Finding, Measure, Run
from dtrw.paper.markdown import as_markdown
from dtrw.solvers import METHODS
from dtrw.solvers.lattice import fd

CLAIMS = every_claim()
WATCHED_IDS = "kernel-product fd-scheme subordination time-step fd-error mc-error mc-matches-fd"


@pytest.fixture
def refuted_claims(tmp_path, monkeypatch):
    """Return a function that runs a small replication, and returns the ids that it refutes."""
    monkeypatch.chdir(tmp_path)

    def refuted(watched=WATCHED_IDS, alpha=0.7, **changes):
        targets = (f"{folder}/alpha{alpha}" for folder in ("analytic", "fd", "subordination", "mc"))
        files = compute(jobs_for(" ".join(targets), paths=1e5, **changes))
        entries = [evaluate(CLAIMS[name], Run(files, quick=False)) for name in watched.split()]
        return {entry["id"] for entry in entries if entry["verdict"] == "refuted"}

    return refuted


def test_without_a_fault_nothing_is_refuted(refuted_claims):
    assert refuted_claims() == set()


def test_a_wrong_kernel_sign_is_caught(refuted_claims, monkeypatch):
    original = Sibuya.kernel
    monkeypatch.setattr(
        Sibuya, "kernel", lambda law, n: np.abs(original(law, n)) * (np.arange(n + 1) < 3)
    )
    with np.errstate(all="ignore"):
        assert refuted_claims() == {"kernel-product", "fd-scheme", "subordination"}


def test_a_sampler_with_alpha_off_by_a_hundredth_is_caught(refuted_claims, monkeypatch):
    original = Sibuya.sampler
    monkeypatch.setattr(Sibuya, "sampler", lambda law: original(Sibuya(law.alpha + 0.01)))
    assert refuted_claims() == {"mc-matches-fd", "mc-error"}


def test_a_solver_that_stops_a_step_short_is_caught(refuted_claims, monkeypatch):
    def a_step_short(task, progress):
        (found,) = fd.solve(replace(task, steps=[task.steps[0] - 1]), progress)
        return [[replace(each, steps=task.steps[0]) for each in found]]

    monkeypatch.setitem(METHODS, "fd", METHODS["fd"]._replace(solve=a_step_short))
    assert refuted_claims() == {"subordination"}


def test_a_step_count_one_too_small_is_caught(refuted_claims, monkeypatch):
    original = species.count_steps
    monkeypatch.setattr(species, "count_steps", lambda *arguments: original(*arguments) - 1)
    assert refuted_claims() == {"time-step"}


def test_the_printed_grid_refutes_the_reported_errors(refuted_claims):
    assert refuted_claims(dx=0.2) == {"fd-error", "mc-error"}


def test_enough_terms_confirm_the_truncated_series(refuted_claims):
    assert refuted_claims("series-truncation", alpha=0.99, dx=0.2, series_terms=900) == {
        "series-truncation"
    }
    assert refuted_claims("series-truncation", alpha=0.99, dx=0.2, series_terms=30_000) == set()


def test_a_miscopied_formula_is_caught(monkeypatch):
    original = printed.b
    monkeypatch.setattr(printed, "b", lambda a, n, k: original(a, n, k) + Fraction(k == 8, 10**30))
    assert CLAIMS["jump-time-law"].test(Run([], quick=False)).verdict == "refuted"


def test_verdicts_follow_from_the_measurements():
    outcomes = [(True, False), (False, True), (False, False), (None, False), (False, None)]
    found = [Finding(printed, [], corrected).verdict for printed, corrected in outcomes]
    assert found == ["confirmed", "corrected", "refuted", "inconclusive", "inconclusive"]
    assert [Measure("", value, 0.02).is_within(2, 0.05) for value in (2.02, 2.04, 2.08)] == [
        True,
        None,
        False,
    ]


@pytest.mark.parametrize("crossing", [0.4, 0.5, 0.73, 0.95])
def test_the_crossover_of_ideal_timings_is_found(crossing):
    alphas = np.array([0.5, 0.6, 0.7, 0.8, 0.9])
    found = _crossing_alpha(alphas, 500 ** (2 / alphas), np.full(5, 500 ** (2 / crossing)))
    assert found == pytest.approx(crossing)


def test_the_record_covers_every_claim_and_matches_the_docs_page():
    recorded = verdicts.read_audit(verdicts.RECORDED)
    assert not recorded["quick"]
    assert [entry["id"] for entry in recorded["claims"]] == list(CLAIMS)
    for entry in recorded["claims"]:
        assert (entry["statement"], entry["criterion"]) == (
            CLAIMS[entry["id"]].statement,
            CLAIMS[entry["id"]].criterion,
        )
    assert (ROOT / "docs/verdicts.md").read_text() == as_markdown(recorded)


@pytest.mark.parametrize(
    ("name", "change", "departs"),
    [
        ("crossover", lambda entry: entry.update(verdict="confirmed"), False),
        ("subordination", lambda entry: entry.update(verdict="refuted"), True),
        ("mc-error", lambda entry: entry.update(verdict="inconclusive"), True),
        ("fd-error", lambda entry: entry["measured"][0].update(value=7.2e-4), True),
    ],
)
def test_check_fails_only_on_machine_independent_departures(
    tmp_path, capsys, name, change, departs
):
    audit = verdicts.read_audit(verdicts.RECORDED)
    change(next(entry for entry in audit["claims"] if entry["id"] == name))
    (tmp_path / "results").mkdir()
    (tmp_path / "results/audit.json").write_text(json.dumps(audit))
    command = ["audit", "--check", "--out", str(tmp_path)]
    if departs:
        with pytest.raises(SystemExit, match=name):
            main(command)
    else:
        main(command)
        assert "agrees" in capsys.readouterr().out
