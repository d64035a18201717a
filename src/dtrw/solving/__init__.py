"""The driver, ``solve``: discretise a problem, choose a method, run it, and check the result."""

from dtrw.solving.driver import Options, analytic_density, make_task, solve, task_for_paths

__all__ = ["Options", "analytic_density", "make_task", "solve", "task_for_paths"]
