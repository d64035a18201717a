# Every observable, by an exact method and by simulation.
name: everything
problem:
  diffusivity: 0.2
  dx: 0.1
  domain: [-1, 1]
  r: 0.9
  p_right: 0.5
  sigma: 1
  boundary: [absorbing, reflecting]
  initial: 0.2
  drift: 0
  potential: null
methods: [auto, mc]
times: {start: 0.5, stop: 2, count: 3, spacing: log}
observables: [density, kymograph, density_at, mean, variance, survival, amount, released, outflow,
  error, first_passage, trajectories, msd, time_averaged_msd, ergodicity_breaking]
places: [0, 0.5]
theory:
  msd: 2 * diffusivity * t^alpha / gamma(1 + alpha)
sweep:
  alpha: [0.6, 0.8]
paths: 20
seed: 3
frames: 8
limits: {seconds: 100, memory: 1, sweep: 2}
notebooks: notebooks
