# Fit each group of rows in an experiment's data, then tabulate and plot all the fits.
# `dtrw run` or `dtrw fit --by` validates the experiment, and passes it here as the config.

import warnings
from pathlib import Path

from dtrw.experiments.groups import allowance, plan_groups
from dtrw.experiments.settings import Experiment
from dtrw.workflow import lock
from dtrw.workflow.directives import call, draw, resources_for, set_up

set_up()
experiment = Experiment.model_validate(config)
with warnings.catch_warnings(action="ignore"):  # the command has already shown them
    GROUPS = plan_groups(experiment)

RESULTS, FIGURES = f"results/{experiment.folder}", f"figures/{experiment.folder}"
FIT = f"{RESULTS}/fits/{{curve}}.npz"
ESTIMATES = multiext(f"{FIGURES}/estimates", ".csv", ".json", ".txt")
PLOTS = [*multiext(f"{FIGURES}/fit", ".png", ".pdf", ".csv"), f"{RESULTS}/fit.ipynb"]
group_argument = lambda name: lambda w: GROUPS[w.curve][name]


onstart:
    lock.acquire(Path.cwd().resolve())  # under plain Snakemake; dtrw has taken it already


rule all:
    default_target: True
    input:
        expand(FIT, curve=GROUPS),
        ESTIMATES,
        PLOTS,


rule estimate:
    """Fit one group, or all jointly. The rows are among the params, whose digest names the file."""
    output:
        FIT,
    log:
        f"{RESULTS}/logs/{{curve}}.log",
    wildcard_constraints:
        curve="|".join(GROUPS),
    resources:
        **resources_for(lambda w: allowance(GROUPS[w.curve])),
    params:
        group=group_argument("group"),
        problem=group_argument("problem"),
        records=group_argument("records"),
        vary=group_argument("vary"),
        shared=group_argument("shared"),
        bounds=group_argument("bounds"),
        request=group_argument("request"),
        limits=group_argument("limits"),
    message:
        "fit: {wildcards.curve}"
    shell:
        call("dtrw.experiments.fits:estimate")


rule collect:
    """Gather the estimates of all the groups into one file each of CSV, JSON and text."""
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
    """Plot each group. This runs after collect, so the tables exist even if the notebook fails."""
    input:
        expand(FIT, curve=GROUPS),
        ESTIMATES,
    output:
        PLOTS,
    log:
        f"{RESULTS}/logs/draw.log",
    localrule: True
    params:
        title=lambda w: experiment.name,
        fits=expand(FIT, curve=GROUPS),
    shell:
        draw("fit", own_folder=experiment.notebooks)
