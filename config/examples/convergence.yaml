# The lattice solution converges to the continuum solution at second order in dx.
times: 0.5
observables: error
sweep:
  alpha: [0.5, 0.9]
  dx: [0.04, 0.02, 0.01, 0.005]
