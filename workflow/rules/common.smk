# How every rule runs its job. The `plan` supplies parameters, inputs and resources.

import sys
from pathlib import Path

from dtrw.bundled import ROOT
from dtrw.workflow import lock

PYTHON = sys.executable
SCRIPT = ROOT / "workflow" / "scripts" / "step.py"

# `script:` would leave the interpreter's path unquoted. The pipe takes a spec of any length.
STEP = "printf %s {params.spec:q} | {PYTHON:q} {SCRIPT:q} {threads} {log:q}"
NOTEBOOK = STEP + " {input.notebook:q}"


onstart:
    lock.hold(Path.cwd().resolve())
