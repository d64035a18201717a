"""Tests of fits of many curves, against plain least squares on a closed form."""

import csv
import json
import pickle

import numpy as np
import pytest
from fit_checks import joint_fit
from scipy.optimize import approx_fprime, least_squares
from synthetic_data import released

import dtrw
from dtrw import Problem
from dtrw.fitting.estimates import Estimates

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
T = np.geomspace(0.1, 30, 12)
BEAD = Problem(0.9, 0.3, geometry="sphere", boundary="absorbing", concentration=1)
DIFFUSIVITIES = {"7": 0.01, "10": 0.04, "8": 0.02}


def curve(alpha, diffusivity, radius=1.0):
    return released(alpha, diffusivity, T, radius, "sphere")


def table(curves, noise=0.01, **columns):
    """Stack curves, keyed by label. The noise and each column may have a number for each."""
    errors = np.random.default_rng(3).normal(size=(len(curves), len(T)))
    errors *= np.reshape(noise, (-1, 1)) / np.sqrt(np.mean(errors**2, axis=1, keepdims=True))
    values = np.ravel([*curves.values()]) + errors.ravel()
    data = {"run": np.repeat([*curves], len(T)), "t": np.tile(T, len(curves))}
    return (
        data | {"fraction_released": values} | {k: np.repeat(v, len(T)) for k, v in columns.items()}
    )


def fit_runs(data, problem=BEAD, **options):
    return dtrw.fit(problem, data, observable="fraction_released", **{"by": "run"} | options)


DATA = table({label: curve(0.7, each) for label, each in DIFFUSIVITIES.items()})


@pytest.fixture(scope="module")
def joint():
    return fit_runs(DATA, shared="alpha")


def residuals(alpha, *diffusivities):
    return np.ravel([curve(alpha, each) for each in diffusivities]) - DATA["fraction_released"]


def test_estimates_and_errors_match_least_squares_on_all_the_parameters_at_once(joint):
    best = least_squares(lambda x: residuals(*x), [0.7, *DIFFUSIVITIES.values()], x_scale="jac")
    variance = 2 * best.cost / (3 * len(T) - 4)
    classical = np.sqrt(variance * np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    own = [
        (each.values["diffusivity"], each.stderr["diffusivity"]) for each in joint.groups.values()
    ]
    values, stderr = np.transpose([(joint.values["alpha"], joint.stderr["alpha"]), *own])
    assert np.all(np.abs(values - best.x) < 0.1 * classical)
    # The errors are a little larger than the classical ones, since the noise might be correlated.
    assert stderr / classical == pytest.approx(1.1, abs=0.1)
    assert (list(joint.values), list(joint.groups), joint.warnings) == (
        ["alpha"],
        [*DIFFUSIVITIES],
        [],
    )


def test_a_curves_interval_is_that_of_the_profile_over_every_other_parameter(joint):
    """With alpha held, the rise at the interval's ends would be over a third larger."""
    group = joint.groups["7"]
    start = [joint.values["alpha"], *(joint.groups[k].values["diffusivity"] for k in ("10", "8"))]

    def rise(diffusivity):
        profile = least_squares(
            lambda x: residuals(x[0], diffusivity, *x[1:]), start, x_scale="jac"
        )
        held = np.sum(residuals(start[0], diffusivity, *start[1:]) ** 2)
        return np.array([2 * profile.cost, held]) - joint.rms**2 * joint.rows

    profiled, held = np.transpose([rise(end) for end in group.intervals["diffusivity"]])
    threshold = 2.04**2 * joint.rms**2 * joint.rows / (joint.rows - 4)  # Student's t for 32 dof
    assert np.sqrt(profiled / threshold) == pytest.approx(1.1, abs=0.1)
    assert np.all(held > 4 / 3 * profiled)
    assert group.intervals["alpha"] == joint.intervals["alpha"]


def test_the_summary_and_the_files_have_a_line_for_each_curve(joint, tmp_path):
    fit = pickle.loads(pickle.dumps(joint))
    lines = str(fit).splitlines()
    assert lines[0] == "geometry: a sphere of radius 1"
    assert [sum(line.startswith(f"{label} ") for line in lines) for label in fit.groups] == [1] * 3
    fit.to_csv(tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text(encoding="utf-8").splitlines()))
    expected = [("", "alpha"), *((label, "diffusivity") for label in DIFFUSIVITIES)]
    assert [(row["run"], row["name"]) for row in rows] == expected
    assert float(rows[2]["value"]) == fit.groups["10"].values["diffusivity"]
    fit.to_json(tmp_path / "a.json")
    stored = json.loads((tmp_path / "a.json").read_text(encoding="utf-8"))
    assert str(Estimates.from_dict(stored, ["alpha", "diffusivity"])) == str(fit)
    assert len(fit.plot().axes) == 6
    assert fit.groups["8"].problem.diffusivity == fit.groups["8"].values["diffusivity"]


