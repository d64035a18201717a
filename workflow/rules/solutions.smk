# The deterministic results: three solutions of Section 6's problem, and the data of Figure 1.


rule analytic:
    """Evaluate the analytic solution, and the truncated series of Eq. (37)."""
    output:
        "results/analytic/alpha{alpha}.npz",
    log:
        "results/logs/analytic/alpha{alpha}.log",
    localrule: True
    resources:
        **resources_for(lambda w: costs.of_solving(settings, alpha(w), "analytic")),
    params:
        **CASE,
        series_terms=settings.series_terms,
    shell:
        call("dtrw.paper.stages:analytic")


rule fd:
    """Solve by FD-DTRW, the paper's finite-difference scheme, Eq. (22)."""
    output:
        "results/fd/alpha{alpha}.npz",
    log:
        "results/logs/fd/alpha{alpha}.log",
    resources:
        **resources_for(lambda w: costs.of_solving(settings, alpha(w), fd_method(w))),
    params:
        **CASE,
        method=fd_method,
    shell:
        call("dtrw.paper.stages:lattice")


rule subordination:
    """Solve by subordination, the sum over jump counts in Eq. (36)."""
    output:
        "results/subordination/alpha{alpha}.npz",
    log:
        "results/logs/subordination/alpha{alpha}.log",
    localrule: True
    resources:
        **resources_for(lambda w: costs.of_solving(settings, alpha(w), "subordination")),
    params:
        **CASE,
        method="subordination",
    shell:
        call("dtrw.paper.stages:lattice")


rule expected_jumps:
    """Evaluate the mean number of jumps, Eq. (34)."""
    output:
        "results/expected_jumps.npz",
    log:
        "results/logs/expected_jumps.log",
    localrule: True
    params:
        alphas=settings.figure1.alphas,
        steps=settings.figure1.steps,
    shell:
        call("dtrw.paper.stages:jumps")
