"""Estimate the parameters of a problem from measurements, by weighted nonlinear least squares.

``driver`` has the entry points, and ``stages`` runs the steps of a fit in order. Start reading
there. ``docs/fitting.md`` is the user's guide.

The inputs:
    request: Which observable was measured, and which columns of the table hold what.
    reading: The reading of a table, long or wide, into the units of the model.
    headings: What a table's headings say: the observable, and whether it is a fraction.
    wide: Tables with a column for each sample or position.
    percent: Values in per cent, and when they are divided by 100.
    loading: The initial amount of a release, and the uniform loading that it usually has.
    data: The validated measurements, with replicates averaged.
    parameters: The quantities to estimate, with their paths, physical bounds and scaling.
    bounds: The user's bounds on those parameters.
    parametric: The user's problem as a function of the parameters.

The minimisation:
    model: The forward model, which maps parameter values to predicted measurements.
    smooth: One solve for the forward model, by a method that is smooth in the parameters.
    linear_algebra: Regression, orthonormal bases and finite differences.
    objective: Residuals, Jacobians and local minimisation on one grid.
    joint: The objective of many curves, as a function of what they share.
    search, joint_search: The multistart search for the global minimum, of one curve or of many.
    grids: The choice of grid spacing, and its refinement.

The statistics:
    noise: The variance and the serial correlation of the measurement errors.
    profile_likelihood: The confidence interval of one parameter.
    other_curves: The rest of a joint fit, linearised for the intervals of one curve.
    uncertainty: Standard errors, correlations, confidence bands and competing minima.

The checks:
    comparisons: The fits of ordinary diffusion, of other shapes, and of a uniform loading.
    shapes: A slab's model, restated for a cylinder or a sphere.
    residuals: Lack of fit, stated errors of the wrong size, and fractions taken for amounts.
    agreement: Whether the curves of a joint fit agree about what they share.
    heading_checks: The warnings that a column was fitted as something that it is not.
    diagnostics: The warnings: those above, and of parameters that the data do not determine.

The output:
    description: The model in plain words.
    wording: The layout of text, and the merging of many curves' sentences.
    estimates: The numerical results, as a summary, a table and JSON.
    result: ``Fit``, which adds the fitted problem and a plot to the estimates.
    curves: The tables from which a fit is plotted.
    drawing: The plot itself.
"""

from dtrw.fitting.driver import fit
from dtrw.fitting.result import Fit

__all__ = ["Fit", "fit"]
