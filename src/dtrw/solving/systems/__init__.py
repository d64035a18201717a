"""``solve`` for species that react."""

from dtrw.solving.systems.driver import foresee_system, solve_system, tasks_of

__all__ = ["foresee_system", "solve_system", "tasks_of"]
