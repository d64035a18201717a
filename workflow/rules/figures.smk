# The paper's four figures. Each rule runs the notebook of the same name in notebooks/.

# Figures 3 and 4 have a lower priority than the timings. A timing reserves every core, so a figure
# that ran between two timings would leave the other cores idle.
AFTER_TIMINGS = -2


rule fig1_expected_jumps:
    """Plot the expected number of jumps against the time step."""
    input:
        "results/expected_jumps.npz",
    output:
        figure("fig1_expected_jumps"),
    log:
        "results/logs/figure/fig1_expected_jumps.log",
    localrule: True
    shell:
        draw("fig1_expected_jumps")


rule fig2_solutions:
    """Plot both methods beside the analytic solution, with their errors."""
    input:
        each_alpha("analytic", "fd", "mc", alphas=settings.figure2_alphas()),
    output:
        figure("fig2_solutions"),
    log:
        "results/logs/figure/fig2_solutions.log",
    localrule: True
    params:
        alphas=settings.figure2_alphas(),
    shell:
        draw("fig2_solutions")


rule fig3_time_vs_alpha:
    """Plot CPU time against α."""
    input:
        each_alpha("timings"),
    output:
        figure("fig3_time_vs_alpha"),
    log:
        "results/logs/figure/fig3_time_vs_alpha.log",
    priority: AFTER_TIMINGS
    localrule: True
    params:
        alphas=sorted(settings.alphas),
    shell:
        draw("fig3_time_vs_alpha")


rule fig4_time_vs_t:
    """Plot CPU time against the simulated time t."""
    input:
        "results/timings/t.npz",
    output:
        figure("fig4_time_vs_t"),
    log:
        "results/logs/figure/fig4_time_vs_t.log",
    priority: AFTER_TIMINGS
    localrule: True
    shell:
        draw("fig4_time_vs_t")
