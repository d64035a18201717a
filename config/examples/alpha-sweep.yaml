# The paper's problem is solved for alpha from strong trapping to ordinary diffusion.
problem:
  dx: 0.02
  r: 0.5    # at alpha = 1, self-jumps let odd and even sites mix
times: 0.5
sweep:
  alpha: [0.1, 0.3, 0.5, 0.7, 0.9, 1]
