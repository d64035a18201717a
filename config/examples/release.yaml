# Fit alpha and D to two release curves. The data are simulated; release.csv gives the true values.
problem:
  alpha: 0.8 # this and the diffusivity are only the initial guess
  diffusivity: 1
  geometry: slab
  boundary: absorbing
  concentration: 0.5
data: release.csv
fit:
  vary: [alpha, diffusivity]
  observable: released
  by: sample
