# With Schnakenberg kinetics, a Turing pattern invades the uniform state from a local perturbation.
problem:
  alpha: 0.8
  dx: 0.05
  domain: [0, 20]
species:
  a:
    diffusivity: 0.05
    concentration: 1 + 0.2*exp(-x^2)
    source: 0.1 + a^2*b
    decay: 1
  b:
    diffusivity: 2
    concentration: 0.9
    source: 0.9
    decay: a^2
times: {stop: 90, count: 91}
tolerance: 1e-4
observables: kymograph
