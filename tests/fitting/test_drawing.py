"""Tests of the figure of a fit."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.special import erfc

import dtrw


@pytest.mark.parametrize(("times", "positions"), [(28, 40), (40, 28)])
def test_a_few_of_many_curves_are_drawn_above_the_residuals_of_all(times, positions):
    t, x = np.meshgrid(np.linspace(0.2, 2, times), np.linspace(0.05, 1, positions))
    values = erfc(x / np.sqrt(0.4 * t)) + np.random.default_rng(0).normal(0, 0.01, t.shape)
    data = {"t": t.ravel(), "x": x.ravel(), "C/C0 (%)": 100 * values.ravel()}
    problem = dtrw.Problem(1, 0.1, domain=(0, 3), boundary=({"value": 1}, "reflecting"))
    top, bottom = dtrw.fit(problem, data, "diffusivity").plot(Figure()).axes

    def drawn_points(axes):
        return sum(len(line.get_xdata()) for line in axes.lines if line.get_linestyle() == "None")

    assert (drawn_points(top), drawn_points(bottom)) == (6 * 40, 28 * 40)
    assert top.get_legend().get_title().get_text() == "6 of 28 curves"
    assert top.get_ylabel() == "C/C0 (%) / 100"
