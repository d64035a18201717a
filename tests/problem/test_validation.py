"""An invalid problem is refused, with a message that names the cause."""

import math

import numpy as np
import pytest
from cases import UNIT_INTERVAL

from dtrw import Problem, first_passage_times, solve, survival


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"alpha": 1.3}, r"alpha must be in \(0, 1\], got 1.3"),
        ({"alpha": "half"}, "alpha: in the formula"),
        ({"alpha": None}, "alpha must be a number"),
        ({"alpha": 0.001}, "range of doubles"),
        ({"diffusivity": math.nan}, "finite"),
        ({"dx": 3}, "domain's length"),
        ({"domain": (1, -1)}, "low < high"),
        ({"domain": (0, math.inf)}, "free"),
        ({"domain": [(0, 1)] * 4}, "two or three"),
        ({"sigma": 0.5}, "only when alpha = 1"),
        ({"boundary": "absorbng"}, "did you mean 'absorbing'"),
        ({"boundary": ("periodic", "free")}, "periodic end opposite"),
        ({"initial": 2}, "must lie in the domain"),
        ({"initial": 1, "boundary": "absorbing"}, "absorbing wall"),
        ({"initial": (0, 0)}, "1 coordinate"),
        ({"initial": "x"}, "negative, got -0.99 at x = -0.99"),
        ({"initial": "0"}, "zero at every site"),
        ({"initial": ([0, 1, 3], [1, 1, 1])}, "outside the domain"),
        ({"initial": ([0, 0.5, 1], [1, math.nan, 1])}, "NaN"),
        ({"initial": [[0, 1], [0.5, 1]]}, "ambiguous"),
        ({"drift": 20, "dx": 0.02}, "use dx = 0.01 or less"),
        ({"potential": "log(x)"}, "finite, got nan at x = -0.99"),
        ({"potential": "y"}, "unknown name 'y'"),
        ({"potential": lambda x, y, t: x}, "function of x and optionally t"),
    ],
)
def test_an_invalid_argument_is_refused_at_construction(change, message):
    with pytest.raises(ValueError, match=message):
        Problem(**{"alpha": 0.7} | change)


def density(**arguments):
    return solve(Problem(**UNIT_INTERVAL | arguments), 1, "fd", check=False).density


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"source": -1}, "source must not be negative"),
        ({"source": "x - 0.5"}, "source must not be negative, got .* at x ="),
        ({"decay": "0.5 - t"}, "decay must not be negative, got .* t ="),
        ({"decay": "log(x - 0.5)"}, "decay must be finite"),
        ({"boundary": {"flux": "-t"}}, "flux must not be negative"),
        ({"boundary": {"value": -1}}, "value must not be negative"),
        ({"boundary": {"leak": "t"}}, "leak must be a number"),
        ({"boundary": {"value": 1, "leak": 1}}, "just one of"),
        ({"boundary": {"valeu": 1}}, "did you mean 'value'"),
        ({"boundary": ({"value": 1}, "periodic")}, "periodic"),
        ({"alpha": "0.5 + 0.1*x", "age": 1}, "age has no one meaning"),
        ({"alpha": "0.5 + x"}, r"alpha must be in \(0, 1\]"),
        ({"alpha": "0.5 + t"}, "unknown name 't'"),
        ({"diffusivity": "1 + x"}, 'needs medium="traps"'),
        ({"diffusivity": "x - 0.5", "medium": "traps"}, "diffusivity must be positive"),
        ({"initial": 0.5, "concentration": 1}, "not both"),
        ({"tempering": -1}, "tempering must not be negative"),
        ({"waiting": [0, 1]}, "waiting needs alpha = 1"),
        ({"parameters": {"x": 1}}, "cannot name a parameter"),
        ({"source": "k", "parameters": {"k": np.nan}}, "parameter k must be a finite number"),
    ],
)
def test_an_invalid_coefficient_or_boundary_condition_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        density(**arguments)


@pytest.mark.parametrize("arguments", [{"source": 1}, {"concentration": 3}])
def test_survival_is_refused_unless_the_density_is_a_probability(arguments):
    with pytest.raises(ValueError, match="probability"):
        survival(Problem(**UNIT_INTERVAL, boundary="absorbing", **arguments), 1)


def test_first_passage_times_are_refused_with_a_source():
    with pytest.raises(ValueError, match="source"):
        first_passage_times(
            Problem(**UNIT_INTERVAL, boundary="absorbing", source=1, initial=0.5), 1
        )
