# Two species that turn into each other, with a theory for each.
problem:
  dx: 0.1
  decay: k
  parameters: {k: 1}
species:
  a: {alpha: 0.6, concentration: (1 + cos(pi*x)) / 2, source: k*b, tempering: 0.5}
  b: {alpha: 0.8, concentration: 0, source: k*a, diffusivity: 0.1 + 0.02*x, medium: traps}
times: {stop: 1, count: 4}
tolerance: 1e-8
observables: [amount, kymograph]
theory:
  amount:
    a: (1 + exp(-2*k*t)) / 2
    b: (1 - exp(-2*k*t)) / 2
notebooks: notebooks
