# The workflow that replicates and audits Nichols, Henry and Angstmann (2017).
#
# `dtrw reproduce` runs it, and so does plain `snakemake`. The config overrides config/paper.yaml.
# The rules are in workflow/rules/, and each calls one library function or executes one notebook.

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
    """Every output. Intermediate results are listed so that a missing one is always remade."""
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
