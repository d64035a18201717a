"""The paragraphs with which both reports open. Every sentence is derived from the verdicts."""

from collections.abc import Iterator, Sequence

from dtrw.paper import verdicts
from dtrw.paper.settings import load_settings
from dtrw.paper.verdicts import Audit, Entry

PAPER_URL = "https://arxiv.org/abs/1711.06197"
_PROBLEM_SETTINGS = ("alphas", "diffusivity", "t", "dx", "series_terms")


def opening(audit: Audit) -> list[str]:
    """Return the paragraphs of the summary, leaving out any that has nothing to say."""
    claims = verdicts.in_papers_order(audit)
    paragraphs = (_conclusions(claims), _counts(claims), _robustness(audit), other_set_up(audit))
    return list(filter(None, map(" ".join, paragraphs)))


def _conclusions(claims: Sequence[Entry]) -> Iterator[str]:
    """Yield the sentences that say whether the paper's central results hold."""
    central = [claim for claim in claims if claim["central"]]
    if refuted := _with_verdict("refuted", central):
        yield "This run does not support the paper's conclusions."
        yield f"Of its central results, it refutes {_titles(refuted)}."
    elif undecided := _with_verdict("inconclusive", central):
        yield "This run cannot say whether the paper's conclusions stand."
        yield f"None of its central results fails, but it cannot judge {_titles(undecided)}."
    elif central:
        yield "The paper's conclusions stand."
        yield f"All its central results hold: {_titles(central)}."


def _counts(claims: Sequence[Entry]) -> Iterator[str]:
    """Yield the sentences that count the claims that hold, and name those that are refuted."""
    confirmed, corrected = (len(_with_verdict(v, claims)) for v in ("confirmed", "corrected"))
    yield (
        f"Of its {len(claims)} checkable statements, {confirmed} hold as printed, "
        f"and {corrected} more after a small correction."
    )
    refuted = _with_verdict("refuted", claims)
    if wrong := [claim for claim in refuted if not claim["machine_dependent"]]:
        yield f"We could not confirm {_titles(wrong)}."
    if timed := [claim for claim in refuted if claim["machine_dependent"]]:
        yield f"We measure another value for {_titles(timed)};"
        yield "the paper warns that such timings depend on the code."
    if undecided := _with_verdict("inconclusive", claims):
        yield f"This run lacks the power to judge {len(undecided)}."


def _robustness(audit: Audit) -> Iterator[str]:
    """Yield the sentences that say how many verdicts are the same under every other choice."""
    if claims := verdicts.recomputed(audit):
        changed = [claim for claim in claims if verdicts.disagreeing_choices(claim)]
        yield f"We recomputed {len(claims)} verdicts under each choice that Section 6 leaves open,"
        yield f"and {len(claims) - len(changed)} of them survive every choice."
        if changed and not any(claim["central"] for claim in changed):
            yield "None of the others is a central result."


def other_set_up(audit: Audit) -> Iterator[str]:
    """Yield the sentences of a warning if the run's problem is not the paper's, and else none."""
    paper, run = load_settings().audited(), audit["settings"]
    if changed := [f"{key} = {run[key]}" for key in _PROBLEM_SETTINGS if run[key] != paper[key]]:
        yield f"This run has {_join_with_and(changed)}, unlike the paper."
        yield "A verdict that depends on those settings is not a verdict on the paper."


def _with_verdict(verdict: str, claims: Sequence[Entry]) -> list[Entry]:
    return [claim for claim in claims if claim["verdict"] == verdict]


def _titles(claims: Sequence[Entry]) -> str:
    return _join_with_and([claim["title"] for claim in claims])


def _join_with_and(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
