# The workflow of an experiment without data: one job for each planned run, then one that draws.
# `dtrw run` validates the experiment file, and passes it as the config.

from pathlib import Path

from dtrw.experiments.planning import drawing_cost, plan_runs
from dtrw.experiments.settings import Experiment
from dtrw.workflow import lock
from dtrw.workflow.directives import call, draw, resources_for, set_up

set_up()
experiment = Experiment.model_validate(config)
runs = plan_runs(experiment)

RUNS = {run.name: run for run in runs}
RESULTS, FIGURES = f"results/{experiment.folder}", f"figures/{experiment.folder}"
RESULT = f"{RESULTS}/runs/{{run}}.npz"
DRAW_OUTPUTS = [
    *expand(
        f"{FIGURES}/{{observable}}.{{kind}}",
        observable=experiment.observables,
        kind=["png", "pdf", "csv"],
    ),
    f"{RESULTS}/experiment.ipynb",
]
run_parameter = lambda name: lambda w: RUNS[w.run].parameters[name]


onstart:
    lock.acquire(Path.cwd().resolve())  # under plain Snakemake; dtrw has taken it already


rule all:
    default_target: True
    input:
        expand(RESULT, run=RUNS),
        DRAW_OUTPUTS,


rule simulate:
    """Solve or simulate at one point of the sweep. A run's name ends in a digest of its params."""
    output:
        RESULT,
    log:
        f"{RESULTS}/logs/{{run}}.log",
    wildcard_constraints:
        run="|".join(RUNS),
    resources:
        **resources_for(lambda w: RUNS[w.run].cost),
    params:
        **{name: run_parameter(name) for name in runs[0].parameters},  # every run has the same keys
    message:
        "{params.source}: {wildcards.run}"
    shell:
        call("dtrw.experiments.runs:simulate")


rule draw:
    """Draw a figure and write a table for each observable."""
    input:
        expand(RESULT, run=RUNS),
    output:
        DRAW_OUTPUTS,
    log:
        f"{RESULTS}/logs/draw.log",
    localrule: True
    resources:
        **resources_for(lambda w: drawing_cost(runs)),
    params:
        title=lambda w: experiment.name,  # a function, so that braces are not taken for wildcards
        runs=[
            {"file": RESULT.format(run=run.name), "labels": run.labels, **run.theory}
            for run in runs
        ],
        observables=experiment.observables,
    shell:
        draw("experiment", own_folder=experiment.notebooks)
