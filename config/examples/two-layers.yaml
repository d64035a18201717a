# Mass accumulates in the layer with the longer waits. Traps exert no force, so the mean stays at 0.
problem:
  alpha: 0.3 + 0.45*(x > 0)
  diffusivity: 1 - 0.75*(x > 0)
  medium: traps
  dx: 0.05
  boundary: free
times: [1, 10, 100]
observables: [density, mean]
theory:
  mean: 0
