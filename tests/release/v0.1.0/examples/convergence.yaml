# The lattice approaches the continuum at second order.
times: 0.5
observables: error
sweep:
  alpha: [0.5, 0.9]
  dx: [0.04, 0.02, 0.01, 0.005]
