"""Quantities that are derived from a solution or from simulated paths.

- ``paths``: ``trajectories``, with the mean squared displacement and its time averages.
- ``passage``: ``first_passage_times`` and ``survival``.
- ``table``: ``OBSERVABLES``, the quantities that experiments, fits and the command line can name.
"""

from dtrw.observables.passage import first_passage_times, survival
from dtrw.observables.paths import Trajectories, trajectories

__all__ = ["Trajectories", "first_passage_times", "survival", "trajectories"]
