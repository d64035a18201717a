"""Rates that depend on concentrations, and systems of species."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from laminate import Laminate, Layer, invert
from oracles import dense_operator
from scipy.fft import dct, idct
from scipy.integrate import solve_ivp
from scipy.optimize import fixed_point

from dtrw import Limits, Problem, System, solve, survival, trajectories

LOGISTIC = Problem(0.7, source="3*u", decay="3*u", concentration="0.5*exp(-x^2/0.02)")
METHODS = ["adaptive", "fd", "fd-direct"]


def system(shared, **species):
    return System(**{name: Problem(**shared | own) for name, own in species.items()})


def quietly(source, t, method="auto", **options):
    return solve(source, t, method, check=False, **options)


def conversion(alpha=0.5, rate=1, **shared):
    shared |= {"alpha": alpha, "decay": rate, "parameters": {"k": rate}}
    return system(shared, a={"initial": 0, "source": "k*b"}, b={"source": "k*a"})


# The next three are known from 30-digit inversion, or in closed form.


def test_logistic_growth_has_its_known_values():
    found = solve(LOGISTIC, 1, accuracy=1e-5)
    assert (found.amount, found.at(0.5)) == pytest.approx((1.01669, 0.51095), abs=1e-5)


def test_conversion_has_its_known_values():
    found = solve(conversion(diffusivity=1), 0.1, accuracy=1e-5)
    assert found["a"].at(0) == pytest.approx(0.7163912656, rel=1e-5)
    assert found["b"].at(0) == pytest.approx(0.0522415479, rel=1e-5)


def test_a_decay_in_proportion_to_the_density_leaves_a_power_law():
    """Fedotov and Falconer, arXiv:1309.0204. The far wall holds the law's own value."""
    alpha, power = 0.5, 4 / 0.5 - 2

    def steady(x):
        return (1 + x / math.sqrt(power * (power + 1) / 2**alpha)) ** (-2 / alpha)

    walls = {"value": 1}, {"value": steady(4.0)}
    found = solve(Problem(alpha, 1, 0.04, (0, 4), boundary=walls, decay="2*u"), 2000)
    np.testing.assert_allclose(found.density, steady(found.x), atol=1e-4)


def test_at_alpha_one_it_is_scipys_solution_of_the_spectral_equations():
    x, diffusivities = (np.arange(64) + 0.5) / 16, np.array([[0.05], [0.4]])
    squares = (np.pi * np.arange(64) / 4) ** 2

    def slope(_, flat):
        a, b = both = flat.reshape(2, -1)
        kinetics = [0.1 + a**2 * b - a, 0.9 - a**2 * b]
        return (kinetics - diffusivities * idct(squares * dct(both))).ravel()

    start = np.r_[1 + 0.5 * np.cos(np.pi * x / 2), np.full(64, 0.9)]
    exact = solve_ivp(slope, (0, 3), start, "DOP853", rtol=1e-9, atol=1e-10).y[:, -1]
    a = {"diffusivity": 0.05, "concentration": "1 + cos(pi*x/2)/2", "source": "0.1 + a^2*b"}
    b = {"diffusivity": 0.4, "concentration": 0.9, "source": 0.9, "decay": "a^2"}
    errors = []
    for dx in (1 / 48, 1 / 144):
        found = solve(system({"alpha": 1, "dx": dx, "domain": (0, 4)}, a=a | {"decay": 1}, b=b), 3)
        errors.append(np.abs(np.r_[found["a"].at(x), found["b"].at(x)] - exact).max())
    assert errors[1] < errors[0] / 8 < 1e-4


