# One experiment. `dtrw run` checks its file, and passes the outcome as the config.

from dtrw.experiments.plan import plan_experiment
from dtrw.experiments.settings import Experiment

experiment = Experiment.model_validate(config)
plan = plan_experiment(experiment)
FOLDER = experiment.folder


include: "rules/common.smk"


rule all:
    default_target: True
    input:
        plan.targets(),


rule simulate:
    """One method at one point of the sweep. Its name is a digest of its parameters."""
    output:
        f"results/{FOLDER}/runs/{{name}}.npz",
    log:
        f"results/{FOLDER}/logs/{{name}}.log",
    threads: 1
    resources:
        mem_mb=plan.megabytes("simulate"),
        runtime=plan.minutes("simulate"),
    params:
        spec=plan.spec("simulate"),
    shell:
        STEP


rule draw:
    """A figure and a table for each observable."""
    input:
        plan.inputs("draw"),
        notebook=plan.notebook("draw"),
    output:
        plan.jobs["draw", ""].outputs,
    log:
        f"results/{FOLDER}/logs/draw.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.megabytes("draw"),
        runtime=plan.minutes("draw"),
    params:
        spec=plan.spec("draw"),
    shell:
        NOTEBOOK
