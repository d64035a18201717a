# A grid that is refined to an accuracy, with walls, a table and a swept parameter.
problem:
  alpha: 0.6
  dx: 0.1
  boundary: [{value: 1}, {leak: 0.3}]
  source: {x: [-1, 1], value: [0, 0.2]}
  decay: k
  parameters: {k: 1}
times: 2
accuracy: 1e-3
observables: density_at
places: [-0.5, 0.5]
sweep:
  k: [0.5]
notebooks: notebooks
