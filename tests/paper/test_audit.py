"""Subtle faults change the verdicts that they should and no others; the record is checked."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from commands import ROOT
from jobs import compute, jobs_for

from dtrw import Problem, Sibuya
from dtrw.cli import main
from dtrw.paper import printed, verdicts
from dtrw.paper.audit import evaluate
from dtrw.paper.catalogue import every_claim
from dtrw.paper.claims.speed import _crossing
from dtrw.paper.judging import Finding, Measure, Run, within
from dtrw.paper.markdown import as_markdown
from dtrw.solvers import fd

CLAIMS = every_claim()
WATCHED = "kernel-product fd-scheme subordination time-step fd-error mc-error mc-matches-fd"


@pytest.fixture
def failures(tmp_path, monkeypatch):
    """Compute a small replication in this process, and give the watched claims that it refutes."""
    monkeypatch.chdir(tmp_path)

    def refuted(watched=WATCHED, alpha=0.7, **changes):
        targets = (f"{folder}/alpha{alpha}" for folder in ("analytic", "fd", "subordination", "mc"))
        files = compute(jobs_for(" ".join(targets), paths=1e5, **changes))
        entries = [evaluate(CLAIMS[name], Run(files, quick=False)) for name in watched.split()]
        return {entry["id"] for entry in entries if entry["verdict"] == "refuted"}

    return refuted


def test_without_a_fault_nothing_is_refuted(failures):
    assert failures() == set()


def test_a_wrong_kernel_sign_is_caught(failures, monkeypatch):
    right = Sibuya.kernel
    monkeypatch.setattr(
        Sibuya, "kernel", lambda law, n: np.abs(right(law, n)) * (np.arange(n + 1) < 3)
    )
    with np.errstate(all="ignore"):
        assert failures() == {"kernel-product", "fd-scheme", "subordination"}


def test_a_sampler_with_alpha_off_by_a_hundredth_is_caught(failures, monkeypatch):
    right = Sibuya.sampler
    monkeypatch.setattr(Sibuya, "sampler", lambda law: right(Sibuya(law.alpha + 0.01)))
    assert failures() == {"mc-matches-fd", "mc-error"}


def test_a_solver_that_stops_a_step_short_is_caught(failures, monkeypatch):
    right = fd.solve
    monkeypatch.setattr(
        fd,
        "solve",
        lambda task, report: [
            replace(found, steps=task.steps[0])
            for found in right(replace(task, steps=[task.steps[0] - 1]), report)
        ],
    )
    assert failures() == {"subordination"}


def test_a_step_count_one_too_small_is_caught(failures, monkeypatch):
    right = Problem.steps
    monkeypatch.setattr(Problem, "steps", lambda problem, t: right(problem, t) - 1)
    assert failures() == {"time-step"}


def test_the_printed_grid_refutes_the_reported_errors(failures):
    assert failures(dx=0.2) == {"fd-error", "mc-error"}


def test_enough_terms_confirm_the_truncated_series(failures):
    assert failures("series-truncation", alpha=0.99, dx=0.2, series_terms=900) == {
        "series-truncation"
    }
    assert failures("series-truncation", alpha=0.99, dx=0.2, series_terms=30_000) == set()


def test_a_miscopied_formula_is_caught(monkeypatch):
    right = printed.b
    monkeypatch.setattr(printed, "b", lambda a, n, k: right(a, n, k) + Fraction(k == 8, 10**30))
    assert CLAIMS["jump-time-law"].test(Run([], quick=False)).verdict == "refuted"


def test_verdicts_follow_from_the_measurements():
    outcomes = [(True, False), (False, True), (False, False), (None, False), (False, None)]
    found = [Finding(printed, [], corrected).verdict for printed, corrected in outcomes]
    assert found == ["confirmed", "corrected", "refuted", "inconclusive", "inconclusive"]
    assert [within(Measure("", value, 0.02), 2, 0.05) for value in (2.02, 2.04, 2.08)] == [
        True,
        None,
        False,
    ]


@pytest.mark.parametrize("crossing", [0.4, 0.5, 0.73, 0.95])
def test_the_crossover_of_ideal_timings_is_found(crossing):
    alphas = np.array([0.5, 0.6, 0.7, 0.8, 0.9])
    found = _crossing(alphas, 500 ** (2 / alphas), np.full(5, 500 ** (2 / crossing)))
    assert found == pytest.approx(crossing)


def test_the_record_covers_every_claim_and_the_docs_page_is_made_from_it():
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
