"""The summary and the HTML report follow from the verdicts, and are formatted correctly."""

import html
import re

import pytest
from commands import ROOT
from matplotlib.figure import Figure

from dtrw.figures import label_two_ticks, labelled_ticks
from dtrw.numerics.sources import PACKAGE
from dtrw.paper import judging, summary, verdicts
from dtrw.paper.audit import evaluate
from dtrw.paper.catalogue import every_claim, listings, source_of
from dtrw.paper.judging import Finding, Run, rounded
from dtrw.paper.report.markup import prose
from dtrw.paper.report.page import as_html

REMARKS = {"crossover-equal-accuracy", "any-implementation", "expected-jumps-bound"}


@pytest.fixture
def audit():
    return verdicts.read_audit(verdicts.RECORDED)


def entry(audit, id):
    return next(claim for claim in audit["claims"] if claim["id"] == id)


def opening(audit):
    return " ".join(summary.opening(audit))


@pytest.mark.parametrize(
    "path", [verdicts.RECORDED, ROOT / "tests/release/v0.1.0/results/audit.json"]
)
def test_remarks_are_not_counted(path):
    audit = verdicts.read_audit(path)
    assert {claim["id"] for claim in verdicts.remarks(audit)} == REMARKS
    before = verdicts.tally(audit), opening(audit)
    for id in REMARKS:
        entry(audit, id)["verdict"] = "confirmed"
    assert (verdicts.tally(audit), opening(audit)) == before
    assert before[0].startswith(f"{len(audit['claims']) - len(REMARKS)} claims")


def test_the_readme_gives_the_recorded_counts_and_figures(audit):
    readme = " ".join((ROOT / "README.md").read_text().split())
    total, confirmed, corrected, refuted = re.findall(r"\d+", verdicts.tally(audit))
    assert (
        f"its {total} checkable statements, {confirmed} hold as printed, {corrected} hold after a "
        f"small correction, and {refuted} fail"
    ) in readme
    assert entry(audit, "series-truncation")["gist"].removeprefix("The error is ")[:-1] in readme


@pytest.mark.parametrize(
    ("verdict", "sentence"),
    [
        ("confirmed", "The paper's conclusions stand."),
        ("inconclusive", "This run cannot say whether the paper's conclusions stand."),
        ("refuted", "This run does not support the paper's conclusions."),
    ],
)
def test_the_summary_follows_from_the_verdicts(audit, verdict, sentence):
    entry(audit, "subordination")["verdict"] = verdict
    assert opening(audit).startswith(sentence)


def test_the_summary_says_when_the_problem_is_not_the_papers(audit):
    assert "unlike the paper" not in opening(audit)
    audit["settings"]["dx"] = 0.05
    assert "dx = 0.05, unlike the paper" in opening(audit)


def test_the_papers_order_goes_by_section_and_equation(audit):
    ids = [claim["id"] for claim in verdicts.in_papers_order(audit)]
    landmarks = ["crossover", "jump-direction", "master-equation", "pmf-binomial", "jump-count-law"]
    landmarks += ["binomial-positions", "subordination", "series-solution", "series-truncation"]
    assert [id for id in ids if id in landmarks] == landmarks


def test_each_source_is_the_line_where_its_claim_begins():
    for id, claim in every_claim().items():
        file, line = source_of(claim.test).split(":")
        text = "".join((PACKAGE / file).read_text().splitlines()[int(line) - 1 :])
        assert re.match(rf'@claim\(\s*"{id}"', text)


def test_the_code_shown_includes_the_printed_formula():
    shown = list(listings(every_claim()["pmf-binomial"]).values())
    assert shown[0].startswith("def pmf_binomial(run")
    assert any(code.startswith("def pmf_binomial(alpha") for code in shown)


def test_the_page_shows_every_claim_with_its_code_and_escapes_html(audit):
    entry(audit, "fd-error")["statement"] = "<b>bold</b> & 1e-4"
    page = as_html(audit, {}, {}, {"edges": [], "jobs": {}})
    articles = dict(re.findall(r'<article id="(.*?)"(.*?)</article>', page, flags=re.DOTALL))
    for id, claim in every_claim().items():
        words = html.unescape(re.sub(r"<.*?>", "", articles[id]))
        assert f"def {claim.test.__name__}(run" in words
    assert "&lt;b&gt;bold&lt;/b&gt; &amp; " in articles["fd-error"]


def test_a_number_stays_on_one_line_with_its_label():
    kept = re.findall(
        r'"number">(.*?)<', prose("At α = 0.9, Eq. (37) is 1.3e-3 ± 2e-9 off in 5 s.")
    )
    assert kept == ["α = 0.9", "Eq. (37", "1.3e-3 ± 2e-9", "5 s"]


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0"), (8.978e-4, "9e-4"), (1.716e-6, "1.7e-6"), (0.144, "0.14")]
)
def test_numbers_in_sentences_have_two_significant_figures(value, text):
    assert rounded(value) == text


@pytest.mark.parametrize("span", [(0.012, 0.15), (0.02, 0.09), (3.01, 3.02), (1e-9, 1e3)])
def test_a_log_axis_gets_two_labelled_ticks(span):
    figure = Figure()
    axes = figure.subplots()
    axes.loglog(span, span)
    axes.minorticks_off()
    label_two_ticks(figure)
    assert min(len(labelled_ticks(axis)) for axis in (axes.xaxis, axes.yaxis)) >= 2


def test_a_claim_of_a_users_own_needs_no_title():
    mine = judging.claim("my-own-claim", "§6", "It holds.")(lambda run: Finding(True, []))
    found = evaluate(mine, Run([], quick=False))
    assert (found["title"], found["verdict"]) == ("my own claim", "confirmed")
    assert found["source"].startswith(__file__)
