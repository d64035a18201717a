rule figure:
    """One figure, drawn by its notebook from cached results."""
    input:
        plan.inputs("figure"),
        notebook=plan.notebook("figure"),
    output:
        report("figures/{name}.png", caption="../report/figure.rst", category="Figures"),
        "figures/{name}.pdf",
        "figures/{name}.csv",
        "results/notebooks/{name}.ipynb",
    log:
        "results/logs/figure/{name}.log",
    wildcard_constraints:
        name=r"fig\w+",
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.megabytes("figure"),
        runtime=plan.minutes("figure"),
    params:
        spec=plan.spec("figure"),
    shell:
        NOTEBOOK