@pytest.mark.parametrize("alpha", [0.05, 0.5, 0.999, 1])
@pytest.mark.parametrize("domain", [(0, 1), [(0, 1), (0, 1)]], ids=["line", "box"])
def test_an_even_start_follows_the_rate_equations_however_stiff(alpha, domain):
    """Robertson's reactions, whose rates span nine decades."""

    def slope(_, y):
        slow, medium, fast = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [medium - slow, slow - medium - fast, fast]

    exact = solve_ivp(slope, (0, 40), [1, 0, 0], "Radau", rtol=1e-10, atol=1e-16).y[:, -1]
    robertson = system(
        {"alpha": alpha, "dx": 0.5, "domain": domain},
        a={"concentration": 1, "decay": 0.04, "source": "1e4*b*c"},
        b={"decay": "3e7*b + 1e4*c", "source": "0.04*a"},
        c={"source": "3e7*b^2"},
    )
    for found, expected in zip(quietly(robertson, 40).values(), exact, strict=True):
        np.testing.assert_allclose(found.density, expected, rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("boundary", ["absorbing", "periodic", "free"])
def test_a_constant_decay_multiplies_the_plain_solution(method, boundary):
    plain = Problem(0.6, dx=0.1, drift=0.3, boundary=boundary, age=0.5)
    without, found = (quietly(p, 1, method) for p in (plain, replace(plain, decay="2 + 0*u")))
    expected = without.at(found.x) * np.exp(-2 * found.t)
    tolerance = 1e-6 if method == "adaptive" else 1e-12
    np.testing.assert_allclose(found.density, expected, rtol=0, atol=tolerance * expected.max())


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-8])
@pytest.mark.parametrize("rate", [1, 1e6])
@pytest.mark.parametrize("boundary", ["reflecting", "periodic"])
def test_the_error_follows_the_tolerance(boundary, rate, tolerance):
    """On this grid the cosine is a mode, so two equations in Laplace space give its amplitudes."""
    sites, alphas = 16, np.array([0.2, 0.9])
    relaxation = np.array([0.05, 1e-4]) * (2 * sites * math.sin(np.pi / sites)) ** 2
    mode = np.cos(2 * np.pi * (np.arange(sites) + 0.5) / sites)

    def transform(s):
        def amplitudes(jumps):
            losses = (s + rate) * jumps / (s + rate) ** alphas + s
            first, second = losses
            return np.array([second + rate, rate]) / (first * second + rate * (first + second))

        return amplitudes(0)[:, None] + np.outer(amplitudes(relaxation), mode)

    pair = system(
        {"dx": 1 / sites, "domain": (0, 1), "boundary": boundary, "decay": rate},
        a={
            "alpha": 0.2,
            "diffusivity": 0.05,
            "concentration": "1 + cos(2*pi*x)",
            "source": f"{rate}*b",
        },
        b={"alpha": 0.9, "diffusivity": 1e-4, "source": f"{rate}*a"},
    )
    for found in quietly(pair, [1e-5, 0.5], tolerance=tolerance):
        for own, exact in zip(found.values(), invert(transform, found.t), strict=True):
            assert np.abs(own.density - exact).max() < tolerance * exact.max()


def test_growth_does_not_magnify_the_error_past_the_tolerance():
    front = Problem(0.8, 1, 0.5, (0, 60), source="u", decay="u", concentration="x < 2")
    found, closer = (quietly(front, 20, tolerance=each).density for each in (1e-4, 1e-7))
    assert np.abs(found - closer).max() < 1e-4


@settings(max_examples=20)
@given(
    alphas=st.tuples(*[st.sampled_from([0.3, 0.7, 1.0])] * 2),
    rate=st.sampled_from([0.01, 0.3]),
    boundary=st.sampled_from(["reflecting", "absorbing", "periodic"]),
    n=st.integers(0, 40),
    method=st.sampled_from(["fd", "fd-direct"]),
)
def test_the_lattice_is_the_markov_chain_on_site_and_age(alphas, rate, boundary, n, method):
    shared = {"dx": 0.25, "boundary": boundary}
    plain = system(shared, a={"alpha": alphas[0]}, b={"alpha": alphas[1]})
    pair = system(
        shared | {"parameters": {"k": rate / plain.dt}},
        a={"alpha": alphas[0], "concentration": "1 + x", "decay": "k*(a + b)", "source": "k*b/2"},
        b={"alpha": alphas[1], "concentration": "x^2", "decay": "k", "source": "k*a*b"},
    )
    start = quietly(pair, 0, method)
    ages = [each.density[None] for each in start.values()]
    moving = [0.2 * pair.dt**alpha / start["a"].dx ** 2 for alpha in alphas]
    for step in range(1, n + 1):
        now = np.array([each.sum(axis=0) for each in ages])

        def decay(mean):
            return rate * np.array([mean.sum(axis=0), np.ones(mean.shape[1])])

        a, b = mean = fixed_point(
            lambda u, now=now: now * -np.expm1(-decay(u)) / decay(u),
            now,
            xtol=1e-14,
            method="iteration",
        )
        for number, (k, born) in enumerate(
            zip(decay(mean), (rate * b / 2, rate * a * b), strict=True)
        ):
            living = ages[number] * np.exp(-k)
            leaving = living * np.minimum(alphas[number] / np.arange(1, step + 1), 1)[:, None]
            arriving = dense_operator(len(k), boundary, moving[number]) @ leaving.sum(axis=0)
            ages[number] = np.vstack([arriving + born, living - leaving])
    for found, expected in zip(quietly(pair, n * pair.dt, method).values(), ages, strict=True):
        np.testing.assert_allclose(found.density, expected.sum(axis=0), rtol=0, atol=1e-10)


