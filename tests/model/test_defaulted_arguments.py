"""A user's function receives each variable in the argument that is named for it."""

import pytest

from dtrw import Problem, solve


def ramp(scale=2.0, t=0.0):
    return scale * (1 + t)


@pytest.mark.parametrize(
    ("options", "measure"),
    [({"source": ramp}, 2), ({"boundary": ({"flux": ramp}, "reflecting")}, 1)],
    ids=["source", "flux"],
)
def test_the_time_goes_to_its_own_argument_when_one_with_a_default_comes_first(options, measure):
    """The ramp's integral up to t = 1 is 3. It acts on a length of 2, or on a unit of area."""
    found = solve(Problem(1, dx=0.2, **options), 1, "adaptive", check=False)
    assert found.amount == pytest.approx(3 * measure, rel=1e-6)
