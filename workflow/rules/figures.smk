# A figure is a notebook and a rule of the same name.

LAST = -2  # between two timings, it would leave the other cores idle


rule fig1_expected_jumps:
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
    input:
        each_alpha("analytic", "fd", "mc", alphas=settings.shown_alphas()),
    output:
        figure("fig2_solutions"),
    log:
        "results/logs/figure/fig2_solutions.log",
    localrule: True
    params:
        alphas=settings.shown_alphas(),
    shell:
        draw("fig2_solutions")


rule fig3_time_vs_alpha:
    input:
        each_alpha("timings"),
    output:
        figure("fig3_time_vs_alpha"),
    log:
        "results/logs/figure/fig3_time_vs_alpha.log",
    priority: LAST
    localrule: True
    params:
        alphas=sorted(settings.alphas),
    shell:
        draw("fig3_time_vs_alpha")


rule fig4_time_vs_t:
    input:
        "results/timings/t.npz",
    output:
        figure("fig4_time_vs_t"),
    log:
        "results/logs/figure/fig4_time_vs_t.log",
    priority: LAST
    localrule: True
    shell:
        draw("fig4_time_vs_t")