def test_the_lattice_converges_to_adaptive():
    coarse, errors = replace(LOGISTIC, dx=0.1), []
    for r in (1, 0.1):
        lattice = quietly(replace(coarse, r=r), 1, "fd")
        errors.append(np.abs(lattice.density - quietly(coarse, lattice.t).density).max())
    assert errors[1] < errors[0] / 8


@pytest.mark.parametrize(("method", "rate"), [("adaptive", 1e6), ("adaptive", 3), ("fd", 3)])
@pytest.mark.parametrize("domain", [(0, 1), [(0, 1), (0, 0.25)]], ids=["line", "box"])
def test_what_reactions_conserve_is_conserved(method, rate, domain):
    binding = system(
        {"alpha": 0.8, "dx": 0.125, "domain": domain, "parameters": {"k": rate}},
        a={
            "concentration": "x < 0.4",
            "decay": "k*b*(1 + x)",
            "source": "c",
            "boundary": ({"value": 1}, "reflecting"),
        },
        b={
            "concentration": "2*(x > 0.4)",
            "decay": "k*a*(1 + x)",
            "source": "c",
            "alpha": 1,
            "boundary": {"leak": 0.3},
        },
        c={
            "source": "k*a*b*(1 + x)",
            "decay": 1,
            "potential": "x",
            "boundary": "absorbing",
            "diffusivity": 0.01,
        },
    )
    start, found = quietly(binding, [0, 1], method, tolerance=1e-5)
    gained = {
        name: each.amount + each.released - start[name].amount for name, each in found.items()
    }
    assert gained["c"] > 0.02
    within = 1e-5 * gained["c"] if method == "adaptive" else 1e-12
    assert [gained["a"], gained["b"]] == pytest.approx([-gained["c"]] * 2, abs=within)


def test_a_stiff_front_is_not_negative_by_more_than_the_tolerance():
    """What is below zero is cut off, so it would show as a gain."""
    pair = system(
        {"alpha": 0.5, "dx": 0.1},
        a={"concentration": "x < 0", "decay": "1e6*b"},
        b={"concentration": "2*(x > 0)", "decay": "1e6*a"},
    )
    for found in quietly(pair, np.geomspace(1e-7, 1, 8), tolerance=1e-4):
        assert found["b"].amount - found["a"].amount == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize("wall", ["reflecting", "absorbing", {"flux": 0.5}, {"leak": 0.7}], ids=str)
@pytest.mark.parametrize("second", [{}, {"diffusivity": 1.0}], ids=["even", "layers"])
def test_walls_that_share_a_grid_with_a_held_one_are_of_second_order(wall, second):
    first = Layer(0.4125, 0.6, 0.3, concentration=1, source=0.5, decay=1.5)
    laminate = Laminate((first, first._replace(end=1, **second)), (wall, wall), "barriers", 0.4)
    errors = []
    for dx in (1 / 20, 1 / 100):
        held = Problem(0.9, dx=dx, domain=(0, 1), boundary={"value": 1})
        found = quietly(System(a=laminate.problem(dx), b=held), 1, tolerance=1e-7)
        np.testing.assert_array_equal(found["a"].x, found["b"].x)
        places = np.array([0, 0.2, 0.8, 1])
        gaps = np.r_[found["a"].at(places), *found["a"].released_through.values()]
        gaps -= np.r_[laminate.density(places, 1), laminate.outflow(1, so_far=True)]
        errors.append(np.abs(gaps).max())
    assert errors[1] < errors[0] / 5**1.8


def test_a_box_is_the_line_if_nothing_varies_across_it():
    def pair(across, **more):
        return system(
            {"alpha": 0.6, "dx": 0.1, **more},
            a={"boundary": [({"value": 1}, {"leak": 1}), *across], "decay": "5*b*(x > 0.25)"},
            b={"boundary": [("reflecting",) * 2, *across], "concentration": 1, "decay": "5*a"},
        )

    line = quietly(pair([], domain=(0, 1)), 1)
    box = quietly(pair([("periodic",) * 2], domain=[(0, 1), (0, 0.3)]), 1)
    for name in line:
        np.testing.assert_allclose(box[name].density.T - line[name].density, 0, atol=1e-6)
        assert box[name].amount == pytest.approx(0.3 * line[name].amount, rel=1e-6)


def test_a_free_end_gives_way_to_a_front():
    start = {"source": "5*u", "decay": "5*u", "concentration": "abs(x) < 0.5", "dx": 0.1}
    free = quietly(Problem(0.5, boundary="free", **start), 12, tolerance=1e-3)
    walled = quietly(Problem(0.5, domain=(-60, 60), **start), 12, tolerance=1e-3)
    assert free.amount == pytest.approx(walled.amount, rel=1e-3)
    assert free.amount > 50


