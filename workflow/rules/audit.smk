# The audit: test the claims in dtrw.paper.claims, collect their verdicts, and write the report.

# The results that the claims on each topic may read.
READS = {
    "waiting": [],
    "master": [],
    "counting": [*each_alpha("fd", "subordination"), "results/expected_jumps.npz"],
    "continuum": each_alpha("fd"),
    "errors": each_alpha("analytic", "fd"),
    "simulation": each_alpha("analytic", "fd", "mc"),
    "cost": each_alpha("mc"),
    "speed": [*each_alpha("analytic", "fd"), *TIMINGS],
}
# The plots that notebooks/evidence.ipynb draws.
EVIDENCE = ["series", "convergence", "grids", "cancellation", "subordination", "cost", "crossover"]
TEMPLATES = [*PACKAGE.glob("paper/report/*.jinja"), PACKAGE / "paper/report/style.css"]
CLAIMS = list(PACKAGE.glob("paper/claims/*.py"))  # the report quotes their code


rule claims:
    """Test every claim on one topic."""
    input:
        lambda w: READS[w.topic],
    output:
        "results/claims/{topic}.npz",
    log:
        "results/logs/claims/{topic}.log",
    wildcard_constraints:
        topic="|".join(TOPICS),
    localrule: True
    params:
        topic="{topic}",
        code=lambda w: code_digest(f"dtrw.paper.claims.{w.topic}:*"),
    shell:
        call("dtrw.paper.audit:judge")


rule claim:
    """Test one claim, for `dtrw audit ID --run`, with only the results that it reads as inputs."""
    input:
        read_by_claim,
    output:
        "results/claims/by-id/{claim}.npz",
    log:
        "results/logs/claim/{claim}.log",
    localrule: True
    params:
        claim="{claim}",
        code=lambda w: code_digest(f"{claim_of(w).test.__module__}:*"),
    shell:
        call("dtrw.paper.audit:judge_one")


rule audit:
    """Collect the verdicts on every topic, as JSON and as Markdown."""
    input:
        expand("results/claims/{topic}.npz", topic=TOPICS),
    output:
        report("results/audit.json", "../report/audit.rst", category="Audit"),
        "results/verdicts.md",
    log:
        "results/logs/audit.log",
    localrule: True
    params:
        settings=settings.audited(),
    shell:
        call("dtrw.paper.audit:collect")


rule evidence:
    """Plot the evidence behind the main verdicts."""
    input:
        "results/audit.json",
    output:
        report(
            expand("results/evidence/{plot}.png", plot=EVIDENCE),
            "../report/evidence.rst",
            category="Evidence",
        ),
        "results/notebooks/evidence.ipynb",
    log:
        "results/logs/evidence.log",
    localrule: True
    shell:
        draw("evidence")


rule html_report:
    """Write the audit as one HTML page that works offline."""
    input:
        "results/audit.json",
        expand("figures/{figure}.png", figure=FIGURES),
        expand("results/evidence/{plot}.png", plot=EVIDENCE),
    output:
        report("results/report.html", "../report/audit.rst", category="Audit"),
    log:
        "results/logs/report.log",
    localrule: True
    params:
        captions={name: caption(name) for name in FIGURES},
        graph=graph_of_rules,
    shell:
        call("dtrw.paper.report.page:write_report", reads=[*TEMPLATES, *CLAIMS])
