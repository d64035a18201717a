"""The library gives the numbers that each release gave."""

import numpy as np
import pytest
from release import deterministic, seeded
from release.changed_seeds import CHANGED_CASES
from release.releases import in_each_release

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

UNCHANGED_CASES = [
    each for each in in_each_release(lambda release: release.seeded()) if each not in CHANGED_CASES
]


@pytest.mark.parametrize(("release", "case"), UNCHANGED_CASES, ids=str)
def test_a_seed_gives_the_same_paths(release, case):
    """The tolerance allows rounding in a position or a mean, and no difference in a count."""
    found = seeded.CASES[case]()
    for name, recorded in release.seeded()[case].items():
        assert np.shape(found[name]) == np.shape(recorded), name
        np.testing.assert_allclose(found[name], recorded, rtol=1e-13, atol=1e-14, err_msg=name)


@pytest.mark.parametrize(
    ("release", "case"), in_each_release(lambda release: release.read("solutions.json")), ids=str
)
def test_a_method_gives_the_same_solution(release, case):
    """The exact methods are held to the 1e-11 within which they agree with each other."""
    tolerance = deterministic.TOLERANCE / 10 if case.endswith("adaptive") else 1e-11
    found = deterministic.solution(case)
    for name, recorded in release.read("solutions.json")[case].items():
        assert np.shape(found[name]) == np.shape(recorded), name
        scale = max(1.0, np.abs(recorded).max())
        np.testing.assert_allclose(
            found[name], recorded, rtol=0, atol=tolerance * scale, err_msg=name
        )
