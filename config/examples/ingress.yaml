# Through a Dirichlet boundary, the uptake grows as t^(alpha/2), and not as the square root of t.
problem:
  diffusivity: 1
  dx: 0.05
  domain: [0, 1]
  boundary: [{value: 1}, free]
times: {start: 0.1, stop: 100, count: 13, spacing: log}
observables: amount
theory:
  amount: sqrt(diffusivity) * t^(alpha/2) / gamma(1 + alpha/2)
sweep:
  alpha: [0.3, 0.6, 0.9]
