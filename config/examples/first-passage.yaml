# Between absorbing boundaries, survival falls as t^-alpha, so the mean exit time is infinite.
problem:
  dx: 0.05
  boundary: absorbing
methods: [auto, mc]
times: {start: 0.1, stop: 1000, count: 17, spacing: log}
observables: [survival, first_passage]
sweep:
  alpha: [0.5, 0.8]
