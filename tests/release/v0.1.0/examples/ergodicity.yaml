# The ensemble's MSD grows as t^alpha; time averages grow linearly and differ from path to path.
problem:
  boundary: free
times: 20
observables: [msd, time_averaged_msd, ergodicity_breaking]
paths: 2000
frames: 400
sweep:
  alpha: [0.5, 0.7, 0.9]
