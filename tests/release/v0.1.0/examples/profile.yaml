# A start read from a table, carried round a ring by a drift.
problem:
  alpha: 0.8
  boundary: periodic
  drift: 1
  initial: profile.csv
times: [0, 0.1, 1]
observables: [density, trajectories]
paths: 8
frames: 300
