# With a prescribed flux j at x = 0 and decay at the rate k, the steady profile is proportional to
# exp(-qx), where q^2 = k^alpha / D.
problem:
  alpha: 0.5
  diffusivity: 0.1
  domain: [0, 1]
  boundary: [{flux: j}, free]
  decay: k
  parameters: {j: 1, k: 1}
times: 30
theory:
  density: j * sqrt(k^alpha/diffusivity) / k * exp(-sqrt(k^alpha/diffusivity) * x)
sweep:
  k: [0.5, 1, 4]
