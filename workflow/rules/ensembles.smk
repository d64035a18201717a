rule mc_shard:
    """MC-DTRW for a range of paths. Its name is the range, so more paths reuse it."""
    output:
        "results/shards/{name}.npz",
    log:
        "results/logs/mc_shard/{name}.log",
    threads: 1
    resources:
        mem_mb=plan.megabytes("mc_shard"),
        runtime=plan.minutes("mc_shard"),
    params:
        spec=plan.spec("mc_shard"),
    shell:
        STEP


rule mc:
    """The whole ensemble, from its shards."""
    input:
        plan.inputs("mc"),
    output:
        "results/mc/{name}.npz",
    log:
        "results/logs/mc/{name}.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.megabytes("mc"),
        runtime=plan.minutes("mc"),
    params:
        spec=plan.spec("mc"),
    shell:
        STEP
