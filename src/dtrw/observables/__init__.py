"""What can be observed of a walk: single paths, first passage, and the table of observables."""

from dtrw.observables.passage import first_passage_times, survival
from dtrw.observables.paths import Trajectories, trajectories

__all__ = ["Trajectories", "first_passage_times", "survival", "trajectories"]
