"""A `System` resolves the names of its species, labels its output by them, and refuses bad input.

Rates that are given as functions are compared with the equivalent formulas.
"""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from cases import LOGISTIC, conversion, solve_unchecked, system

from dtrw import Limits, Problem, System, solve, survival, trajectories


def test_a_rate_function_receives_the_species_that_it_names():
    def pair(**rates):
        a = Problem(0.7, dx=0.2, concentration="1 + x", decay=rates["first"])
        return System(a=a, v=Problem(0.7, dx=0.2, source=rates["second"], decay=rates["third"]))

    functions = pair(
        first=lambda v, x: v * (1 + x), second=lambda a: a, third=lambda u, t: math.exp(-t) * u
    )
    formulas = pickle.loads(pickle.dumps(pair(first="v*(1 + x)", second="a", third="exp(-t)*v")))
    found, expected = (solve_unchecked(each, 1, "fd") for each in (functions, formulas))
    np.testing.assert_allclose(
        found.columns()["density"], expected.columns()["density"], rtol=1e-12
    )


def test_a_species_may_be_called_u():
    pair = system({"alpha": 0.7, "dx": 1}, u={"concentration": 2}, v={"source": "u"})
    np.testing.assert_allclose(solve_unchecked(pair, 3)["v"].density, 6)


def test_solutions_are_tabulated_and_drawn_by_species(tmp_path):
    from matplotlib.figure import Figure

    found = solve_unchecked(conversion(dx=0.5), 1)
    found.to_csv(tmp_path / "u.csv")
    lines = (tmp_path / "u.csv").read_text().splitlines()
    assert [line[:9] for line in lines[::4]] == ["species,t", "a,1.0,0.7", "b,1.0,0.7"]
    labels = found.plot(Figure().subplots()).get_legend_handles_labels()[1]
    assert labels == ["$t$ = 1, a", "$t$ = 1, b"]


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (System, "a species or more"),
        (lambda: System(a=1), "must be a dtrw.Problem"),
        (lambda: System(x=LOGISTIC), "cannot name a species"),
        (
            lambda: System(a=replace(LOGISTIC, dx=0.02), b=Problem(0.5, dx=0.1)),
            "share one grid, but dx",
        ),
        (
            lambda: System(a=LOGISTIC, b=Problem(0.5, domain=(0, 1))),
            "share one grid, but the domain",
        ),
        (lambda: System(a=LOGISTIC, b=Problem(0.5, boundary="periodic")), "must be so for all"),
        (lambda: System(prey=LOGISTIC, b=Problem(0.5, source="pray")), "species b: .*mean 'prey'"),
        (lambda: System(k=Problem(0.5, parameters={"k": 1})), "both a species and a parameter"),
        (lambda: solve(Problem(0.5, source="b"), 1), "unknown name 'b'"),
        (lambda: solve(Problem(0.5, source="1 + u", boundary="free"), 1), "past a free end"),
        (lambda: solve(LOGISTIC, 1, "fd", accuracy=0.01), 'needs method="adaptive"'),
        (lambda: solve(LOGISTIC, 1, limits=Limits(seconds=1e-6)), "past the limit"),
        (lambda: Problem(0.5, potential="u"), "unknown name 'u'"),
        (LOGISTIC.walk, "cannot hold a rate"),
        (lambda: trajectories(LOGISTIC, 1), "paths cannot react"),
        (lambda: survival(replace(LOGISTIC, concentration=None, initial=0), 1), "probability"),
    ],
)
def test_an_invalid_system_or_use_of_reactions_is_refused(attempt, cause):
    with pytest.raises(ValueError, match=cause):
        attempt()
