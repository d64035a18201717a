"""Estimate the parameters of a problem from measurements, by weighted nonlinear least squares.

``driver`` runs the steps of a fit in order, and is the place to start reading.
``docs/fitting.md`` is the user's guide.

The inputs:
    request: Which observable was measured, and which columns of the table hold what.
    data: The validated measurements, with replicates averaged.
    parameters: The quantities to estimate, with their paths, bounds and scaling.
    parametric: The user's problem as a function of those parameters.

The minimisation:
    model: The forward model, which maps parameter values to predicted measurements.
    smooth: One solve for the forward model, by a method that is smooth in the parameters.
    objective: Residuals, Jacobians and local minimisation on one grid.
    search: The multistart search for the global minimum.
    grids: The choice of grid spacing, and its refinement.

The statistics:
    noise: The variance and the serial correlation of the measurement errors.
    profile_likelihood: The confidence interval of one parameter.
    uncertainty: Standard errors, correlations, confidence bands and competing minima.
    diagnostics: The warnings, such as lack of fit and unidentifiable parameters.

The output:
    estimates: The numerical results, as a summary, a table and JSON.
    result: ``Fit``, which adds the fitted problem and a plot to the estimates.
    curves: The tables from which a fit is plotted.
    drawing: The plot itself.
"""

from dtrw.fitting.driver import fit
from dtrw.fitting.result import Fit

__all__ = ["Fit", "fit"]
