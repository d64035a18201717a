# From a point off centre, the density relaxes ever more slowly towards Boltzmann's exp(-V).
problem:
  alpha: 0.6
  dx: 0.04
  potential: 8*x^2
  initial: 0.6
methods: [auto, mc]
times: [0.01, 0.1, 1, 10, 100]
observables: [density, mean]
paths: 2e4
theory:
  density: sqrt(8/pi) * exp(-8*x^2)    # exp(-V), normalised to unit mass
