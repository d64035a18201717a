"""The paper's checkable statements, each with the function that tests it.

A claim is a function under the ``@claim`` decorator. The decorator's arguments give its id, its
place in the paper, the statement and the criterion; ``judging.Claim`` describes the rest. The
function measures what the criterion asks for, and returns a ``Finding``.

The modules, one for each topic:
    waiting: The waiting-time distributions and their memory kernels (Sections 2 and 3).
    master: Paths, arrival densities and the master equation (Sections 2 and 3).
    counting: The number of jumps, and subordination (Sections 4 and 5).
    continuum: The limit of the walk as the grid is refined (Sections 1 to 3).
    errors: The series solution, and the error of FD-DTRW (Section 6).
    simulation: The error and convergence of MC-DTRW (Sections 3 and 6).
    cost: The complexity of both methods, by counts of operations (Sections 4 and 6).
    speed: The CPU time of both methods (Sections 1 and 6).

``workflow/rules/audit.smk`` lists the result files that each topic may read. Claims that solve a
problem themselves pass ``check=False``, because they use coarse grids on purpose. A ``Problem`` has
the paper's parameters by default: D = 0.1, Δx = 0.02, r = 1, and zero flux at x = -1 and 1.
"""

TOPICS = ("waiting", "master", "counting", "continuum", "errors", "simulation", "cost", "speed")
