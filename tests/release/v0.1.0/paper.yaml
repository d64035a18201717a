# The paper's set-up. `--config FILE` lays another file over this one.

alphas: [0.5, 0.6, 0.7, 0.8, 0.9]
diffusivity: 0.1
t: 0.5
dx: 0.02             # the paper prints 0.2; see the claim grid-spacing
paths: 1e7           # as in the text; the caption of Figure 2 has 1e6
seed: 2017
series_terms: 900    # of Eq. (37); audited only, since the reference is exact

shard_paths: 5e6     # paths in one job; the counts do not depend on it
panels: null         # the rows of Figure 2; by default 0.9, 0.7 and 0.5, or three of the alphas

figure1:
  alphas: [0.9, 0.7, 0.5]
  steps: 1e5         # the paper does not state its range

figure4:
  alpha: 0.7
  times: [0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
  paths: 1e6         # or `paths`, if that is fewer

timing:
  paths: 1e7         # for Figure 3; or `paths`, if that is fewer
  scale: 1           # timed runs go to this share of each t
  seconds: 300       # a run estimated to take longer is left out, and the figure says so

limits:              # on the estimated cost of any one job
  seconds: 3600
  memory: 4          # GiB

notebooks: null      # a folder of your own notebooks, used in place of those with the same names
quick: false         # marks every output as cut down
