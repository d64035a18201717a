# The initial condition is read from a table, and a drift carries it round a periodic domain.
problem:
  alpha: 0.8
  boundary: periodic
  drift: 1
  initial: profile.csv
times: [0, 0.1, 1]
observables: [density, trajectories]
paths: 8
frames: 300
