"""Count the wrong solutions that come without a warning, over seeded random problems."""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import count, islice

from survey import tally
from survey.examination import EXTRAS, LIMITS, Finding, examine
from survey.families import FAMILIES, draw_case, family_of
from survey.frames import Statement

Examiner = Callable[[int], list[Finding]]


def survey(seeds: Sequence[int], examiner: Examiner, jobs: int | None) -> bool:
    """Print a line for each failure and then the counts, and return whether there was a failure."""
    counts, ratios = {family: Counter() for family in FAMILIES}, []
    with ProcessPoolExecutor(jobs) as executor:
        examined = executor.map(examiner, seeds)
        for seed, findings in zip(seeds, examined, strict=True):
            counts[family_of(seed)].update(finding.verdict for finding in findings)
            ratios += [finding.ratio for finding in findings if finding.ratio is not None]
            for verdict, detail, _ in findings:
                if tally.failures([verdict]):
                    print(f"seed {seed} ({family_of(seed)}): {verdict}: {detail}", flush=True)
    total = sum(counts.values(), Counter())
    tally.print_counts({name: each for name, each in counts.items() if each} | {"all": total})
    tally.print_ratios(ratios)
    return bool(tally.failures(total))


def show(seed: int, examiner: Examiner, with_equivalents: bool) -> None:
    """Print a seed's problem as Python source, and the result of each check as a comment."""
    case = draw_case(seed)
    frames = {family_of(seed): case.frame} | (case.equivalents if with_equivalents else {})
    for name, frame in frames.items():
        source = Statement(case.model, frame).source(case.dx * frame.length, case.r)
        print(f"# {name}\nsolve({source}, {frame.time})")
    for verdict, detail, _ in examiner(seed):
        print(f"# {verdict}: {detail}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m survey", description=__doc__)
    add = parser.add_argument
    add("count", type=int, nargs="?", default=100, help="the number of problems (default: 100)")
    add("first", type=int, nargs="?", default=0, help="the first seed (default: 0)")
    add("--family", choices=FAMILIES, help="take only the seeds of this family")
    add("--skip", nargs="+", choices=EXTRAS, default=[], help="leave out these checks")
    add("--quick", action="store_const", dest="skip", const=EXTRAS, help="leave out all three")
    add("--show", type=int, metavar="SEED", help="print one problem, with its errors and warnings")
    add("--seconds", type=float, default=LIMITS.seconds, help="the limit on each solve's CPU time")
    add("--jobs", type=int, help="the number of processes (default: one for each core)")
    options = parser.parse_args()
    extras = [extra for extra in EXTRAS if extra not in options.skip]
    examiner = partial(examine, extras=extras, limits=replace(LIMITS, seconds=options.seconds))
    if options.show is not None:
        show(options.show, examiner, "symmetries" in extras)
        return
    seeds = (seed for seed in count(options.first) if options.family in (None, family_of(seed)))
    sys.exit(survey(list(islice(seeds, options.count)), examiner, options.jobs))


if __name__ == "__main__":
    main()
