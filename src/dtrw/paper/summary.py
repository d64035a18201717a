"""The audit in a few plain sentences, each of which follows from the verdicts."""

from collections.abc import Iterator, Sequence

from dtrw.paper import verdicts
from dtrw.paper.settings import load_settings
from dtrw.paper.verdicts import Audit, Entry

PAPER = "https://arxiv.org/abs/1711.06197"
_SET_UP = ("alphas", "diffusivity", "t", "dx", "series_terms")


def opening(audit: Audit) -> list[str]:
    """Whether the conclusions stand, what holds, what does not, and how firm that is."""
    claims = verdicts.in_papers_order(audit)
    paragraphs = (_conclusions(claims), _counts(claims), _firmness(claims), other_set_up(audit))
    return list(filter(None, map(" ".join, paragraphs)))


def _conclusions(claims: Sequence[Entry]) -> Iterator[str]:
    central = [claim for claim in claims if claim["central"]]
    if fallen := _with("refuted", central):
        yield "This run does not support the paper's conclusions."
        yield f"Of its central results, it refutes {_titles(fallen)}."
    elif undecided := _with("inconclusive", central):
        yield "This run cannot say whether the paper's conclusions stand."
        yield f"None of its central results fails, but it cannot judge {_titles(undecided)}."
    elif central:
        yield "The paper's conclusions stand."
        yield f"All its central results hold: {_titles(central)}."


def _counts(claims: Sequence[Entry]) -> Iterator[str]:
    confirmed, corrected = (len(_with(verdict, claims)) for verdict in ("confirmed", "corrected"))
    yield (
        f"Of its {len(claims)} checkable statements, {confirmed} hold as printed, "
        f"and {corrected} more after a small correction."
    )
    refuted = _with("refuted", claims)
    if wrong := [claim for claim in refuted if not claim["machine_dependent"]]:
        yield f"We could not confirm {_titles(wrong)}."
    if timed := [claim for claim in refuted if claim["machine_dependent"]]:
        yield f"We measure another value for {_titles(timed)};"
        yield "the paper warns that such timings depend on the code."
    if undecided := _with("inconclusive", claims):
        yield f"This run lacks the power to judge {len(undecided)}."


def _firmness(claims: Sequence[Entry]) -> Iterator[str]:
    if retried := list(filter(verdicts.is_retried, claims)):
        upset = list(filter(verdicts.upsets, retried))
        yield f"We recomputed {len(retried)} verdicts under each choice that Section 6 leaves open,"
        yield f"and {len(retried) - len(upset)} of them survive every choice."
        if upset and not any(claim["central"] for claim in upset):
            yield "None of the others is a central result."


def other_set_up(audit: Audit) -> Iterator[str]:
    """A caution, if the run's problem is not the paper's."""
    papers, used = load_settings().audited(), audit["settings"]
    if changed := [f"{name} = {used[name]}" for name in _SET_UP if used[name] != papers[name]]:
        yield f"This run has {_joined(changed)}, unlike the paper."
        yield "A verdict that rests on those is no verdict on the paper."


def _with(verdict: str, claims: Sequence[Entry]) -> list[Entry]:
    return [claim for claim in claims if claim["verdict"] == verdict]


def _titles(claims: Sequence[Entry]) -> str:
    return _joined([claim["title"] for claim in claims])


def _joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
