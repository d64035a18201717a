# An experiment with data. `dtrw run` or `dtrw fit --by` checks it, and passes it as the config.

import warnings
from pathlib import Path

from dtrw.experiments.groups import A_FIT, plan_groups
from dtrw.experiments.settings import Experiment
from dtrw.workflow import environment
from dtrw.workflow.directives import allowance, call, draw

environment.prepare(Path.cwd())
experiment = Experiment.model_validate(config)
with warnings.catch_warnings(action="ignore"):  # the command has shown them
    GROUPS = {group.name: group.parameters for group in plan_groups(experiment)}

RESULTS, FIGURES = f"results/{experiment.folder}", f"figures/{experiment.folder}"
FIT = f"{RESULTS}/fits/{{curve}}.npz"
ESTIMATES = multiext(f"{FIGURES}/estimates", ".csv", ".json")
DRAWN = [*multiext(f"{FIGURES}/fit", ".png", ".pdf", ".csv"), f"{RESULTS}/fit.ipynb"]
of_curve = lambda name: lambda w: GROUPS[w.curve][name]


rule all:
    default_target: True
    input:
        expand(FIT, curve=GROUPS),
        ESTIMATES,
        DRAWN,


rule estimate:
    """One curve. Its rows are among its params, and its name ends in their digest."""
    output:
        FIT,
    log:
        f"{RESULTS}/logs/{{curve}}.log",
    wildcard_constraints:
        curve="|".join(GROUPS),
    resources:
        **allowance(lambda w: A_FIT),
    params:
        group=of_curve("group"),
        problem=of_curve("problem"),
        records=of_curve("records"),
        vary=of_curve("vary"),
        request=of_curve("request"),
        limits=of_curve("limits"),
    message:
        "fit: {wildcards.curve}"
    shell:
        call("dtrw.experiments.fits:estimate")


rule collect:
    """One table of all the estimates."""
    input:
        expand(FIT, curve=GROUPS),
    output:
        ESTIMATES,
    log:
        f"{RESULTS}/logs/collect.log",
    localrule: True
    params:
        fits=expand(FIT, curve=GROUPS),
    shell:
        call("dtrw.experiments.fits:collect")


rule draw:
    """A panel for each curve. It comes after the table, which a faulty notebook then spares."""
    input:
        expand(FIT, curve=GROUPS),
        ESTIMATES,
    output:
        DRAWN,
    log:
        f"{RESULTS}/logs/draw.log",
    localrule: True
    params:
        title=lambda w: experiment.name,
        fits=expand(FIT, curve=GROUPS),
    shell:
        draw("fit", own_folder=experiment.notebooks)
