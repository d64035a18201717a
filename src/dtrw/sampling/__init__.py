"""Exact Monte Carlo simulation of a walk's paths, for ``mc``, trajectories and first passage.

The entry point is ``paths.simulate``. It fills batches of paths with one of four loops, each in
the module of its name. ``costs.choose_loop`` takes the first of these that applies:

- ``sequential`` serves any walk with decay, an age, tempering, a site-dependent alpha or a
  tabulated jump law. It simulates one path at a time.
- ``on_the_fly`` serves a time-dependent potential when the steps far outnumber the jumps. It
  evaluates the potential at each jump instead of tabulating it.
- ``unbiased`` serves the paper's walk: 1-D, with no force, medium, self-jumps or absorption, and
  one output step. It counts a path's jumps, and then draws one random bit for each.
- ``vectorised`` serves every other nearest-neighbour walk: with a force, a medium, self-jumps or
  absorption, in 2-D or 3-D, or with several output steps. It is vectorised over paths.

The other modules support them:

- ``ensemble``: which paths to simulate, and how they are seeded.
- ``costs``: the choice of the loop and of the batch size, and the estimate of time and memory.
- ``jump_tables``: a walk's jumps, boundaries and initial condition, as arrays for the kernels.
- ``batch``: the arrays that a loop fills, and the kernels that the loops share.
- ``vectorised_moves``: the kernels that draw and apply the moves of the vectorised loop.

Everything is in lattice units. Steps are whole numbers held as floats, since they can exceed int64.
The order in which a loop draws random numbers fixes the paths that a seed gives, so it must be
kept. Only ``ensemble``, ``costs`` and ``jump_tables`` can be imported without loading Numba.
"""
