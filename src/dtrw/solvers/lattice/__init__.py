"""The paper's deterministic methods, which give the lattice walk's own probabilities.

* ``fd_direct`` is FD-DTRW as printed, Eq. (17) and (22), and ``fd`` compresses its history.
* ``subordination`` is the sum over jump counts, Eq. (36).
* ``arrivals`` is the arrival-density form, Eq. (12) and (13), for comparison.

Their loops are in ``kernels``. With extra terms or reactions, both finite-difference methods go
through the general ``stepping`` and its ``step_kernels``. ``arrays`` has what the kernels take.
"""
