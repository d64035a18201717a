EVERY_CORE = 4096  # Snakemake lowers this to the cores that it has


rule timing:
    """CPU times. The job uses one core, and reserves the rest to keep them idle."""
    output:
        "results/timings/{name}.npz",
    log:
        "results/logs/timing/{name}.log",
    threads: EVERY_CORE
    resources:
        mem_mb=plan.megabytes("timing"),
        runtime=plan.minutes("timing"),
    params:
        spec=plan.spec("timing"),
    shell:
        STEP
