# The CPU times behind Figures 3 and 4 and the claims on speed. dtrw.paper.trials lists the solves.
# A timing uses one core, but reserves them all, so that no other job disturbs it.

TIMINGS = [*each_alpha("timings"), "results/timings/t.npz", "results/timings/scaling.npz"]
EVERY_CORE = 4096  # Snakemake lowers this to the number of cores that it was given


rule timing:
    """Measure one series of CPU times: at one α, against t, or for the scaling studies."""
    output:
        "results/timings/{series}.npz",
    log:
        "results/logs/timing/{series}.log",
    wildcard_constraints:
        series="alpha[^/]+|t|scaling",
    priority: -1  # run after the jobs that need no timings, such as Figures 1 and 2
    threads: EVERY_CORE
    resources:
        **resources_for(lambda w: series(w).cost),
        cpus_per_task=1,
        slurm_extra="--exclusive",
    params:
        trials=lambda w: series(w).kept,
        skipped=lambda w: series(w).skipped,
        seed=settings.seed,
    shell:
        call("dtrw.paper.timing:measure", alone=True)
