TIMINGS = [*each_alpha("timings"), "results/timings/t.npz", "results/timings/scaling.npz"]
EVERY_CORE = 4096  # Snakemake lowers this to the cores that it has


rule timing:
    """CPU times: at one α, against t, or for the cost laws. It uses one core of an idle machine."""
    output:
        "results/timings/{series}.npz",
    log:
        "results/logs/timing/{series}.log",
    wildcard_constraints:
        series="alpha[^/]+|t|scaling",
    priority: -1  # after all that does not need them, such as Figures 1 and 2
    threads: EVERY_CORE
    resources:
        **allowance(lambda w: series(w).cost),
        cpus_per_task=1,
        slurm_extra="--exclusive",
    params:
        trials=lambda w: series(w).kept,
        skipped=lambda w: series(w).skipped,
        seed=settings.seed,
    shell:
        call("dtrw.paper.timing:measure", alone=True)
