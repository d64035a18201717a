# One experiment. `dtrw run` checks its file, and passes the outcome as the config.

from pathlib import Path

from dtrw.experiments.planning import drawing, plan_runs
from dtrw.experiments.settings import Experiment
from dtrw.workflow import environment
from dtrw.workflow.directives import allowance, call, draw

environment.prepare(Path.cwd())
experiment = Experiment.model_validate(config)
runs = plan_runs(experiment)

RUNS = {run.name: run for run in runs}
RESULTS, FIGURES = f"results/{experiment.folder}", f"figures/{experiment.folder}"
RESULT = f"{RESULTS}/runs/{{run}}.npz"
DRAWN = [
    *expand(
        f"{FIGURES}/{{observable}}.{{kind}}",
        observable=experiment.observables,
        kind=["png", "pdf", "csv"],
    ),
    f"{RESULTS}/experiment.ipynb",
]
of_run = lambda name: lambda w: RUNS[w.run].parameters[name]


rule all:
    default_target: True
    input:
        expand(RESULT, run=RUNS),
        DRAWN,


rule simulate:
    """One method at one point of the sweep. Its name ends in a digest of its params."""
    output:
        RESULT,
    log:
        f"{RESULTS}/logs/{{run}}.log",
    wildcard_constraints:
        run="|".join(RUNS),
    resources:
        **allowance(lambda w: RUNS[w.run].cost),
    params:
        source=of_run("source"),
        problem=of_run("problem"),
        times=of_run("times"),
        method=of_run("method"),
        paths=of_run("paths"),
        seed=of_run("seed"),
        frames=of_run("frames"),
        refinement=of_run("refinement"),
        asked=of_run("asked"),
        keep_large=of_run("keep_large"),
    message:
        "{params.source}: {wildcards.run}"
    shell:
        call("dtrw.experiments.runs:simulate")


rule draw:
    """A figure and a table for each observable."""
    input:
        expand(RESULT, run=RUNS),
    output:
        DRAWN,
    log:
        f"{RESULTS}/logs/draw.log",
    localrule: True
    resources:
        **allowance(lambda w: drawing(runs)),
    params:
        title=lambda w: experiment.name,
        runs=[
            {"file": RESULT.format(run=run.name), "labels": run.labels, **run.theory}
            for run in runs
        ],
        observables=experiment.observables,
    shell:
        draw("experiment", own_folder=experiment.notebooks)
