"""The other readings of Section 6, each against a direct calculation."""

import numpy as np
import pytest

from dtrw import Problem, solve
from dtrw.paper.choices import OURS, Case, Choices

CASE, PROBLEM = Case(0.9), Problem(0.9)
STEPS = PROBLEM.steps(0.5)


@pytest.mark.parametrize(
    ("choices", "problem", "steps", "t"),
    [
        (OURS, PROBLEM, STEPS, 0.5),
        (Choices(at_last_step=True), PROBLEM, STEPS, STEPS * PROBLEM.dt),
        (Choices(steps_short=1), PROBLEM, STEPS - 1, 0.5),
        (Choices(on_one_site=True), odd := Problem(0.9, dx=2 / 101), odd.steps(0.5), 0.5),
    ],
)
def test_the_error_under_a_choice(choices, problem, steps, t):
    stepped = solve(problem, (steps + 0.5) * problem.dt, "fd-direct").density
    error = np.abs(stepped - solve(problem, t, "analytic").density).max()
    assert choices.fd_error(CASE) == pytest.approx(error, rel=1e-6)


def test_at_t_the_gap_after_the_last_step_cancels_part_of_the_error():
    at_last_step, found = Choices(at_last_step=True), OURS.walk(CASE)
    then, now = (each.reference(CASE, found.x) for each in (at_last_step, OURS))
    centre = len(found.x) // 2
    assert (found.density - then)[centre] == pytest.approx(-1.3e-3, rel=0.01)
    assert 0 < (then - now)[centre] < 1.3e-3
    assert OURS.fd_error(CASE) == pytest.approx(6.7e-4, rel=0.01)


def test_the_rules_for_an_order_of_magnitude():
    errors = (1e-5, 3e-4, 4e-4, 1e-3)
    assert [OURS.of_order(error, -4) for error in errors] == [True, True, True, False]
    nearest = Choices(by_nearest_power=True)
    assert [nearest.of_order(error, -4) for error in errors] == [True, True, False, False]


def test_drawn_counts_err_as_walked_ones_do():
    case, paths = Case(0.9, dx=0.1), 2000
    drawn = OURS.mc_errors([case], paths, 2000, np.random.default_rng(0))
    walks = [OURS.walk(case, "mc", paths=paths, seed=seed) for seed in range(100)]
    exact = OURS.reference(case, walks[0].x)
    walked = [OURS.error(walk.density - exact) for walk in walks]
    assert np.mean(walked) == pytest.approx(drawn.mean(), abs=4 * drawn.std() / 10)
