# Replicate and audit Nichols, Henry and Angstmann (2017).

import sys

from dtrw.paper.plan import EVIDENCE, plan_paper
from dtrw.paper.settings import load_settings

try:
    plan = plan_paper(load_settings(config))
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
    default_target: True
    input:
        plan.targets(),
