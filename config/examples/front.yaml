# Logistic growth at the rate r drives a front, whose speed scales as r^(1 - alpha/2). Subdiffusion
# therefore slows the front when growth is slow: here to 0.41, from the Fisher-KPP speed of 0.63.
problem:
  diffusivity: 1
  dx: 0.2
  domain: [0, 60]
  concentration: x < 3
  source: r*u
  decay: r*u
  parameters: {r: 0.1}
times: {stop: 120, count: 81}
observables: kymograph
sweep:
  alpha: [0.5, 1]
