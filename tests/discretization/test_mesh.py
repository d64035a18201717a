"""The spacing and the time step fit the problem, against the paper's counts and known geometry."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtrw import Problem, solve


def test_the_step_counts_are_the_papers():
    steps = [Problem(alpha).steps(0.5) for alpha in (0.5, 0.6, 0.7, 0.8, 0.9)]
    assert steps == [125000, 15749, 3586, 1182, 498]


@given(st.floats(0.05, 1), st.integers(0, 10**9))
def test_a_whole_number_of_steps_survives_rounding(alpha, n):
    problem = Problem(alpha)
    assert problem.steps(n * problem.dt) == n == problem.steps((n + 0.99) * problem.dt)


@pytest.mark.parametrize(
    ("boundary", "dx", "sites", "first"),
    [
        ("reflecting", 2 / 7, 7, -1 + 1 / 7),
        ("absorbing", 2 / 7, 6, -1 + 2 / 7),
        (("reflecting", "absorbing"), 2 / 6.5, 6, -1 + 1 / 6.5),
    ],
)
def test_dx_is_fitted_to_the_boundaries(boundary, dx, sites, first):
    solution = solve(Problem(0.7, dx=0.3, boundary=boundary), 2, check=False)
    assert (solution.dx, len(solution.x), solution.x[0]) == pytest.approx((dx, sites, first))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("boundary", ["reflecting", "free", ("absorbing", "reflecting")])
@pytest.mark.parametrize("drift", [12.34, -77.7, 1000.1])
def test_the_spacing_advised_for_a_drift_is_accepted(boundary, drift):
    with pytest.raises(ValueError, match="too strong") as refusal:
        Problem(
            0.7, drift=drift, dx=0.0162075 if boundary == "reflecting" else 0.02, boundary=boundary
        )
    dx = float(str(refusal.value).split()[-3])
    assert (
        0.85
        < Problem(0.7, drift=drift, dx=dx, boundary=boundary).grids[0].dx * abs(drift) / 0.2
        <= 1
    )