def test_a_short_pulse_in_a_reaction_is_not_stepped_over():
    problem = Problem(0.3, dx=0.5, concentration=1, decay="1e8*u*(abs(t - 0.4) < 1e-8)")
    np.testing.assert_allclose(quietly(problem, 1).density, 1 / 3, rtol=1e-6)


def test_functions_take_the_species_that_they_name():
    def pair(**rates):
        a = Problem(0.7, dx=0.2, concentration="1 + x", decay=rates["first"])
        return System(a=a, v=Problem(0.7, dx=0.2, source=rates["second"], decay=rates["third"]))

    functions = pair(
        first=lambda v, x: v * (1 + x), second=lambda a: a, third=lambda u, t: math.exp(-t) * u
    )
    formulas = pickle.loads(pickle.dumps(pair(first="v*(1 + x)", second="a", third="exp(-t)*v")))
    found, expected = (quietly(each, 1, "fd") for each in (functions, formulas))
    np.testing.assert_allclose(
        found.columns()["density"], expected.columns()["density"], rtol=1e-12
    )


def test_rates_of_a_million_million_are_no_blow_up():
    problem = Problem(0.3, dx=0.5, concentration="1 + x", source=4e12, decay="1e12*u")
    np.testing.assert_allclose(quietly(problem, 1).density, 2, rtol=1e-6)


def test_growth_from_nothing_is_warned_of():
    with pytest.warns(UserWarning, match="starts empty"):
        solve(Problem(0.5, source="u"), 1)


def test_a_species_may_be_called_u():
    pair = system({"alpha": 0.7, "dx": 1}, u={"concentration": 2}, v={"source": "u"})
    np.testing.assert_allclose(quietly(pair, 3)["v"].density, 6)


def test_solutions_are_tabulated_and_drawn_by_species(tmp_path):
    from matplotlib.figure import Figure

    found = quietly(conversion(dx=0.5), 1)
    found.to_csv(tmp_path / "u.csv")
    lines = (tmp_path / "u.csv").read_text().splitlines()
    assert [line[:9] for line in lines[::4]] == ["species,t", "a,1.0,0.7", "b,1.0,0.7"]
    labels = found.plot(Figure().subplots()).get_legend_handles_labels()[1]
    assert labels == ["$t$ = 1, a", "$t$ = 1, b"]


@pytest.mark.parametrize("dimensions", [1, 2])
def test_a_front_on_too_coarse_a_grid_is_warned_of(dimensions):
    start = {"source": "4*u", "decay": "4*u", "concentration": "x < 0.4"}
    domain = [(0, 8), (0, 6)][:dimensions]
    with pytest.warns(UserWarning, match=r"of u at t = 5 (is|may be) about .* use dx = "):
        solve(Problem(0.8, 0.05, 0.2, domain, **start), 5, tolerance=1e-3)


@pytest.mark.parametrize("method", ["adaptive", "fd"])
@pytest.mark.parametrize(
    ("b", "message"),
    [
        (
            {"source": "b^2", "concentration": "2*(x > 0.5)"},
            r"b blows up.* at t = 0\.[56].*, x = 0\.[79]",
        ),
        ({"decay": "1 - a"}, r"decay of b must not be negative, got -.* at t = 0\.5.*, x = "),
        ({"source": "sqrt(1 - a)"}, r"source of b must be finite, got nan at t = 0\.[45].*, x = "),
        ({"decay": "1/b", "concentration": 0}, "decay of b must be finite, got inf"),
    ],
)
def test_a_run_that_goes_wrong_stops_with_its_time_place_and_species(method, b, message):
    pair = system({"alpha": 1, "dx": 0.2, "r": 0.02}, a={"source": 2}, b=b)
    with pytest.raises(ValueError, match=message):
        quietly(pair, 1, method, tolerance=1e-4)


@pytest.mark.parametrize("method", ["analytic", "contour", "subordination", "mc"])
def test_the_other_methods_say_what_to_use(method):
    with pytest.raises(
        ValueError, match=f'^{method} does not cover.*use method="adaptive" or "fd"'
    ):
        solve(LOGISTIC, 1, method)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (System, "a species or more"),
        (lambda: System(a=1), "must be a dtrw.Problem"),
        (lambda: System(x=LOGISTIC), "cannot name a species"),
        (lambda: System(a=LOGISTIC, b=Problem(0.5, dx=0.1)), "share one grid, but dx"),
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
def test_what_has_no_meaning_is_refused_by_cause(attempt, cause):
    with pytest.raises(ValueError, match=cause):
        attempt()
