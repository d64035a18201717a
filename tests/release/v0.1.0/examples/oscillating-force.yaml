# The response to a periodic force fades, as more and more walkers are caught in long waits.
problem:
  alpha: 0.7
  dx: 0.05
  boundary: free
  potential: -4*x*sin(2*pi*t)
methods: [auto, mc]
times: {stop: 5, count: 101}
observables: mean
paths: 5e4
