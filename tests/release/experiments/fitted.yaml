# A fit to each of two simulated release curves.
problem:
  alpha: 0.8
  diffusivity: 1
  boundary: absorbing
  concentration: 0.5
data: examples/release.csv
fit:
  vary: [alpha, diffusivity]
  observable: released
  columns: {t: time (h)}
  by: sample
notebooks: notebooks
