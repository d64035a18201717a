"""Each way of filling in what Section 6 omits agrees with a direct calculation."""

import numpy as np
import pytest

from dtrw import Problem, solve
from dtrw.paper.choices import DEFAULT, Case, Choices

CASE, PROBLEM = Case(0.9), Problem(0.9)
STEPS = PROBLEM.steps(0.5)


@pytest.mark.parametrize(
    ("choices", "problem", "steps", "t"),
    [
        (DEFAULT, PROBLEM, STEPS, 0.5),
        (Choices(at_last_step=True), PROBLEM, STEPS, STEPS * PROBLEM.dt),
        (Choices(steps_omitted=1), PROBLEM, STEPS - 1, 0.5),
        (Choices(on_one_site=True), odd := Problem(0.9, dx=2 / 101), odd.steps(0.5), 0.5),
    ],
)
def test_the_error_under_each_choice_matches_direct_time_stepping(choices, problem, steps, t):
    stepped = solve(problem, (steps + 0.5) * problem.dt, "fd-direct").density
    error = np.abs(stepped - solve(problem, t, "analytic").density).max()
    assert choices.fd_error(CASE) == pytest.approx(error, rel=1e-6)


def test_at_t_the_gap_after_the_last_step_cancels_part_of_the_error():
    at_last_step, found = Choices(at_last_step=True), DEFAULT.solve(CASE)
    u_last_step, u_t = (each.analytic(CASE, found.x) for each in (at_last_step, DEFAULT))
    centre = len(found.x) // 2
    assert (found.density - u_last_step)[centre] == pytest.approx(-1.3e-3, rel=0.01)
    assert 0 < (u_last_step - u_t)[centre] < 1.3e-3
    assert DEFAULT.fd_error(CASE) == pytest.approx(6.7e-4, rel=0.01)


def test_the_nearest_power_of_ten_is_a_stricter_rule_for_the_order_of_an_error():
    errors = (1e-5, 3e-4, 4e-4, 1e-3)
    assert [DEFAULT.is_of_order(error, -4) for error in errors] == [True, True, True, False]
    nearest = Choices(by_nearest_power=True)
    assert [nearest.is_of_order(error, -4) for error in errors] == [True, True, False, False]


def test_multinomial_counts_have_the_same_mean_error_as_simulated_paths():
    case, paths = Case(0.9, dx=0.1), 2000
    drawn = DEFAULT.mc_errors([case], paths, 2000, np.random.default_rng(0))
    ensembles = [DEFAULT.solve(case, "mc", paths=paths, seed=seed) for seed in range(100)]
    exact = DEFAULT.analytic(case, ensembles[0].x)
    simulated = [DEFAULT.error_norm(mc.density - exact) for mc in ensembles]
    assert np.mean(simulated) == pytest.approx(drawn.mean(), abs=4 * drawn.std() / 10)
