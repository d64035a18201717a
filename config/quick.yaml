# The same workflow on the paper's grid, with fewer paths and shorter timings.

quick: true
paths: 1e5
timing:
  scale: 0.1
