# Used by `--slurm`. Each rule asks for memory and time from its own cost estimate.
executor: slurm
jobs: 200
retries: 2
latency-wait: 60
local-cores: 2
set-threads:
  timing: 1
set-resources:
  timing:
    slurm_extra: "'--exclusive'"
