# Used by `--slurm`. Each rule asks for memory and time from its own cost estimate, and timings for
# a whole node. None of that is set here, since an option on the command line replaces a whole key.
executor: slurm
jobs: 200
retries: 2
latency-wait: 60
local-cores: 2
