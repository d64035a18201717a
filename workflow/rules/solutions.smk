rule analytic:
    """The continuum solution and the truncated series, Eq. (37)."""
    output:
        "results/analytic/{name}.npz",
    log:
        "results/logs/analytic/{name}.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.megabytes("analytic"),
        runtime=plan.minutes("analytic"),
    params:
        spec=plan.spec("analytic"),
    shell:
        STEP


rule fd:
    """FD-DTRW, Eq. (22)."""
    output:
        "results/fd/{name}.npz",
    log:
        "results/logs/fd/{name}.log",
    threads: 1
    resources:
        mem_mb=plan.megabytes("fd"),
        runtime=plan.minutes("fd"),
    params:
        spec=plan.spec("fd"),
    shell:
        STEP


rule subordination:
    """The sum over jump counts, Eq. (36)."""
    output:
        "results/subordination/{name}.npz",
    log:
        "results/logs/subordination/{name}.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.megabytes("subordination"),
        runtime=plan.minutes("subordination"),
    params:
        spec=plan.spec("subordination"),
    shell:
        STEP


rule expected_jumps:
    """The mean number of jumps, Eq. (34)."""
    output:
        "results/expected_jumps.npz",
    log:
        "results/logs/expected_jumps.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.megabytes("expected_jumps"),
        runtime=plan.minutes("expected_jumps"),
    params:
        spec=plan.spec("expected_jumps"),
    shell:
        STEP
