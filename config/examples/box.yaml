# This 2-D domain absorbs at its left and right sides, and reflects at its top and bottom.
problem:
  alpha: 0.7
  dx: 0.025
  domain: [[-1, 1], [-1, 1]]
  boundary: [[absorbing, absorbing], [reflecting, reflecting]]
  initial: exp(-((x - 0.3)^2 + (y - 0.4)^2) / 0.1)
times: [0.1, 2]
observables: density
