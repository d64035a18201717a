# Tempering cuts off long waits. The variance grows as sqrt(t) at first, and as t at long times.
problem:
  alpha: 0.5
  diffusivity: 0.5
  dx: 0.025
  boundary: free
times: {start: 0.1, stop: 1000, count: 13, spacing: log}
observables: variance
theory:
  variance: >
    sqrt(tempering)*t + (0.5/sqrt(tempering) + sqrt(tempering)*t) * erf(sqrt(tempering*t))
    + sqrt(t/pi) * exp(-tempering*t)
sweep:
  tempering: [0.001, 0.03, 1]
