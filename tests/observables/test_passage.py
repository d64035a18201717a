"""First-passage times and the survival probability."""

import math

import numpy as np
import pytest
from oracles import SIGNIFICANCE, goodness_of_fit

import dtrw
from dtrw import Problem

pytestmark = pytest.mark.filterwarnings("ignore:.*from the continuum")  # the grids are coarse


def test_first_passage_times_follow_the_exact_survival():
    problem, edges = Problem(0.7, dx=0.1, boundary="absorbing"), np.geomspace(0.1, 50, 30)
    times = dtrw.first_passage_times(problem, 50, paths=10**5, seed=1)
    exact = dtrw.survival(problem, edges).value
    assert goodness_of_fit(np.histogram(times, edges)[0], -np.diff(exact), 10**5) > SIGNIFICANCE
    simulated = dtrw.survival(problem, edges, "mc", seed=2)
    assert np.all(np.abs(simulated.value - exact) <= 4 * simulated.stderr + 1e-4)


def test_survival_of_ordinary_diffusion_on_the_half_line_is_an_error_function():
    problem = Problem(
        1, dx=0.005, r=0.5, domain=(0, 1), boundary=("absorbing", "free"), initial=0.3
    )
    assert dtrw.survival(problem, 0.5).value == pytest.approx(
        math.erf(0.3 / math.sqrt(0.2)), abs=1e-4
    )


def test_first_passage_needs_an_absorbing_boundary():
    with pytest.raises(ValueError, match="absorbing"):
        dtrw.first_passage_times(Problem(0.5), 0.5)
