"""What ``fit`` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from dtrw.fitting.curves import Curves
from dtrw.fitting.estimates import Estimates
from dtrw.fitting.uncertainty import Uncertainty
from dtrw.problem import Problem, System

if TYPE_CHECKING:
    from matplotlib.figure import Figure, FigureBase


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimates):
    """The estimates, with the ``problem`` that has those values, on the grid that was chosen.

    Print it for a summary.
    """

    problem: Problem | System
    _found: Uncertainty

    def plot(self, figure: "FigureBase | None" = None) -> "Figure":
        """Draw the data, the fit, its 95% band and the residuals; by default in a new figure."""
        from dtrw.fitting.drawing import SIZE, draw_fit

        if figure is None:
            import matplotlib.pyplot as plt

            figure = plt.figure(figsize=SIZE, layout="constrained")
        draw_fit(figure, Curves.of(self._found), self)
        whole = figure.get_figure(root=True)
        assert whole is not None
        return whole