def test_curves_that_disagree_about_a_shared_parameter_give_a_warning():
    fit = fit_runs(table({"a": curve(0.6, 0.02), "b": curve(0.8, 0.02)}), shared="alpha")
    assert fit.warnings[0].startswith("the curves disagree about alpha")
    assert fit.warnings[0] in fit.groups["b"].warnings


def test_a_column_gives_each_radius_and_a_scale_may_be_each_curves_own():
    radii, scales = [5e-5, 1e-4], [80, 110]
    curves = {f"r{r}": scale * curve(0.7, 1e-10, r) for r, scale in zip(radii, scales, strict=True)}
    options = {"vary": ["alpha", "diffusivity", "scale"], "shared": ["alpha", "diffusivity"]}
    fit = fit_runs(table(curves, 0.01, R=radii), columns={"radius": "R"}, **options)
    assert fit.values == pytest.approx({"alpha": 0.7, "diffusivity": 1e-10}, rel=2e-3, abs=0)
    assert [each.values["scale"] for each in fit.groups.values()] == pytest.approx(scales, rel=2e-3)
    assert [each.problem.domain[1] for each in fit.groups.values()] == radii


def test_curves_of_unequal_noise_get_the_errors_of_the_sandwich_formula():
    levels, truth = [0.002, 0.02], [0.7, 0.02, 0.02]
    fit = fit_runs(table({"a": curve(0.7, 0.02), "b": curve(0.7, 0.02)}, levels), shared="alpha")
    slopes = approx_fprime(truth, lambda x: np.r_[curve(x[0], x[1]), curve(x[0], x[2])], 1e-6)
    sandwich = np.linalg.norm(np.linalg.pinv(slopes) * np.repeat(levels, len(T)), axis=1)
    quiet, loud = (each.stderr["diffusivity"] for each in fit.groups.values())
    assert loud / quiet == pytest.approx(sandwich[2] / sandwich[1], rel=0.2)
    assert sandwich[2] / sandwich[1] > 1.5  # with one variance for both, the ratio would be 1
    assert not any("disagree" in text for text in fit.warnings)


def test_without_shared_each_curve_is_fitted_apart_and_one_may_fail():
    data = {name: column[: 2 * len(T) + 1] for name, column in DATA.items()}
    fit = fit_runs(data)
    alone = fit_runs({name: column[: len(T)] for name, column in DATA.items()}, by=None)
    assert (fit.values, fit.groups["7"].values) == ({}, alone.values)
    assert (list(fit.groups), list(fit.errors)) == (["7", "10"], ["8"])
    assert fit.warnings[0].startswith("run 8 was not fitted: 1 distinct point(s)")


@pytest.mark.slow
def test_the_number_of_solves_is_proportional_to_the_number_of_curves():
    """Full profiles, or a dense Jacobian, would multiply the solves per curve by about four."""
    (_, few), (_, many) = joint_fit(2, T), joint_fit(8, T)
    assert many / 8 < 1.3 * few / 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shared": "scale"}, "shared names 'scale', which is not in vary"),
        ({"shared": 1}, "shared must be a list"),
        ({"by": None}, "shared needs by"),
        (
            {"columns": {"thickness": "L"}},
            "run 7: a column gives the thickness, but this is a sphere",
        ),
        ({"columns": {"dx": "L"}}, "belongs to the grid"),
        ({"columns": {"decay": "minus"}}, "run 7: decay must"),
        ({"columns": {"stderr": "some"}}, "run 10 has no standard errors"),
    ],
)
def test_bad_input_is_rejected_with_the_cause(changes, message):
    data = DATA | {"L": 2, "minus": -1, "some": np.repeat([0.01, np.nan, 0.01], len(T))}
    with pytest.raises(ValueError, match=message):
        fit_runs(data, **{"shared": "alpha"} | changes)
