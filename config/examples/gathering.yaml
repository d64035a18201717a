# Walkers accumulate where alpha is least, in an ever narrower peak. The theory is for long times.
problem:
  alpha: 0.4 + b*x
  diffusivity: 1
  dx: 0.01
  domain: [0, 1]
  initial: 1 + 0*x
  parameters: {b: 0.4}
times: [1e4, 1e8, 1e16]
theory:
  density: b * t^(-b*x) * (ln(t) - digamma(1 - b*x)) / gamma(1 - b*x)
