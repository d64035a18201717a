rule claims:
    """The verdicts on one topic."""
    input:
        plan.inputs("claims"),
    output:
        "results/claims/{name}.npz",
    log:
        "results/logs/claims/{name}.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.megabytes("claims"),
        runtime=plan.minutes("claims"),
    params:
        spec=plan.spec("claims"),
    shell:
        STEP


rule audit:
    """All the verdicts."""
    input:
        plan.inputs("audit"),
    output:
        report("results/audit.json", caption="../report/audit.rst", category="Audit"),
        "results/verdicts.md",
    log:
        "results/logs/audit.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.megabytes("audit"),
        runtime=plan.minutes("audit"),
    params:
        spec=plan.spec("audit"),
    shell:
        STEP


rule evidence:
    """Plots of the evidence behind the main verdicts."""
    input:
        plan.inputs("evidence"),
        notebook=plan.notebook("evidence"),
    output:
        report(
            expand("results/evidence/{name}.png", name=EVIDENCE),
            caption="../report/evidence.rst",
            category="Evidence",
        ),
        "results/notebooks/evidence.ipynb",
    log:
        "results/logs/evidence.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.megabytes("evidence"),
        runtime=plan.minutes("evidence"),
    params:
        spec=plan.spec("evidence"),
    shell:
        NOTEBOOK


rule html_report:
    """The audit as one page that works offline."""
    input:
        plan.inputs("html_report"),
    output:
        report("results/report.html", caption="../report/audit.rst", category="Audit"),
    log:
        "results/logs/report.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.megabytes("html_report"),
        runtime=plan.minutes("html_report"),
    params:
        spec=plan.spec("html_report"),
    shell:
        STEP
