# Logistic growth at the rate r. The front's speed goes as r^(1 - alpha/2), so slow growth is held
# back by subdiffusion: here to 0.41, from Fisher's 0.63.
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
