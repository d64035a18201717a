"""The ways of writing walls, sources, decay and media, and those that have no meaning."""

import numpy as np
import pytest

from dtrw import Problem, first_passage_times, solve, survival

LINE = {"alpha": 0.7, "dx": 0.1, "domain": (0, 1)}


def density(**arguments):
    return solve(Problem(**LINE | arguments), 1, "fd", check=False).density


@pytest.fixture
def ramp(tmp_path):
    path = tmp_path / "ramp.csv"
    path.write_text("Time (s);Value\n0,0;1,0\n2,0;3,0\n")
    return path


@pytest.mark.parametrize("name", ["value", "flux", "source", "decay"])
def test_a_formula_a_function_and_a_table_of_time_agree(name, ramp):
    def solved(given, **more):
        argument = {"boundary": {name: given}} if name in ("value", "flux") else {name: given}
        return density(concentration=1, **argument, **more)

    forms = [lambda t: 1 + t, {"t": [0, 2], "value": [1, 3]}, ([0, 2], [1, 3]), ramp, str(ramp)]
    for found in [*map(solved, forms), solved("a + t", parameters={"a": 1})]:
        np.testing.assert_allclose(found, solved("1 + t"), rtol=1e-12)


@pytest.mark.parametrize("name", ["alpha", "diffusivity", "concentration", "source", "decay"])
def test_a_formula_a_function_and_a_table_of_position_agree(name):
    forms = ["0.7 + x/10", lambda x: 0.7 + x / 10, {"x": [0, 1], "value": [0.7, 0.8]}]
    start = {} if name == "concentration" else {"initial": 0.5}
    first, *others = (density(**{name: form}, medium="traps", **start) for form in forms)
    np.testing.assert_allclose(others, [first] * 2, rtol=2e-3 if name == "concentration" else 1e-9)


def test_parameters_serve_every_formula_and_functions_too():
    plain = {"diffusivity": 0.2, "potential": "2*x", "initial": "2 + x", "boundary": {"leak": 2}}
    named = {"diffusivity": "k/10", "potential": "k*x", "initial": "k + x"}
    named |= {"boundary": {"leak": "k"}, "parameters": {"k": 2}}
    np.testing.assert_allclose(
        density(**named, decay=lambda x, k: k * x), density(**plain, decay="2*x"), rtol=1e-12
    )


def test_a_fed_problem_starts_empty_and_a_concentration_is_not_scaled():
    def start(**arguments):
        return solve(Problem(**LINE | arguments), 0).amount

    assert start(source=1) == start(boundary={"flux": 1}) == start(boundary={"value": 1}) == 0
    assert start(source=1, initial="3") == pytest.approx(1)
    assert start(concentration=3) == pytest.approx(3)


def test_walls_with_a_zero_are_the_plain_ones():
    for wall, plain in (("value", "absorbing"), ("flux", "reflecting"), ("leak", "reflecting")):
        found, expected = (density(initial=0.3, boundary=each) for each in ({wall: 0}, plain))
        np.testing.assert_array_equal(found, expected)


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
def test_what_has_no_meaning_is_refused_by_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        density(**arguments)


@pytest.mark.parametrize("arguments", [{"source": 1}, {"concentration": 3}])
def test_survival_needs_a_probability(arguments):
    with pytest.raises(ValueError, match="probability"):
        survival(Problem(**LINE, boundary="absorbing", **arguments), 1)


def test_paths_cannot_be_born():
    with pytest.raises(ValueError, match="source"):
        first_passage_times(Problem(**LINE, boundary="absorbing", source=1, initial=0.5), 1)
