# Replicate and audit Nichols, Henry and Angstmann (2017).

import sys

from dtrw.paper.settings import load_settings

try:
    settings = load_settings(config)
except ValueError as error:
    sys.exit(f"dtrw: {error}")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/solutions.smk"
include: "workflow/rules/ensembles.smk"
include: "workflow/rules/timings.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/audit.smk"


rule all:
    """Results are named too, so that no existing figure hides a missing one."""
    default_target: True
    input:
        each_alpha("analytic", "fd", "subordination", "mc"),
        "results/expected_jumps.npz",
        TIMINGS,
        expand("figures/{figure}.{kind}", figure=FIGURES, kind=["png", "pdf", "csv"]),
        expand("results/notebooks/{name}.ipynb", name=[*FIGURES, "evidence"]),
        expand("results/claims/{topic}.npz", topic=TOPICS),
        expand("results/evidence/{plot}.png", plot=EVIDENCE),
        "results/audit.json",
        "results/verdicts.md",
        "results/report.html",
