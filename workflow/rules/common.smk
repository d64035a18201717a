# Helpers that the replication's rules share. In a rule, `call` runs a library function with the
# rule's params, `draw` executes a notebook with them, and `allowance` turns an estimated cost into
# the memory and run time to request. The Snakefile defines `settings`.

import json
from functools import partial
from pathlib import Path

from dtrw.files.bundled import NOTEBOOKS, figure_names
from dtrw.numerics.sources import PACKAGE, code_digest
from dtrw.paper import costs, trials
from dtrw.paper.claims import TOPICS
from dtrw.paper.settings import read_alpha, read_span
from dtrw.workflow import directives, lock, snakemake_internals
from dtrw.workflow.directives import resources_for

directives.set_up()
call = partial(directives.call, quick=settings.quick)
draw = partial(directives.draw, own_folder=settings.notebooks)


onstart:
    lock.acquire(Path.cwd().resolve())  # under plain Snakemake; dtrw has taken it already


wildcard_constraints:
    alpha="[^/]+",


def alpha(wildcards):
    """Return the exponent α in the output's name, as a number."""
    return read_alpha(wildcards.alpha)


def span(wildcards):
    """Return the range of path indices in the name of a Monte Carlo shard."""
    return read_span(wildcards.span)


def series(wildcards):
    """Return the series of timing trials that the output's name stands for."""
    return trials.series(settings, wildcards.series)


def fd_method(wildcards):
    """Return the method that computes the finite-difference solution at the output's α."""
    return costs.fd_method(settings, alpha(wildcards))


def claim_of(wildcards):
    """Return the claim whose ID is in the output's name."""
    from dtrw.paper.catalogue import claim_named  # slow to import, and seldom needed

    return claim_named(wildcards.claim)


def read_by_claim(wildcards):
    """Return the results that one claim reads, out of those that audit.smk lists for its topic."""
    claim = claim_of(wildcards)
    topic = claim.test.__module__.rpartition(".")[2]
    return [path for path in READS[topic] if path.removeprefix("results/").startswith(claim.reads)]


def each_alpha(*folders, alphas=settings.alphas):
    """Return the path of the result for each α, in each of these folders of results/."""
    return expand("results/{folder}/alpha{alpha}.npz", folder=folders, alpha=alphas)


def caption(name):
    """Return a figure's caption, which is the first line of its notebook."""
    cells = json.loads((NOTEBOOKS / f"{name}.ipynb").read_bytes())["cells"]
    return "".join(cells[0]["source"]).partition("\n")[0].lstrip("# ")


def figure(name):
    """Return the outputs of a figure's rule: PNG, PDF, CSV and the executed notebook."""
    labels = lambda wildcards: {"figure": caption(name)}
    png = report(f"figures/{name}.png", "../report/figure.rst", category="Figures", labels=labels)
    return [png, f"figures/{name}.pdf", f"figures/{name}.csv", f"results/notebooks/{name}.ipynb"]


def graph_of_rules(wildcards, output):
    """Return the edges between the rules upstream of an output, and each rule's number of jobs."""
    return snakemake_internals.rules_behind(workflow, output[0])


# The params of the paper's test problem, at the α in the output's name.
CASE = {"alpha": alpha, "diffusivity": settings.diffusivity, "dx": settings.dx, "t": settings.t}
FIGURES = figure_names()
